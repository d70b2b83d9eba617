import subprocess
import sys

import pytest

from daq.core.errors import InputError
from daq.outputs.checks import output_mistakes
from daq.outputs.kinds import create_output
from daq.outputs.mqtt.settings import MqttSettings
from daq.outputs.publishing.layout import Layout
from daq.outputs.selection import Selection
from tests.support.plants import engine_for, mistakes_in, plant_text

DB = "outputs:\n  a: {kind: influxdb, "
MAIL = "notifications:\n  a: {kind: email, url: 'smtp://h', from: a@b, "


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("outputs:\n  a: {kind: influx}", "did you mean 'influxdb'"),
        (DB + "url: 'localhost:8086', bucket: b}", "starts with http:// or https://"),
        (DB + "url: 'http://h:99999', bucket: b}", "starts with http:// or https://"),
        (DB + "url: 'http://me:hunter2@h', bucket: b}", "must not hold a login"),
        (DB + "url: 'http://h/api/v2/write', bucket: b}", "only the server's address"),
        (DB + "url: 'http://h'}", "either 'bucket'"),
        (DB + "url: 'http://h', database: d, password: hunter2}", "needs 'username'"),
        ("outputs:\n  a: {kind: mqtt, url: 'mqtt://h', topic: 'a/#'}", "must not hold + or #"),
        ("outputs:\n  a: {kind: mqtt, url: 'mqtt://h', ca_file: a}", "mqtts://"),
        ("outputs:\n  a: {kind: opcua, listen: 4840}", "a host and a port"),
        ("outputs:\n  a: {kind: opcua, username: u, password: hunter2}", "need 'security: encrypt'"),
        (MAIL + "to: 'a@b, c@d'}", "not one plain e-mail address"),
        (MAIL + "to: a@b, starttls: no, username: u, password: hunter2}", "never sent unencrypted"),
        ("notifications:\n  a: {kind: webhook, url: 'http://h', headers: {X-Api-Key: hunter2}}", "token_header"),
        (DB + "url: 'http://h', bucket: b, proxy: 'http://me:hunter2@p'}", "must not hold a login"),
        (DB + "url: 'http://h', bucket: b, proxy: 'http://p', proxy_password: hunter2}", "needs 'proxy' and"),
    ],
)
def test_mistakes(section, message):
    (mistake,) = mistakes_in(plant_text(section, t=""))
    assert message in mistake and "hunter2" not in mistake


@pytest.mark.parametrize(("value", "message"), [(None, "DB_KEY is not set"), ("a\nb", "cannot be sent in a header")])
def test_an_unusable_secret(monkeypatch, value, message):
    if value:
        monkeypatch.setenv("DB_KEY", value)
    plant = engine_for(plant_text(DB + "url: 'http://h', database: b, token: '${DB_KEY}'}", t="")).plant
    with pytest.raises(InputError, match=f"outputs.a: .*{message}"):
        create_output(plant, "a")


def test_what_selects_nothing_is_a_mistake():
    keys = "url: 'mqtts://h', tags: [wind, wnd], alarms: [hot, 'cold*'], ca_file: no.pem"
    text = plant_text(f"alarms:\n  hot: {{when: wind > 1}}\noutputs:\n  a: {{kind: mqtt, {keys}}}", wind="")
    assert [mistake.message for mistake in output_mistakes(engine_for(text))] == [
        "outputs.a.tags: no tag fits 'wnd'; did you mean 'wind'?",
        "outputs.a.alarms: no alarm fits 'cold*'",
        "outputs.a.ca_file: 'no.pem' does not exist",
    ]


def test_patterns():
    tags = ["field.power", "field.power_mean", "field.l1.out", "field.l1.out.used", "fields.x", "dni"]
    assert Selection(["field"]).of(tags) == tags[:4]
    assert Selection(["field.power", "field.*.out"]).of(tags) == [tags[0], *tags[2:4]]
    assert Selection(["*"]).of(tags) == tags


@pytest.mark.parametrize(("points", "published"), [(199, 200), (200, 1)])
def test_the_default_values_stay_few(points, published):
    engine = engine_for(plant_text("signals:\n  s: {formula: p0 * 2}", **{f"p{n}": "" for n in range(points)}))
    values = Layout.of(engine, MqttSettings(kind="mqtt", url="mqtt://127.0.0.1")).values
    assert (len(values), "values/s" in values) == (published, True)


def test_the_registry_loads_no_heavy_library():
    code = "import sys, daq.runtime.delivery, daq.catalogue as c; c.CATALOGUE.of(object); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"aiohttp", "aiomqtt", "aiosmtplib", "apprise", "asyncua", "influxdb_client"} & set(loaded)
