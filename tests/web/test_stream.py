"""The push stream."""

import asyncio
import json

import aiohttp
import pytest

from daq.core.events import Event
from daq.web import push
from daq.web.push import Mailbox
from daq.web.routes import stream
from tests.support.environment import until
from tests.support.web import message, users

pytestmark = pytest.mark.clock


async def test_values_alarms_and_events_are_pushed(site):
    async with site.open.stream() as socket:
        assert (await message(socket, "beat"))["scanning"]
        await socket.send_json({"subscribe": ["t_out", "dni_*", "serial", "gone"]})
        heading = await message(socket, "subscribed")
        assert [tag["name"] for tag in heading["tags"]] == ["t_out", "dni_a", "dni_b", "serial"]
        assert heading["unknown"] == ["gone"]
        values = await message(socket, "values", lambda found: set(found["quality"]) == {"good"})
        assert (values["values"][:3], values["texts"]) == ([390, 900, 910], {"serial": "SN42"})
        site.heat(410)
        alarms = await message(socket, "alarms", lambda found: found["priorities"]["high"])
        assert "hot.warning" in [alarm["name"] for alarm in alarms["alarms"]]
        await site.open.post("logbook/remark", comment="hello")
        await message(socket, "events", lambda found: any(each["comment"] == "hello" for each in found["events"]))
        site.heat(900)
        values = await message(socket, "values", lambda found: found["quality"][0] == "bad")
        assert (values["values"][0], values["reasons"][0]) == (None, "out-of-range")
        await socket.send_str("nonsense")
        assert "subscribe" in (await message(socket, "error"))["error"]


async def test_a_reload_renews_the_subscription_and_a_slow_scan_keeps_the_beat(site, monkeypatch):
    async with site.open.stream() as socket:
        await socket.send_json({"subscribe": ["ri*"]})
        await message(socket, "subscribed")
        await site.reload(lambda text: text.replace("  rise:", "  rim: {formula: 7}\n  rise:").replace("100ms", "1h"))
        assert (await message(socket, "reload"))["revision"] == (await site.open.get("plant"))["revision"]
        assert sorted(tag["name"] for tag in (await message(socket, "subscribed"))["tags"]) == ["rim", "rise"]
        assert len((await message(socket, "values"))["values"]) == 2
        await message(socket, "beat")
        site.stall(monkeypatch)
        assert (await message(socket, "values", lambda found: "stale" in found["reasons"]))["values"] == [None, None]
        await message(socket, "beat", lambda found: not found["scanning"])


async def test_pages_with_the_same_tags_share_one_encoding(site):
    hub = site.daemon.web._context.hub
    first, second = hub.join(), hub.join()
    for mailbox in (first, second):
        hub.subscribe(mailbox, ("t_out",))
        mailbox._waiting.clear()
    await until(lambda: asyncio.sleep(0, "values" in first._waiting), "a scan")
    assert first._waiting["values"] is second._waiting["values"]


async def test_a_slow_client_skips_messages_and_is_told_of_missed_events():
    mailbox = Mailbox()
    for number in range(1000):
        mailbox.put("values", str(number))
        mailbox.put_events([{"number": number}], 0, "as encoded for all")
    assert await mailbox.take() == "999"
    assert json.loads(await mailbox.take()) == {"type": "events", "events": [{"number": 999}], "missed": 999}
    mailbox.put("values", "in the old order")
    mailbox.put("subscribed", "new order")
    mailbox.put("values", "in the new order")
    assert [await mailbox.take(), await mailbox.take()] == ["new order", "in the new order"]


async def test_a_client_that_stops_reading_is_dropped(site, monkeypatch):
    monkeypatch.setattr(stream, "_SEND_SECONDS", 0.2)
    hub = site.daemon.web._context.hub

    async def dropped():
        hub.announce([Event(0, "filler", "x", {"text": "x" * 500_000})])
        return not hub.mailboxes

    async with site.open.stream(timeout=aiohttp.ClientWSTimeout(ws_close=0.1)):
        await until(dropped, "the client to be dropped")


async def test_the_stream_is_guarded_and_ends_with_its_user(unstarted, monkeypatch):
    site = await unstarted.start(users=users())
    vera = site.client("vera")
    monkeypatch.setattr(push, "MOST_CLIENTS", 1)
    async with vera.stream(origin=site.url) as socket:
        for client, origin, status in ((site.open, None, 401), (vera, "http://other.example", 403), (vera, None, 429)):
            with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
                await client.stream(origin=origin)
            assert refusal.value.status == status
        await site.reload(users=users(otto="operator"))
        async for _ in socket:
            pass
        assert socket.close_code == 4401


async def test_stopping_the_daemon_closes_its_streams(site):
    async with site.open.stream() as socket:
        await message(socket, "beat")
        stopping = asyncio.create_task(site.stop())
        async for _ in socket:
            pass
        await stopping
        assert socket.close_code == aiohttp.WSCloseCode.GOING_AWAY
