import asyncio
import json

import pytest
from structlog.testing import capture_logs

from daq.core.times import MINUTE
from daq.live import BACK_FILLED_EVENTS, REPLAYED_UNTIL
from daq.outputs.notifying.notifier import forget_recipients
from tests.support.environment import until
from tests.support.influx import MockServer
from tests.support.mail import MailServer
from tests.support.outputs import HandScannedPlant, without_pauses
from tests.support.plants import plant_text

pytestmark = pytest.mark.clock

ALARMS = """
alarms:
  hot: {when: t > 400, priority: high, description: "Too hot\\r\\nBcc: x@example.com\\n.\\n<b>é", action: Defocus.}
  loops.l$(n): {repeat: 30, when: t > 500, priority: low}
"""


def plant(folder, *receivers):
    entries = "".join(f"  r{number}: {{{keys}}}\n" for number, keys in enumerate(receivers))
    return HandScannedPlant(folder, plant_text(f"{ALARMS}notifications:\n{entries}", t="degC"))


def hook(server, keys=""):
    return f"kind: webhook, url: '{server.url}/hook', {keys}"


def mail(server, keys="", to="[a@example.com, b@example.com]"):
    return f"kind: email, url: '{server.url}', from: daq@example.com, to: {to}, {keys}"


def told(server):
    return [[(notice["reason"], notice["alarm"]) for notice in json.loads(body)["notices"]] for body in server.stored]


async def test_a_webhook_gets_an_alarm_and_its_end(tmp_path, mock_server):
    with plant(tmp_path, hook(mock_server, "token: abc, headers: {X-Site: a}")) as live:
        async with live.output("r0") as output:
            await until(lambda: live.store.all())
            live.scan(t=[401.5, 390])
    first, request = json.loads(mock_server.stored[0]), mock_server.requests[0]
    assert (told(mock_server), output.online) == ([[("alarm", "hot")], [("cleared", "hot")]], True)
    assert first["text"].splitlines() == [
        "[Test] High alarm: hot",
        "Too hot Bcc: x@example.com . <b>é",
        "Raised: 2024-06-21T14:00:01+02:00",
        "Value then: 401.5 degC",
        "Action: Defocus.",
    ]
    assert (request.headers["Authorization"], request.headers["X-Site"]) == ("Bearer abc", "a")
    assert (request.content_type, request.headers["Idempotency-Key"]) == ("application/json", first["id"])


async def test_a_new_receiver_starts_from_now_and_a_replay_notifies_nobody(tmp_path, mock_server):
    async def run_once():
        async with live.output("r0"):
            pass
        return told(mock_server)

    with plant(tmp_path, hook(mock_server)) as live:
        live.scan(t=[401, 390])
        assert await run_once() == []
        live.scan(t=[401, 390])
        live.store.set(REPLAYED_UNTIL, live.history.position())
        assert await run_once() == []
        before = live.history.position()
        live.scan(t=[401, 390])
        live.store.set(BACK_FILLED_EVENTS, [(before + 1, live.history.position())])
        assert await run_once() == []
        live.scan(t=401)  # Committed, but the daemon died before the receiver read it.
        assert await run_once() == await run_once() == [[("alarm", "hot")]]
        forget_recipients(live.store, [])
        live.scan(t=[390, 401])
        assert await run_once() == [[("alarm", "hot")]]


@pytest.mark.durability
async def test_an_outage_over_a_restart_loses_nothing_and_repeats_nothing(tmp_path, mock_server):
    mock_server.answer = lambda _: (503, "down")
    with plant(tmp_path, hook(mock_server)) as live:
        async with live.output("r0", prepare=without_pauses([])) as output:
            await until(lambda: live.store.all())
            live.scan(t=[401, 401, 390])
            await until(lambda: len(mock_server.bodies) > 1)
            assert (output.trouble, output.backlog) == ("HTTP 503", 2)
    mock_server.answer = lambda _: None
    for _ in range(2):
        with plant(tmp_path, hook(mock_server)) as live:
            async with live.output("r0"):
                pass
    assert told(mock_server) == [[("alarm", "hot")], [("cleared", "hot")]]
    assert mock_server.bodies[0] == mock_server.bodies[-2]


@pytest.mark.durability
async def test_escalation_and_reminders_outlive_a_restart(tmp_path, mock_server):
    with plant(tmp_path, hook(mock_server, "after: 5min, remind: 10min")) as live:
        for minutes, expected in [(0, 0), (4, 0), (2, 1), (9, 1), (2, 2)]:
            live.time += minutes * MINUTE
            async with live.output("r0"):
                await until(lambda: live.store.all())
                live.scan(t=401)
            assert len(mock_server.stored) == expected
        live.act("alarm.ack", "hot")
        live.time += 60 * MINUTE
        async with live.output("r0"):
            pass
    assert told(mock_server) == [[("escalation", "hot")], [("reminder", "hot")]]


async def test_routing_a_digest_and_a_slow_receiver(tmp_path):
    async with MockServer().running() as slow, MockServer().running() as loops, MockServer().running() as urgent:
        slow.delay = asyncio.Event()
        with plant(tmp_path, hook(slow), hook(loops, "alarms: loops"), hook(urgent, "priority: high")) as live:
            async with live.output("r0"), live.output("r1"), live.output("r2"):
                await until(lambda: len(live.store.all()) == 3)
                live.scan(t=501)
                await until(lambda: loops.stored and urgent.stored and slow.bodies)
                slow.delay.set()
    assert (told(urgent), [len(notices) for notices in told(loops)]) == ([[("alarm", "hot")]], [30])
    (lines,) = [json.loads(body)["text"].splitlines() for body in slow.stored]
    assert (lines[0], lines[-1]) == ("[Test] Alarm digest: 1 high, 30 low", "and 1 more; see daq events")
    assert "High alarm: hot" in lines[1]


@pytest.mark.durability
async def test_an_alarm_is_told_once_even_if_the_history_takes_it_late(tmp_path, mock_server):
    with plant(tmp_path, hook(mock_server)) as live:
        async with live.output("r0"):
            await until(lambda: live.store.all())
            heard = []
            live.listen(heard.extend)
            live.storing = False
            live.scan(t=401)
            await until(lambda: mock_server.stored)
        live.writer.append(events=heard)
        async with live.output("r0"):
            pass
    assert told(mock_server) == [[("alarm", "hot")]]


async def test_a_rejected_message_does_not_block_the_next_or_show_the_address(tmp_path, mock_server, monkeypatch):
    monkeypatch.setenv("HOOK", f"{mock_server.url}/T0P-S3CRET\n")
    mock_server.answer = lambda lines: "High alarm" in lines[0] and (400, "cannot post to /T0P-S3CRET")
    keys = "kind: webhook, url_secret: '${HOOK}', token: k, token_header: X-Key"
    with plant(tmp_path, keys) as live, capture_logs() as logs:
        async with live.output("r0", prepare=without_pauses([])) as output:
            await until(lambda: live.store.all())
            live.scan(t=[401, 390])
            await until(lambda: output.online)
    assert (told(mock_server), output.refused, len(mock_server.bodies)) == ([[("cleared", "hot")]], 1, 7)
    assert (mock_server.requests[0].headers["X-Key"], "S3CRET" in str(logs)) == ("k", False)


async def send_one_mail(folder, keys):
    with plant(folder, keys) as live:
        async with live.output("r0") as output:
            await until(lambda: live.store.all())
            live.scan(t=401)
    return output


@pytest.mark.parametrize("kind", ["starttls", "tls"])
async def test_mail_with_a_login(tmp_path, tls, kind):
    async with MailServer().running(**{kind: tls.context}) as server:
        login = f"ca_file: {tls.certificate}, username: daq, password: hunter-two"
        assert "certificate" in (await send_one_mail(tmp_path / "a", mail(server))).trouble
        assert "SMTP 535" in (await send_one_mail(tmp_path / "b", mail(server, login + "2"))).trouble
        assert (await send_one_mail(tmp_path / "c", mail(server, login))).online
    (message,) = server.mails
    assert (message["Subject"], message["Bcc"]) == ("[Test] High alarm: hot", None)
    assert (message.get_content_type(), server.recipients) == ("text/plain", [["a@example.com", "b@example.com"]])
    assert "\nToo hot Bcc: x@example.com . <b>é\n" in message.get_content()


async def test_mail_is_unencrypted_only_on_request_and_waits_for_a_busy_server(tmp_path):
    async with MailServer().running() as server:
        assert "STARTTLS" in (await send_one_mail(tmp_path, mail(server))).trouble
        server.answer, keys = "451 later", mail(server, "starttls: false", "[a@example.com, nobody@example.com]")
        assert (await send_one_mail(tmp_path / "b", keys)).trouble == "SMTP 451: later"
        server.answer = "250 OK"
        with plant(tmp_path / "b", keys) as live:
            live.reload(live.engine.plant.text.replace("name: Test", "name: 'Solúcar =?utf-8?q?x=0A?='"))
            async with live.output("r0") as output:
                pass
    assert (server.recipients, output.trouble) == (
        [["a@example.com"]],
        "nobody@example.com is refused: SMTP 550: no such user",
    )
    assert server.mails[0]["Subject"] == "[Solúcar =?utf-8?q?x=0A?=] High alarm: hot"


def subjects(server, address):
    return [mail["Subject"][7:] for mail, to in zip(server.mails, server.recipients, strict=True) if address in to]


@pytest.mark.durability
async def test_a_greylisted_address_is_told_later_and_the_others_at_once_and_only_once(tmp_path):
    async with MailServer().running() as server:
        server.greylisted, keys = {"b@example.com"}, mail(server, "starttls: false")
        with plant(tmp_path, keys) as live:
            async with live.output("r0") as output:
                await until(lambda: live.store.all())
                live.scan(t=401)
                await until(lambda: output.trouble == "b@example.com is deferred: SMTP 451: greylisted")
                server.greylisted = set()
                live.time += MINUTE
                assert output.backlog == 60
                live.scan(t=401)
                await until(lambda: output.online)
                assert server.mails[0]["Message-ID"] == server.mails[1]["Message-ID"]

                server.greylisted = {"b@example.com"}
                live.scan(t=390)
                await until(lambda: output.trouble)
                server.greylisted = set()
                live.scan(t=401)  # It must not overtake the end of the first alarm.
        for _ in range(2):
            with plant(tmp_path, keys) as live:
                async with live.output("r0"):
                    pass
    assert subjects(server, "a@example.com") == ["High alarm: hot", "Cleared: hot", "High alarm: hot"]
    assert subjects(server, "b@example.com") == ["High alarm: hot", "Alarm digest: 1 high, 1 cleared"]
    assert "High alarm: hot" in server.mails[-1].get_content().splitlines()[-1]


@pytest.mark.parametrize(("to", "refused"), [("[a@example.com, b@example.com]", 1), ("a@example.com", 0)])
async def test_a_deferred_address_is_given_up_once_it_is_refused_or_removed(tmp_path, to, refused):
    async with MailServer().running() as server:
        server.greylisted = {"b@example.com"}
        await send_one_mail(tmp_path, mail(server, "starttls: false"))
        server.unknown.add("b@example.com")
        with plant(tmp_path, mail(server, "starttls: false", to)) as live:
            async with live.output("r0") as output:
                pass
    assert (server.recipients, output.refused, output.backlog) == ([["a@example.com"]], refused, 0)


@pytest.mark.durability
async def test_what_waits_in_the_first_format_is_sent(tmp_path, mock_server):
    notice = {"reason": "alarm", "alarm": "hot", "state": "unacknowledged", "priority": "high", "time": 1, "raised": 1}
    state = {"format": 1, "cursor": 0, "heard": [], "waiting": [notice], "watched": {}, "sent": []}
    with plant(tmp_path, hook(mock_server)) as live:
        live.store.set("notifications.r0", state)
        async with live.output("r0"):
            pass
    assert told(mock_server) == [[("alarm", "hot")]]


async def test_a_digest_is_shortened_to_the_size_that_the_mail_server_announces(tmp_path):
    async with MailServer().running(data_size_limit=1200) as server:
        with plant(tmp_path, mail(server, "starttls: false")) as live:
            async with live.output("r0") as output:
                await until(lambda: live.store.all())
                live.scan(t=501)
    (lines,) = [mail.get_content().splitlines() for mail in server.mails]
    assert (lines[-1], "High alarm: hot" in lines[2], output.online) == ("and 24 more; see daq events", True, True)
