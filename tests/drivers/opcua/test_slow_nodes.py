"""A gateway with a device that is slow or switched off. Times are a fraction of those in the field."""

import asyncio
import struct
import time

import pytest
from structlog.testing import capture_logs

from daq.core.quality import is_held
from daq_opcua import driver
from tests.support.opcua_faults import relayed, service
from tests.support.opcua_server import variable
from tests.support.opcua_source import polled

pytestmark = pytest.mark.clock

FAR = [f"p{number}" for number in range(20, 26)]
NEAR = [f"p{number}" for number in range(40) if f"p{number}" not in FAR]


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    for name, seconds in {"SHORTEST_PATIENCE": 0.3, "QUICK_SECONDS": 0.15, "LONGEST_PAUSE_SECONDS": 1}.items():
        monkeypatch.setattr(f"daq_opcua.reader.{name}", seconds)


class Gateway:
    def __init__(self, server, prefix):
        self._server, self._prefix = server, prefix
        server.set_many(variable(f"{prefix}.p{number}", float(number)) for number in range(40))
        self.points = {f"p{number}": f"nsu=urn:plant;s={prefix}.p{number}" for number in range(40)}

    def far_device(self, *details):
        self._server.device([f"{self._prefix}.{tag}" for tag in FAR], *details)


@pytest.fixture
def gateway(opcua_server, request):
    gateway = Gateway(opcua_server, request.node.name)
    yield gateway
    gateway.far_device(0)


def named(logs, words):
    return sorted({tag for entry in logs if words in entry["event"] for tag in entry["tags"]})


def near_are_fresh(source):
    fresh = ~is_held(source.readings.quality)
    return all(source[tag] == int(tag[1:]) and fresh[source.columns[tag]] for tag in NEAR)


async def assert_only_far_points_suffer(source, logs):
    await source.until(lambda: named(logs, "slow to read") == FAR and near_are_fresh(source), 30)
    for _ in range(6):
        await asyncio.sleep(0.1)
        assert near_are_fresh(await source.poll())
    assert not any("not answering" in entry["event"] for entry in logs)


@pytest.mark.parametrize(("seconds", "mode"), [(0.5, "poll"), (0.5, "subscribe"), (0.25, "poll"), (None, "poll")])
async def test_a_switched_off_device_costs_only_its_nodes(opcua_server, gateway, tmp_path, seconds, mode):
    """Its six nodes together take longer than the timeout, or less, or for ever."""
    gateway.far_device(seconds, "BadNoCommunication")
    with capture_logs() as logs:
        async with polled(tmp_path, opcua_server.url, gateway.points, mode=mode, timeout="2s") as source:
            await assert_only_far_points_suffer(source, logs)
            assert {source.quality(tag) for tag in FAR} == {"bad no-reply"}
            assert (source["dcs.timeouts"], source["dcs.errors"]) == (0, 0)
            gateway.far_device(0, "Good", 7)
            await source.until(lambda: named(logs, "quick to read") == FAR and all(source[tag] == 7 for tag in FAR))


async def test_a_device_that_falls_silent_leaves_no_good_value_behind(opcua_server, gateway, tmp_path):
    with capture_logs() as logs:
        async with polled(tmp_path, opcua_server.url, gateway.points, timeout="1s") as source:
            gateway.far_device(None)
            await source.poll()
            assert all(is_held(source.readings.quality)[source.columns[tag]] or source[tag] is None for tag in FAR)
            await assert_only_far_points_suffer(source, logs)
            assert {source.cause(tag) for tag in FAR} == {"the server answers, but not in time for this node"}


async def test_a_device_that_is_switched_off_under_a_subscription(opcua_server, gateway, tmp_path):
    """Quiet nodes are read now and then, which must not hold up the others."""
    async with polled(tmp_path, opcua_server.url, gateway.points, mode="subscribe", timeout="2s") as source:
        gateway.far_device(0.5, "BadNoCommunication")
        await source.until(lambda: all(source[tag] is None for tag in FAR) and source.source._source._reader.slow.any())
        assert [source[tag] for tag in NEAR] == [int(tag[1:]) for tag in NEAR]
        assert (source["dcs.timeouts"], source["dcs.errors"]) == (0, 0)
        gateway.far_device(0, "Good", 7)
        await source.until(lambda: all(source[tag] == 7 for tag in FAR))


async def test_a_slow_device_that_answers_in_time_is_still_read(opcua_server, gateway, tmp_path):
    gateway.far_device(0.25, "Good", 7)
    with capture_logs() as logs:
        async with polled(tmp_path, opcua_server.url, gateway.points, timeout="10s") as source:
            await assert_only_far_points_suffer(source, logs)
            gateway.far_device(0.25, "Good", 8)
            await source.until(lambda: all(source[tag] == 8 for tag in FAR))


async def test_a_server_that_takes_requests_in_turn(opcua_server, gateway, tmp_path):
    """While it waits for the device it answers nothing else, so the first read does cost every point."""
    turn = asyncio.Lock()

    async def in_turn(message):
        if service(message) == "ReadRequest":
            await turn.acquire()
        elif service(message) == "ReadResponse":
            turn.release()
        return message

    gateway.far_device(0.4, "BadNoCommunication")
    async with relayed(opcua_server.port) as relay:
        relay.tamper = in_turn
        with capture_logs() as logs:
            async with polled(tmp_path, relay.url, gateway.points, timeout="1500ms") as source:
                await assert_only_far_points_suffer(source, logs)
                assert (source["dcs.timeouts"], relay.count("CreateSessionRequest")) == (1, 1)


async def test_browse_lists_the_nodes_of_a_silent_device(opcua_server):
    opcua_server.set_many(variable(name, 1.0, parent=["Gateway"]) for name in ("off", "on_line"))
    opcua_server.device(["off"], None)
    try:
        listing = await driver.browse(
            opcua_server.url, {"start": "nsu=urn:plant;s=folder/Objects/Gateway", "timeout": "2s"}
        )
    finally:
        opcua_server.remove("off")
    assert all(words in listing for words in ("a device may be off", 's=off"', 's=on_line"'))


async def test_a_slow_link_sets_no_node_apart(opcua_server, gateway, tmp_path):
    async def delay(message):
        await asyncio.sleep(0.4 * (service(message) == "ReadResponse"))
        return message

    async with relayed(opcua_server.port) as relay, polled(tmp_path, relay.url, gateway.points) as source:
        relay.tamper, until = delay, time.monotonic() + 1.5
        while time.monotonic() < until:
            assert near_are_fresh(await source.poll())
        assert not source.source._source._reader.apart.any()


@pytest.mark.parametrize(
    ("settings", "milliseconds"), [({"interval": "1s"}, 500), ({"interval": "1h"}, 5000), ({"max_age": "0s"}, 0)]
)
async def test_a_read_lets_the_server_use_its_cache(opcua_server, tmp_path, settings, milliseconds):
    points = {"t": opcua_server.set("cached", 1.0)}
    async with relayed(opcua_server.port) as relay, polled(tmp_path, relay.url, points, **settings):
        (request,) = (one for one in relay.passed if service(one) == "ReadRequest" and b"cached" in one)
    # Before the node's name stand MaxAge, the choice of times, the count of nodes and the head of its id.
    assert struct.unpack_from("<d", request, request.index(b"cached") - 23) == (milliseconds,)


async def test_a_subscription_keeps_no_value_of_a_device_that_never_answers(opcua_server, gateway, tmp_path):
    async with polled(tmp_path, opcua_server.url, gateway.points, mode="subscribe", timeout="1s") as source:
        await source.until(lambda: source["p20"] is not None)
        gateway.far_device(None)
        await source.until(lambda: all(source[tag] is None for tag in FAR) and near_are_fresh(source), 20)
        assert {source.quality(tag) for tag in FAR} == {"bad no-reply"}
        gateway.far_device(0, "Good", 7)
        await source.until(lambda: all(source[tag] == 7 for tag in FAR))


async def test_a_poll_waits_for_a_slow_node_whose_answer_would_be_too_old_by_the_next(opcua_server, tmp_path):
    points = {name: opcua_server.set(name, 0.0) for name in ("slow_a", "slow_b")}
    opcua_server.device(points, 0.6)
    settings = {"interval": "10s", "timeout": "1s", "max_age": "0s"}
    with capture_logs() as logs:
        async with polled(tmp_path, opcua_server.url, points, **settings) as source:
            await source.until(lambda: named(logs, "slow to read") == list(points), 20)
            # Several tries, since a node is passed over while an earlier read of it is under way.
            for value in range(1, 6):
                opcua_server.device(points, 0.2, "Good", value)
                await source.poll()
                if source["slow_a"] == source["slow_b"] == value:
                    return
                await asyncio.sleep(0.3)
    pytest.fail("no poll got the answers to its own read")
