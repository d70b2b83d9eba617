"""What histories and test packages keep of a plant file."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from daq.catalogue import CATALOGUE
from daq.config.loader import ENVIRONMENT_FILE
from daq.config.secrets import storable_variable
from daq.engine.engine import Engine
from daq.history import HistoryWriter
from daq.history.plants import stored_plant
from daq.methods.acceptance.analysis.freezing import differences
from daq.outputs.kinds import create_output
from daq.runtime.plants import parse_plant
from daq.runtime.resume import is_recorded, record_plant
from tests.support.plants import plant_text

ENVIRONMENT = {
    "HOOK": "https://chat/T1/hunter2",
    "HOOK_1": "https://chat/hunter2",
    "BASE": "http://db/",
    "K": "hunter2",
}
HOOK = "notifications:\n  chat:\n    kind: webhook\n    url: "
OPCUA = "sources:\n  dcs: {driver: opcua, points: {t: {node: 'ns=2;i=7'}}, url: "


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)


def parsed(text, files=None):
    plant = parse_plant(text.encode(), Path("plant.yaml"), files)
    assert plant.mistakes == []
    return plant


@pytest.mark.parametrize(
    "section",
    [
        HOOK + "http://chat  # the old one was hunter2",
        HOOK + "'http://chat'# hunter2\n# hunter2",
        HOOK + ">- # hunter2\n      http://chat/#hunter2\n    # hunter2",
        HOOK + "&a # hunter2\n      'http://chat/#x'",
        HOOK + "https://chat/services/hunter2",
        HOOK + "!!str &a https://chat/hunter2",
        HOOK + "http://chat\n    token: !!str &a hunter2",
        "notifications:\n  $(n): {repeat: [webhook], kind: '$(n)', url: 'https://chat/hunter2'}",
        HOOK + "'${HOOK}'",
        HOOK + "'https://chat/${K}'\n    token: '${K}'",
        HOOK + "'${BASE}${K}'",
        HOOK + "'${BASE}hunter2'",
        HOOK + "&a '${HOOK}'\n  other: {kind: webhook, url: *a}",
        HOOK + "http://chat\n    headers: {X-Key: hunter2, X-Other: '${K}'}",
        "notifications:\n  chat$(n): {repeat: 1, kind: webhook, url: '${HOOK_$(n)}'}",
        "notifications:\n  chat:\n    kind: apprise\n    url_secret: slack://hunter2/b/c/#hunter2",
        "notifications: {chat: {kind: apprise, url_secret: 'ntfys://hunter2@host/${K}'}}",
        HOOK + "http://chat\n    proxy: http://proxy\n    proxy_username: daq\n    proxy_password: hunter2",
        "outputs: {db: {kind: influxdb, url: 'http://db:8428/${K}', bucket: b}}",
        OPCUA + "'opc.tcp://dcs/?token=${K}'}",
    ],
)
def test_no_secret_is_stored_and_the_rest_is_the_same_plant(section):
    text = plant_text("" if "sources" in section else section, a="")
    text = text.partition("sources:")[0] + section if "sources" in section else text
    plant = parsed(text)
    assert "hunter2" not in plant.text + repr(plant.files) + repr([plan.address for plan in plant.sources.values()])
    assert plant.text.count("\n") == text.count("\n")
    stored = parsed(plant.text, plant.files)
    assert (stored.text, stored.files) == (plant.text, plant.files)
    assert Engine(stored).tags == Engine(plant).tags


def test_a_header_that_another_section_uses_is_kept():
    section = HOOK + "http://chat\n    headers: {X-Gain: &gain '2', X-Key: hunter2}\nsignals: {s: {formula: *gain}}"
    plant = parsed(plant_text(section, a=""))
    assert "hunter2" not in plant.text
    assert parsed(plant.text, {}).tree["signals"] == {"s": {"formula": "2"}}


def test_the_running_plant_has_the_whole_address_and_its_messages_do_not():
    plant = parsed(plant_text("outputs: {db: {kind: influxdb, url: '${BASE}${K}', database: d}}", a=""))
    assert plant.settings.outputs["db"].url == "http://db/hunter2"
    assert "hunter2" not in create_output(plant, "db").safe("404 for http://db/hunter2/write")


@pytest.mark.parametrize("value", ["'pump #2' # x", "pump#2 # x", "|+ # x\n      #2\n\n    # x", '"a\n      #2" # x'])
def test_a_hash_sign_in_a_value_is_kept(value):
    plant = parsed(plant_text(f"signals:\n  s:\n    formula: a\n    description: {value}", a=""))
    assert "# x" not in plant.text
    description = parsed(plant.text, {}).settings.signals["s"].description
    assert "#2" in description
    assert description == plant.settings.signals["s"].description


@pytest.mark.parametrize(
    ("before", "value", "after", "stored"),
    [
        ("", "pg://ana:hunter2@db/plant", "", "pg://ana:REDACTED@db/plant"),
        ("pg://ana:", "hunter2", "@db", "REDACTED"),
        ("pg://${USER}:${HALF}", "hunter2", "@db", "REDACTED"),
        ("pg://", "ana:hunter2", "@db", "REDACTED"),
        ("pg://ana:${PASSWORD}@", "db", "/plant", "db"),
        ("tcp://plc:", "502", "", "502"),
    ],
)
def test_a_variable_in_any_address_is_stored_without_a_login(before, value, after, stored):
    assert storable_variable(value, before, after) == stored


def test_a_history_that_holds_comments_and_addresses_has_the_same_plant_and_passes_none_on(tmp_path):
    text = plant_text(HOOK + "'${HOOK}'  # hunter2", a="")
    engine = Engine(plant := parsed(text))
    engine.plant = replace(
        plant, text=text, files={ENVIRONMENT_FILE: json.dumps({"HOOK": ENVIRONMENT["HOOK"]}).encode()}
    )
    with HistoryWriter(tmp_path) as writer:
        record_plant(writer, engine)
        assert is_recorded(plant, writer.history)
        assert not is_recorded(parsed(text + "\nscan: 2s"), writer.history)
        frozen = stored_plant(CATALOGUE, writer.history)
    assert differences(frozen, plant, "") == []
    assert "hunter2" not in frozen.text + repr(frozen.files)
