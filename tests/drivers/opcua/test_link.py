"""What the driver does when the server or the link misbehaves."""

import asyncio
import gc
import os
import struct

import pytest
from asyncua import ua
from asyncua.server.internal_subscription import InternalSubscription
from structlog.testing import capture_logs

from daq.core.quality import is_held
from daq_opcua.session import Session
from tests.support.environment import until
from tests.support.opcua_faults import relayed, service
from tests.support.opcua_server import variable
from tests.support.opcua_source import Polled, plan_source, polled

pytestmark = [pytest.mark.usefixtures("no_back_off"), pytest.mark.clock]


async def test_a_late_start_and_a_restart_with_moved_namespaces(own_server, tmp_path):
    variables = [variable(7, 391.5), variable(7, -1.0, uri="urn:other")]
    points = {"named": "nsu=urn:plant;i=7", "bare": "ns=2;i=7", "other": "nsu=urn:other;i=7"}

    async def settle(*expected):
        for source in (polling, subscribed):

            def arrived(source=source):
                assert {source["named"], source["bare"]} <= {391.5, None}
                return source["dcs.online"] == any(expected) and tuple(source[tag] for tag in points) == expected

            await source.until(arrived)

    async with (
        polled(tmp_path, own_server.url, points) as polling,
        polled(tmp_path, own_server.url, points, mode="subscribe") as subscribed,
    ):
        await settle(None, None, None)
        assert (polling.quality("named"), polling.cause("named")) == ("bad no-reply", "connection refused")
        own_server.start(variables, ["urn:plant", "urn:other"])
        with capture_logs() as logs:
            await settle(391.5, 391.5, -1)
        assert str(logs).count("write nsu=urn:plant in place of ns=2") == 1
        own_server.stop()
        await settle(None, None, None)
        own_server.start(variables, ["urn:other", "urn:plant"])
        with capture_logs() as logs:
            await settle(391.5, 391.5, -1)
        assert "replace ns=2 with nsu=urn:plant" in str(logs)
        async with polled(tmp_path, own_server.url, points) as reloaded:
            assert reloaded["bare"] == 391.5
        own_server.stop()
        own_server.start(variables[1:], ["urn:other"])
        await settle(None, None, -1)
        assert subscribed.cause("bare") == "the server has no such namespace"


async def test_namespaces_that_move_within_a_session(scripted_server, tmp_path, mode):
    server, table = scripted_server, "i=2255"
    before = server.do(server.server.get_namespace_array())
    old, new = server.add(mode, 391.5), server.add(mode, -1.0, namespace=3)
    async with polled(tmp_path, server.url, {"t": f"nsu=urn:plant;s={mode}"}, mode=mode) as source:
        assert source["t"] == 391.5
        try:
            server.write(table, [*before[:2], "urn:other", "urn:plant"])
            server.write(old, -1.0)
            server.write(new, 392.0)
            assert (await source.poll())["t"] == 392
        finally:
            server.write(table, before)


async def test_a_subscription_brings_changes_without_reads(scripted_server, tmp_path, monkeypatch):
    monkeypatch.setattr("daq_opcua.subscription.QUIET_INTERVALS", 10**6)
    node = scripted_server.add("quiet", 1.0)
    async with (
        relayed(scripted_server.port) as relay,
        polled(tmp_path, relay.url, {"t": node}, mode="subscribe") as source,
    ):
        await source.until(lambda: relay.count("PublishResponse") >= 3)
        relay.passed.clear()
        scripted_server.write(node, 2.0)
        await source.until(lambda: source["t"] == 2)
        assert not any(b"quiet" in message for message in relay.passed)
        assert source["dcs.errors"] == 0


async def test_a_server_with_no_free_subscription_is_polled(scripted_server, tmp_path, monkeypatch):
    async def refuse(*_, **__):
        raise ua.utils.ServiceError(ua.StatusCodes.BadTooManySubscriptions)

    monkeypatch.setattr(scripted_server.inside.subscription_service, "create_subscription", refuse)
    node = scripted_server.add("unwatched", 1.0)
    async with polled(tmp_path, scripted_server.url, {"t": node}, mode="subscribe") as source:
        scripted_server.write(node, 2.0)
        assert ((await source.poll())["t"], source["dcs.errors"]) == (2, 0)


async def test_a_subscription_that_the_server_drops(opcua_server, tmp_path):
    points = {"t": opcua_server.set("dropped", 1.0)}
    async with polled(tmp_path, opcua_server.url, points, mode="subscribe") as source:
        opcua_server.ask("drop_subscriptions")
        opcua_server.set("dropped", 2.0)
        await source.until(lambda: source["t"] == 2 and source["dcs.errors"] == 1)


async def test_a_subscription_that_goes_silent(scripted_server, tmp_path, monkeypatch):
    async def say_nothing(*_, **__):
        return False

    monkeypatch.setattr("daq_opcua.subscription.QUIET_INTERVALS", 10**6)
    points = {"t": scripted_server.add("silent", 1.0)}
    async with polled(tmp_path, scripted_server.url, points, mode="subscribe") as source:
        monkeypatch.setattr(InternalSubscription, "publish_results", say_nothing)
        await source.until(lambda: is_held(source.readings.quality)[0])
        scripted_server.write(points["t"], 2.0)
        with capture_logs() as logs:
            source.source._source._session.timeout = 1
            await source.until(lambda: source["t"] == 2)
        assert "gone silent" in str(logs)


async def test_a_node_that_is_replaced_under_its_subscription(opcua_server, tmp_path):
    points = {"t": opcua_server.set("replaced", 1.0), "s": {"node": opcua_server.set("also", "a"), "type": "string"}}
    async with polled(tmp_path, opcua_server.url, points, mode="subscribe") as source:
        for name, value in (("replaced", 2.0), ("also", "b")):
            opcua_server.remove(name)
            opcua_server.set(name, value)
        await source.until(lambda: source["t"] == 2 and source.text("s") == "b")


async def test_a_lost_notification_is_noticed(opcua_server, tmp_path, monkeypatch):
    monkeypatch.setattr("daq_opcua.subscription.QUIET_INTERVALS", 10**6)

    async def empty_it(message):
        if service(message) == "PublishResponse" and struct.pack("<d", 2.25) in message:
            relay.tamper = None
            # It is turned into a time-out, which the standard allows as the answer to any Publish.
            return message[:40] + struct.pack("<I", ua.StatusCodes.BadTimeout) + message[44:]
        return message

    points = {"t": opcua_server.set("lost", 1.0)}
    async with relayed(opcua_server.port) as relay, polled(tmp_path, relay.url, points, mode="subscribe") as source:
        relay.tamper = empty_it
        opcua_server.set("lost", 2.25)
        await source.until(lambda: source["t"] == 2.25)
        assert source["dcs.errors"] == 1


async def test_a_small_server_on_a_flapping_link(own_server, tmp_path, mode):
    limits = {"maxNodesPerRead": 100, "maxMonitoredItemsPerCall": 100}
    capabilities = {"maxSessions": 5, "operationLimits": limits, "maxMonitoredItemsPerSubscription": 150}
    own_server.start([variable(number, float(number)) for number in range(1, 251)], capabilities=capabilities)
    points = {f"p{number}": f"nsu=urn:plant;i={number}" for number in range(1, 251)}

    async def held():
        await asyncio.sleep(0.05)
        gc.collect()
        sessions = sum(type(one) is Session for one in gc.get_objects())
        return sessions, len(os.listdir("/dev/fd")), len(asyncio.all_tasks())

    async with relayed(own_server.port) as relay:
        async with polled(tmp_path, relay.url, points, mode=mode) as source:
            assert relay.count("ServiceFault") == 0
            before = await held()
            for _ in range(12):
                relay.cut()
                await source.poll()
                assert [source[tag] for tag in points] == list(range(1, 251))
                assert (own_server.sessions(), source["dcs.online"]) == (1, 1)
            assert all(now <= then + 2 for now, then in zip(await held(), before, strict=True))
            own_server.set_many([variable(1, 0.5), variable(250, 0.5)])
            await source.until(lambda: source["p1"] == source["p250"] == 0.5)
        assert own_server.sessions() == 0


async def test_a_full_server_is_asked_less_and_less(scripted_server, tmp_path, monkeypatch):
    monkeypatch.setattr("daq.core.link.FIRST_PAUSE_SECONDS", 30)

    async def refuse(message):
        if service(message) == "ActivateSessionResponse":
            return message[:40] + struct.pack("<I", ua.StatusCodes.BadTooManySessions) + message[44:]
        return message

    async with relayed(scripted_server.port) as relay:
        relay.tamper = refuse
        with capture_logs() as logs:
            async with polled(tmp_path, relay.url, {"t": "i=2259"}) as source:
                for _ in range(20):
                    await source.poll()
                assert "no free session" in source.cause("t")
        assert relay.count("CreateSessionRequest") == relay.count("CloseSessionRequest") == 3
        assert len(logs) == 1


@pytest.mark.parametrize("step", ["HEL", "OPN", "ActivateSessionRequest", "ReadRequest", "CreateMonitoredItemsRequest"])
async def test_a_cancelled_poll_leaves_nothing_open(opcua_server, tmp_path, step):
    async def cancel_there(message):
        if service(message) == step:
            relay.tamper = None
            polling.cancel()
        return message

    before = opcua_server.sessions()
    async with relayed(opcua_server.port) as relay:
        relay.tamper = cancel_there
        source = Polled(plan_source(tmp_path, relay.url, {"t": "i=2259"}, mode="subscribe"))
        polling = asyncio.create_task(source.poll())
        with pytest.raises(asyncio.CancelledError):
            await polling
        await source.source.close()
        await asyncio.gather(*relay.tasks)
        assert opcua_server.sessions() <= before


async def test_a_slow_server_keeps_its_session(opcua_server, tmp_path):
    async def delay(message):
        if service(message) == "ReadResponse":
            relay.tamper = None
            await asyncio.sleep(1.5)
        return message

    async with relayed(opcua_server.port) as relay, polled(tmp_path, relay.url, {"t": "i=2259"}) as source:
        relay.tamper = delay
        await source.poll()
        assert (source["t"], source["dcs.timeouts"], relay.count("CreateSessionRequest")) == (0, 0, 1)


async def test_a_late_reply_is_not_taken_for_the_next_and_a_dead_link_is_replaced(opcua_server, tmp_path):
    release = asyncio.Event()

    async def hold(message):
        if service(message) == "ReadResponse":
            await release.wait()
        return message

    points = {"t": opcua_server.set("held back", 1.0)}
    async with relayed(opcua_server.port) as relay, polled(tmp_path, relay.url, points) as source:
        source.source._source._session.timeout = 0.1
        relay.tamper = hold
        try:
            await source.poll()
            assert (source.quality("t"), source["dcs.timeouts"], source["dcs.online"]) == ("bad no-reply", 1, 1)
            opcua_server.set("held back", 2.0)
            release.set()
            source.source._source._session.timeout = 30
            assert ((await source.poll())["t"], relay.count("CreateSessionRequest")) == (2, 1)
            release.clear()
            source.source._source._session.timeout = 0.1
            await source.until(lambda: source["dcs.online"] == 0)
        finally:
            release.set()
        assert ((await source.poll())["t"], relay.count("CreateSessionRequest")) == (2, 2)


async def test_a_failed_renewal_leads_to_a_new_session(scripted_server, tmp_path):
    opened = []

    async def shorten_then_lose(message):
        if service(message) == "OPN":
            opened.append(message)
            if len(opened) == 1:
                return message[:-4] + struct.pack("<I", 200)  # the lifetime asked for, which this server grants
            if len(opened) == 3:
                return None
        return message

    async with relayed(scripted_server.port) as relay:
        relay.tamper = shorten_then_lose
        with capture_logs() as logs:
            async with polled(tmp_path, relay.url, {"t": "i=2259"}, timeout="2s") as source:
                await source.until(lambda: relay.count("CreateSessionRequest") >= 2 and source["t"] == 0)
        assert "secure channel was not renewed" in str(logs)


async def test_a_session_is_kept_alive_between_slow_polls(scripted_server, tmp_path, monkeypatch):
    async def shorten(message):
        if service(message) == "CreateSessionResponse":
            return message.replace(struct.pack("<d", 60_000), struct.pack("<d", 300))
        return message

    async with relayed(scripted_server.port) as relay:
        relay.tamper = shorten
        async with polled(tmp_path, relay.url, {"t": "i=2259"}, interval="1h"), asyncio.timeout(15):
            relay.passed.clear()
            await until(lambda: relay.count("ReadResponse") >= 2)


@pytest.mark.parametrize(("settings", "refusals"), [({}, 2), ({"max_nodes": 3}, 0)])
async def test_a_limit_that_the_server_does_not_state(scripted_server, tmp_path, monkeypatch, settings, refusals):
    read, refused = scripted_server.inside.attribute_service.read, []

    def at_most_three(request):
        if len(request.NodesToRead) > 3:
            refused.append(request)
            raise ua.utils.ServiceError(ua.StatusCodes.BadTooManyOperations)
        return read(request)

    points = {f"p{number}": scripted_server.add(f"limit{refusals}.{number}", float(number)) for number in range(10)}
    monkeypatch.setattr(scripted_server.inside.attribute_service, "read", at_most_three)
    async with polled(tmp_path, scripted_server.url, points, **settings) as source:
        await source.poll()
        assert ([source[tag] for tag in points], len(refused)) == (list(range(10)), refusals)


async def test_a_reply_with_a_value_missing_gives_none(scripted_server, tmp_path, monkeypatch):
    read = scripted_server.inside.attribute_service.read
    points = {f"p{number}": scripted_server.add(f"short{number}", float(number)) for number in range(3)}
    monkeypatch.setattr(scripted_server.inside.attribute_service, "read", lambda request: read(request)[-2:])
    async with polled(tmp_path, scripted_server.url, points) as source:
        assert [source[tag] for tag in points] == [None] * 3
        assert "3 nodes with 2 values" in source.cause("p0")


@pytest.mark.parametrize("answer", [b"", b"HTTP/1.1 400 Bad Request\r\n\r\n", b"ACKF\x0c\0\0\0\0\0\0\0"])
async def test_a_port_where_something_else_listens(tmp_path, answer):
    async def serve(reader, writer):
        await reader.read(100)
        writer.write(answer)
        writer.close()

    async with (
        await asyncio.start_server(serve, "127.0.0.1", 0) as server,
        polled(tmp_path, f"opc.tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}", {"t": "i=1"}) as source,
    ):
        assert (source.quality("t"), source.cause("t")) == ("bad no-reply", "the connection was closed")
