"""A real ntfy, and what Teams and PagerDuty would be sent, as a mock on loopback receives it."""

import asyncio
import email.charset
import json
import re
from dataclasses import replace
from unittest.mock import Mock

import pytest
from apprise.plugins import pagerduty
from structlog.testing import capture_logs

from daq.core.times import MINUTE
from daq.outputs.apprise import output, sender
from daq.outputs.notifying.planner import Notice
from daq.outputs.notifying.wording import Message
from tests.support.commands import daq
from tests.support.environment import until
from tests.support.influx import MockServer
from tests.support.outputs import HandScannedPlant, without_pauses
from tests.support.plants import NOON, engine_for, plant_text

pytestmark = [pytest.mark.clock, pytest.mark.filterwarnings("ignore:'imghdr' is deprecated")]  # Apprise imports it.

ALARMS = """
alarms:
  hot: {when: t > 400, priority: high, description: Too hot, action: Defocus.}
  loops.l$(n): {repeat: 300, when: t > 500, priority: low, description: Температура контура выше предела}
"""
HOT = Notice("alarm", "field.loop_1.hot", "unacknowledged", "high", NOON, NOON, "<at>everyone</at> *too* hot")
FLOOD = [replace(HOT, alarm=f"field.loop_{number}.hot", priority="low") for number in range(2, 301)] + [HOT]


def plant(folder, keys):
    return HandScannedPlant(folder, plant_text(f"{ALARMS}notifications:\n  phone: {{{keys}}}", t="degC"))


def accounted_for(text):
    """The alarms that a digest lists, and those that it counts."""
    return text.count(" alarm: ") + int(re.search(r"and (\d+) more; see daq events$", text)[1])


async def test_ntfy_shows_an_alarm_as_text_and_takes_a_digest_of_300(tmp_path, ntfy):
    with plant(tmp_path, f"kind: apprise, url_secret: '{ntfy.address('hunter2')}', digest: 1s") as live:
        async with live.output("phone") as phone:
            await until(lambda: live.store.all())
            live.scan(t=401.5)
            await until(lambda: phone.online)
            live.time += MINUTE
            live.scan(t=501)
        assert "hunter2" not in live.engine.plant.text + repr(live.store.all())
    alarm, digest = ntfy.messages("hunter2")
    assert (alarm["title"], alarm.keys() & {"icon", "attachment"}) == ("[Test] High alarm: hot", set())
    assert alarm["message"] == "Too hot\nRaised: 2024-06-21T14:00:01+02:00\nValue then: 401.5 degC\nAction: Defocus."
    assert (digest["title"], "attachment" in digest) == ("[Test] Alarm digest: 300 low", False)
    assert (accounted_for(digest["message"]), phone.refused) == (300, 0)
    assert digest["message"].count("Температура контура выше предела") >= 10


async def test_a_webhook_shortens_the_digest_that_ntfy_refuses(tmp_path, ntfy):
    with plant(tmp_path, f"kind: webhook, url: '{ntfy.url}/raw'") as live:
        async with live.output("phone") as phone:
            await until(lambda: live.store.all())
            live.scan(t=501)
    (body,) = [json.loads(message["message"]) for message in ntfy.messages("raw")]
    assert (body["notices"][0]["alarm"], len(body["notices"]) + body["omitted"]) == ("hot", 301)
    assert (accounted_for(body["text"]), phone.online, phone.refused) == (301, True, 0)


async def test_a_busy_service_is_obeyed_and_one_that_hangs_is_cut_off(tmp_path, mock_server, monkeypatch, capfd):
    monkeypatch.setenv("PHONE", f"{mock_server.url.replace('http', 'json')}/hunter2\n")
    monkeypatch.setenv("http_proxy", mock_server.url)
    mock_server.answer = lambda _: (429, "too many for /hunter2", {"Retry-After": "77"})
    with plant(tmp_path, "kind: apprise, url_secret: '${PHONE}', timeout: 1h") as live, capture_logs() as logs:
        async with live.output("phone", finish=False, prepare=without_pauses(pauses := [])) as phone:
            await until(lambda: live.store.all())
            live.scan(t=401)
            await until(lambda: pauses)
            mock_server.delay = asyncio.Event()
            await until(lambda: len(mock_server.bodies) == 2)
        assert [notice["alarm"] for notice in live.store.get("notifications.phone")["waiting"]] == ["hot"]
    assert (pauses, phone.trouble, mock_server.requests[0].raw_path) == ([77], "HTTP 429", "/hunter2")
    assert "hunter2" not in str(logs) + str(capfd.readouterr())


@pytest.fixture
def _direct(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    # Loading its plug-ins, Apprise changes how this whole process encodes mail.
    monkeypatch.setattr("email.charset.CHARSETS", dict(email.charset.CHARSETS))


async def posted(server, url, *notices):
    """The body that the sender posts. It runs in this process, where a service's address can be the mock's."""
    message = Message.of(engine_for(plant_text("", t="")).plant.site, "phone", list(notices))
    request = {"url": url, "timeout": 60, "ended": []}
    answer = await asyncio.to_thread(sender.answer, request | output.contents(message))
    assert answer["trouble"] == ""
    return json.loads(server.bodies[-1])


@pytest.mark.usefixtures("_direct")
async def test_pagerduty_gets_one_incident_for_an_alarm_and_its_end_resolves_it(mock_server, monkeypatch):
    monkeypatch.setitem(pagerduty.PAGERDUTY_API_LOOKUP, "us", mock_server.url)
    mock_server.answer, url = lambda _: (202, "{}"), "pagerduty://routing@api"
    later = [replace(HOT, reason=reason, time=NOON + MINUTE) for reason in ("reminder", "cleared")]
    bodies = [await posted(mock_server, url, notice) for notice in (HOT, *later, replace(HOT, raised=NOON + MINUTE))]
    assert [body["event_action"] for body in bodies] == ["trigger", "trigger", "resolve", "trigger"]
    assert [body["dedup_key"] == bodies[0]["dedup_key"] for body in bodies] == [True, True, True, False]
    assert (bodies[0]["routing_key"], bodies[0]["payload"]["severity"]) == ("routing", "critical")
    summary = (await posted(mock_server, url, *FLOOD))["payload"]["summary"]
    assert 800 < len(summary) <= 1024  # The limit of the Events API.
    assert (accounted_for(summary), "High alarm: field.loop_1.hot" in summary.splitlines()[1]) == (300, True)


@pytest.mark.usefixtures("_direct")
@pytest.mark.durability
async def test_pagerduty_incidents_end_with_their_alarms_across_digests_and_restarts(
    tmp_path, mock_server, monkeypatch
):
    monkeypatch.setitem(pagerduty.PAGERDUTY_API_LOOKUP, "us", mock_server.url)
    monkeypatch.setattr(output, "_start", lambda _: Mock())
    monkeypatch.setattr(output, "_exchange", lambda _, request, __: sender.answer(request))
    mock_server.answer = lambda _: (202, "{}")

    async def open_after(live, *temperatures):
        live.time += MINUTE
        async with live.output("phone"):
            await until(lambda: live.store.all())
            live.scan(t=list(temperatures))
        last = {body["dedup_key"]: body["event_action"] for body in map(json.loads, mock_server.bodies)}
        return list(last.values()).count("trigger")

    with plant(tmp_path, "kind: apprise, url_secret: 'pagerduty://routing@api', digest: 1s") as live:
        assert [await open_after(live, t) for t in (401, 501, 401, 501, 390)] == [1, 2, 1, 2, 0]
        assert await open_after(live, 501, 390, 501) == 1
        assert await open_after(live, 390, 501, 390) == 0


@pytest.mark.usefixtures("_direct")
async def test_teams_gets_a_card_in_which_text_stays_text(tls, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tls.certificate))
    async with MockServer().running(tls.context) as server:
        server.answer = lambda _: (202, "")
        body = await posted(server, f"{server.url.replace('https', 'workflows')}/flow/signature", *FLOOD)
    (card,) = body["attachments"]
    assert (body["type"], card["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    title, text = (block["text"] for block in card["content"]["body"])
    assert (title, accounted_for(text)) == ("[Test] Alarm digest: 1 high, 299 low", 300)
    assert r"\*too\*" in text and "entities" not in card["content"]["msteams"]


@pytest.mark.usefixtures("_direct")
async def test_a_redirect_is_no_delivery(mock_server):
    mock_server.answer = lambda lines: lines and (302, "", {"Location": f"{mock_server.url}/login"})
    request = {"url": mock_server.url.replace("http", "json"), "timeout": 60}
    request |= {"title": "a", "texts": ["b"], "type": "warning"}
    assert ((await asyncio.to_thread(sender.answer, request))["status"], len(mock_server.bodies)) == (302, 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("kind: apprise, url_secret: 'nfty://127.0.0.1/hunter2'", "url_secret: Apprise knows no such service"),
        ("kind: apprise, url_secret: 'ntfy://127.0.0.1/hunter2/b'", "names 2 usable targets"),
        ("kind: apprise, url: 'ntfy://127.0.0.1/hunter2'", "url_secret"),
        ("kind: webhook, url_secret: 'ntfy://127.0.0.1/hunter2'", "starts with http://"),
    ],
)
def test_check_finds_a_wrong_address_and_does_not_show_it(tmp_path, keys, message):
    (path := tmp_path / "plant.yaml").write_text(text := plant_text(f"notifications:\n  phone: {{{keys}}}", t=""))
    outcome, line = daq("check", path), text.partition("phone")[0].count("\n") + 1
    assert (outcome.status, "hunter2" in outcome.err) == (2, False)
    assert message in outcome.err and f"plant.yaml:{line}:" in outcome.err
