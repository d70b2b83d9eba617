"""Connections, dead units and the time that they cost."""

import asyncio
import gc
import itertools
import os

import pytest
from structlog.testing import capture_logs

from daq_modbus.link import Link
from daq_modbus.wire import Wire
from tests.support.environment import until
from tests.support.modbus_bench import registers

pytestmark = pytest.mark.clock


def units(server, ids, addresses=(0,)):
    for unit in ids:
        server.set(unit, "holding", 0, [10 * unit + address for address in range(10)])
    return [{"id": unit, "name": f"u{unit}", "points": registers(*addresses)} for unit in ids]


@pytest.fixture
def timeouts(monkeypatch):
    """(unit, time-out) of every read."""
    seen, read = [], Link.read
    monkeypatch.setattr(Link, "read", lambda *given: seen.append((given[2].unit, given[3])) or read(*given))
    return seen


async def test_units_and_sources_share_one_connection_with_one_request_open(bench, server):
    async def script(request):
        await asyncio.sleep(0.002)
        unread.append(len(request.writer._reader._buffer))

    unread, server.script = [], script
    first, second = bench.open(server, units(server, range(1, 7))), bench.open(server, units(server, range(7, 13)))
    await asyncio.gather(first.poll(2), second.poll(2))
    assert (first["u6.r0"], second["u12.r0"]) == (60, 120)
    assert unread == [0] * 24

    await first.source.close()
    await second.poll()
    assert (second["u7.r0"], server.connections) == (70, 1)
    await second.source.close()
    await until(lambda: not server.open)


async def test_pauses_after_connecting_and_between_units(bench, server):
    started = asyncio.get_running_loop().time()
    bus = bench.open(server, units(server, [1, 2, 3]), connect_delay="200ms", request_delay="50ms")
    await bus.poll(2)
    times = [request.time for request in server.requests]
    assert len(times) == 6
    assert times[0] - started >= 0.2
    assert min(later - earlier for earlier, later in itertools.pairwise(times)) >= 0.05


@pytest.mark.parametrize("gateway_answers", [False, True])
async def test_a_dead_unit_backs_off_alone(bench, either, gateway_answers):
    bus = bench.open(either, units(either, range(1, 6), (0, 2, 4)), timeout="200ms")
    await bus.poll()
    del either.units[2]
    either.script = lambda request: request.refusal(11) if gateway_answers and request.unit == 2 else None
    tried_at = []
    with capture_logs() as logs:
        for _ in range(20):
            either.asked()
            await bus.poll()
            assert bus.values("u1.r0", "u2.r4", "u3.r0", "u4.r2", "u5.r4") == [10, None, 30, 42, 54]
            assert not bus.held("u5.r4")
            order = [unit for unit, _, _ in either.asked()]
            assert len(tried_at) == 0 or 2 not in order[:-1]
            tried_at += [bus.now] * order.count(2)
    assert tried_at == [2, 2, 3, 4, 6, 10, 18]
    assert [(log["event"], log["link"]) for log in logs] == [("not answering", "bus.u2")]
    assert bus.values("bus.online", "bus.u1.online", "bus.u2.online", "bus.u2.timeouts") == [1, 1, 0, 7]
    assert either.connections == 1

    units(either, [2])
    either.script = lambda request: None
    await bus.poll(after=30)
    assert bus.values("u2.r0", "u2.r2", "u2.r4", "bus.u2.online") == [20, 22, 24, 1]


async def test_retries_fit_the_spare_time_with_a_rare_full_timeout(bench, server, timeouts):
    server.script = lambda request: request.refusal(11) if request.unit == 2 else None
    await bench.open(server, units(server, [1, 2]), timeout="5s").poll(41, after=30)
    waits = [timeout for unit, timeout in timeouts if unit == 2]
    assert [index for index, wait in enumerate(waits) if wait == 5] == [0, 20, 40]
    assert all(wait <= 0.9 for wait in waits if wait != 5)


async def test_a_unit_that_answers_a_shortened_retry_late_gets_the_full_timeout(bench, either, timeouts):
    bus = bench.open(either, units(either, [1, 2]), timeout="2s", guard="10ms", interval="100ms")
    either.script = lambda request: request.refusal(11) if request.unit == 2 else None
    await bus.poll()
    either.script = lambda request: asyncio.sleep(0.3) if request.unit == 2 else None
    await bus.until(lambda: bus["u2.r0"] == 20, polls=5)
    assert [timeout == 2 for unit, timeout in timeouts if unit == 2][:2] == [True, False]


async def test_dead_units_at_the_head_of_the_list_do_not_hide_a_live_one(bench, server):
    devices = units(server, range(1, 6))
    server.units = {5: server.units[5]}
    bus = bench.open(server, devices, timeout="100ms")
    for _ in range(4):
        await bus.poll()
        assert bus.values("u5.r0", "bus.online") == [50, 1]


async def test_a_silent_socket_is_replaced(bench, either):
    bus = await bench.open(either, units(either, [1, 2]), timeout="100ms").poll()
    either.script = lambda request: b"" if either.connections == 1 else None
    await bus.poll()
    assert bus.values("u1.r0", "u2.r0") == [None, None]
    await bus.until(lambda: bus.values("u1.r0", "u2.r0") == [10, 20], polls=8)
    assert (either.connections, either.most_connections) == (2, 1)


async def test_a_link_on_which_nothing_answers_is_offline(bench, server):
    bus = await bench.open(server, [{"id": 1, "points": registers(0)}], timeout="20ms").poll(3)
    assert bus.values("bus.online", "bus.unit1.online") == [0, 0]


async def test_a_server_that_is_off_is_tried_for_days_and_logged_once(bench, server):
    devices = units(server, [1, 2])
    await server.stop()
    bus = bench.open(server, devices)
    with capture_logs() as logs:
        await bus.poll(200, after=3600)
    assert [(log["event"], log["link"]) for log in logs] == [("not answering", "bus")]
    assert bus.values("u1.r0", "bus.online", "bus.u1.online", "bus.timeouts") == [None, 0, 0, 200]
    assert bus.cause("u2.r0") == f"cannot connect to {server.url}: connection refused"
    await server.start()
    await bus.poll(after=29)
    assert server.connections == 0
    await bus.poll()
    assert bus.values("u1.r0", "u2.r0", "bus.online", "bus.u1.online") == [10, 20, 1, 1]


@pytest.mark.parametrize("as_the_request_arrives", [False, True])
async def test_an_idle_connection_that_was_closed_loses_nothing(bench, either, as_the_request_arrives):
    bus = await bench.open(either, units(either, [1]), guard="10ms").poll()
    if as_the_request_arrives:
        either.script = lambda request: (request.writer.close() or b"") if either.connections == 1 else None
    else:
        await either.hang_up()
    with capture_logs() as logs:
        await bus.poll(after=60)
    assert bus.values("u1.r0", "bus.u1.timeouts", "bus.timeouts") == [10, 0, 0]
    assert (bus.held("u1.r0"), either.connections, logs) == (False, 2, [])


async def test_an_overloaded_bus_serves_every_unit_and_queues_nothing(bench, server):
    def script(request):
        bus.now += 1
        return request.refusal(11) if request.unit > 3 else None

    server.script = script
    bus = await bench.open(server, units(server, [1, 2, 3, 4, 5])).poll()
    server.asked()
    await bus.poll(4)
    assert [unit for unit, _, _ in server.asked()] == [1, 2, 3, 4, 1, 2, 3, 5] * 2


async def test_failed_reads_and_reconnects_leave_nothing_behind(bench, server, monkeypatch):
    async def footprint(polls):
        await bus.poll(polls, after=30)
        await until(lambda: len(server.open) <= 1)
        server.asked()
        gc.collect()
        return len(gc.get_objects()), len(os.listdir("/proc/self/fd")), len(asyncio.all_tasks())

    monkeypatch.setattr("daq_modbus.link.REOPEN_PAUSE", 0)
    faults = {1: lambda request: request.refusal(11), 2: lambda request: request.writer.close() or b""}
    server.script = lambda request: faults.get(request.unit, lambda _: None)(request)
    bus = bench.open(server, units(server, [1, 2, 3]), interval="1min")
    before, after = await footprint(20), await footprint(300)
    assert server.connections > 300
    assert after[0] - before[0] < 300
    assert after[1] <= before[1] + 2
    assert after[2] <= before[2] + 1


async def test_the_link_is_free_between_polls_and_the_pause_still_applies(bench, server):
    bus = bench.open(server, units(server, [1, 2]), keep_open="false", connect_delay="100ms")
    for count in (1, 2):
        started = asyncio.get_running_loop().time()
        await bus.poll()
        await until(lambda: not server.open)
        assert (bus["u2.r0"], server.connections) == (20, count)
        assert server.requests[-2].time - started >= 0.1


@pytest.fixture
def reading_ahead(monkeypatch):
    """The length of each run of requests that was sent ahead. No link is too slow for it on a busy machine."""
    runs, ask_ahead = [], Wire.ask_ahead

    async def counted(wire, *given):
        replies = await ask_ahead(wire, *given)
        runs.append(len(replies) + bool(wire.ahead))
        return replies

    monkeypatch.setattr("daq_modbus.link.READ_AHEAD_SECONDS", 0.5)
    monkeypatch.setattr(Wire, "ask_ahead", counted)
    return runs


@pytest.mark.parametrize("fault", ["none", "refusal", "another unit", "no id", "padding", "hang-up"])
async def test_reading_ahead_asks_once_for_each_read_and_a_fault_costs_only_its_own(
    bench, server, reading_ahead, fault
):
    def script(request):
        unread.append(len(request.writer._reader._buffer))
        if request.unit != 4 or len(server.requests) > 4:
            return None
        if fault == "hang-up":
            request.writer.close()
        faulty = {"refusal": request.refusal(4), "another unit": request.answer(unit=9), "hang-up": b""}
        return (faulty | {"no id": request.answer(transaction=0), "padding": request.answer() + b"\0"}).get(fault)

    poller, unread = await bench.open(server, units(server, range(1, 7))).poll(), []
    for unit in range(1, 7):
        server.set(unit, "holding", 0, [100 + unit])
    server.asked(), reading_ahead.clear()
    server.script = script
    await poller.poll()
    fourth = None if fault in ("refusal", "another unit") else 104
    assert [poller[f"u{unit}.r0"] for unit in range(1, 7)] == [101, 102, 103, fourth, 105, 106]
    assert [unit for unit, _, _ in server.asked()] == [1, 2, 3, 4, *[4] * (fault in ("hang-up", "no id")), 5, 6]
    assert (reading_ahead[0], set(unread)) == (6 if fault in ("none", "padding") else 4, {0})


@pytest.mark.parametrize("ahead", [0.5, 0], ids=["read ahead", "read in turn"])
async def test_a_stray_reply_without_an_id_from_a_unit_that_gives_ids_is_not_believed(
    bench, server, monkeypatch, ahead
):
    async def script(request):
        if request.address == 100 and len(server.requests) == 2:
            request.send(request.registers([11], transaction=0))
            await asyncio.sleep(0.005)

    monkeypatch.setattr("daq_modbus.link.READ_AHEAD_SECONDS", ahead)
    server.set(1, "holding", 0, [11])
    server.set(1, "holding", 100, [22])
    poller = await bench.open(server, [{"id": 1, "points": registers(0, 100)}]).poll(2)
    server.asked()
    server.script = script
    await poller.poll()
    assert poller.values("r0", "r100") == [11, 22]


async def test_coils_that_are_read_ahead_keep_their_order(bench, server, reading_ahead):
    points = {f"c{address}": {"table": "coil", "address": address} for address in range(10)}
    server.set(9, "coil", 0, [0] * 10)
    poller = await bench.open(server, [{"id": 9, "points": points}, *units(server, [1])]).poll()
    server.set(9, "coil", 0, bits := [1, 1, 0, 1, 0, 0, 0, 0, 0, 1])
    reading_ahead.clear()
    await poller.poll()
    assert (reading_ahead, poller.values(*points)) == ([2], bits)


async def test_a_slow_unit_holds_back_no_reply_that_was_read_ahead(bench, server, reading_ahead):
    async def script(request):
        if request.unit == 3:
            await until(lambda: poller["u2.r0"] == 7)

    poller = await bench.open(server, units(server, range(1, 5))).poll()
    server.set(2, "holding", 0, [7])
    server.asked(), reading_ahead.clear()
    server.script = script
    await poller.poll()
    assert (reading_ahead[0], [unit for unit, _, _ in server.asked()]) == (3, [1, 2, 3, 4])
    assert (poller["u3.r0"], poller.held("u3.r0")) == (30, False)
    assert poller["bus.u2.response_time"] < 0.4 < poller["bus.u3.response_time"]
