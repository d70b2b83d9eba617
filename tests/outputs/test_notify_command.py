"""`daq notify`, and the way through a proxy."""

import asyncio
import json

import pytest

from tests.support.commands import daq
from tests.support.environment import free_port, until
from tests.support.influx import MockServer
from tests.support.mail import MailServer
from tests.support.outputs import HandScannedPlant
from tests.support.plants import plant_text
from tests.support.proxy import ProxyServer

pytestmark = pytest.mark.clock


async def notify(folder, *names, **recipients):
    entries = "".join(f"  {name}: {{{keys}}}\n" for name, keys in recipients.items())
    (folder / "plant.yaml").write_text(plant_text(f"notifications:\n{entries}" if entries else "", t=""))
    outcome = await asyncio.to_thread(daq, "notify", folder / "plant.yaml", *names)
    assert "hunter2" not in outcome.out + outcome.err
    return outcome


async def test_every_kind_of_recipient_gets_a_test_notice(tmp_path, ntfy, mock_server):
    async with MailServer().running() as server, ProxyServer().running() as proxy:
        server.greylisted = {"b@example.com"}
        mail = f"url: '{server.url}', starttls: false, from: daq@example.com"
        outcome = await notify(
            tmp_path,
            phone=f"kind: apprise, url_secret: '{ntfy.address('hunter2')}', {proxy.keys()}",
            hook=f"kind: webhook, url: '{mock_server.url}', priority: high",
            on_call=f"kind: email, {mail}, to: [a@example.com, b@example.com]",
            office=f"kind: report-mail, {mail}, to: c@example.com",
            dead=f"kind: webhook, url_secret: 'http://127.0.0.1:{free_port()}/hunter2'",
        )
    assert (outcome.status, proxy.methods) == (1, ["POST"])
    assert outcome.out.splitlines() == [
        "ok    phone",
        "ok    hook",
        "FAIL  on_call: b@example.com is deferred: SMTP 451: greylisted",
        "ok    office",
        "FAIL  dead: Connection refused",
    ]
    assert [message["title"] for message in ntfy.messages("hunter2")] == ["[Test] Test notice: phone"]
    (notice,) = json.loads(mock_server.stored[0])["notices"]
    assert (notice["reason"], notice["priority"]) == ("test", "high")
    assert [mail["Subject"] for mail in server.mails] == ["[Test] Test notice: on_call", "[Test] Test notice: office"]


async def test_only_those_named_are_told_and_nobody_after_a_mistake(tmp_path, mock_server):
    both = {"hook": f"kind: webhook, url: '{mock_server.url}'", "phone": "kind: apprise, url_secret: '${UNSET}'"}
    for names, recipients, message in [
        (["hook", "phon"], both, "did you mean 'phone'"),
        ([], both, "notifications.phone: the environment variable UNSET is not set"),
        ([], {}, "has no 'notifications'"),
    ]:
        outcome = await notify(tmp_path, *names, **recipients)
        assert (outcome.status, message in outcome.err, mock_server.bodies) == (2, True, [])
    assert ((await notify(tmp_path, "hook", **both)).status, len(mock_server.bodies)) == (0, 1)


@pytest.mark.parametrize(("kind", "scheme"), [("webhook", "https"), ("apprise", "jsons")])
async def test_tls_through_a_proxy_with_a_login(tmp_path, tls, kind, scheme):
    async with MockServer().running(tls.context) as server, ProxyServer().running() as proxy:
        keys = f"kind: {kind}, url_secret: '{server.url.replace('https', scheme)}/hunter2'"
        outcome = await notify(
            tmp_path,
            right=f"{keys}, {proxy.keys()}, ca_file: {tls.certificate}",
            login=f"{keys}, {proxy.keys('hunter2')}",
            trust=f"{keys}, {proxy.keys()}",
        )
    right, login, trust = outcome.out.splitlines()
    assert (right, login) == ("ok    right", "FAIL  login: the proxy: HTTP 407")
    assert "certificate is not trusted" in trust
    assert (proxy.methods, len(server.stored)) == (["CONNECT"] * 2, 1)


@pytest.mark.parametrize("route", ["bucket", "database"])
async def test_a_database_behind_a_proxy(tmp_path, tls, route):
    async with MockServer().running(tls.context) as server, ProxyServer().running() as proxy:
        keys = f"kind: influxdb, url: '{server.url}', {route}: daq, ca_file: {tls.certificate}"
        sections = f"outputs:\n  db: {{{keys}, {proxy.keys()}}}\n  wrong: {{{keys}, {proxy.keys('hunter2@')}}}"
        with HandScannedPlant(tmp_path, plant_text(sections, t="")) as live:
            live.scan(t=7)
            async with live.output("db"), live.output("wrong") as wrong:
                await until(lambda: server.stored and wrong.trouble)
            assert "hunter2" not in live.engine.plant.text + wrong.trouble
    assert wrong.trouble == "the proxy: HTTP 407"
    assert "CONNECT" in proxy.methods and any("tagname=t quality=0i,value=7" in line for line in server.stored)
