"""How points are cut into reads, and what a refusal costs."""

import pytest
from structlog.testing import capture_logs

from tests.support.modbus_bench import registers
from tests.support.modbus_server import words

pytestmark = pytest.mark.clock


async def test_an_absent_register_costs_only_itself_and_is_tried_again(bench, either):
    either.set(1, "holding", 0, range(100, 110))
    del either.units[1]["holding", 6]
    points = registers(*range(10))
    bus = bench.open(either, [{"id": 1, "points": points}])
    with capture_logs() as logs:
        await bus.poll()
        assert bus.values(*points) == [100, 101, 102, 103, 104, 105, None, 107, 108, 109]
        either.asked()
        await bus.poll(100)
    assert 3 <= either.asked().count((1, 6, 1)) <= 6
    assert (bus.quality("r6"), bus.cause("r6")) == ("bad refused", "holding 6: exception 2: no such address")
    assert [log["tags"] for log in logs if log["log_level"] == "warning"] == ["r6"]
    assert bus["bus.unit1.online"] == 1

    either.set(1, "holding", 6, [106])
    await bus.poll(after=60)
    assert bus["r6"] == 106
    either.asked()
    await bus.poll()
    assert either.asked() == [(1, 0, 10)]


async def test_a_timeout_never_splits_a_block(bench, server):
    server.set(1, "holding", 0, range(10))
    server.script = lambda request: b""
    bus = await bench.open(server, [{"id": 1, "points": registers(*range(10))}], timeout="100ms").poll(2)
    assert bus.quality("r3") == "bad no-reply"
    server.script = lambda request: None
    await bus.until(lambda: bus["r3"] == 3)
    assert set(server.asked()) == {(1, 0, 10)}


@pytest.mark.parametrize(("max_gap", "reads"), [(0, [(1, 10, 1), (1, 12, 2)]), (1, [(1, 10, 4)])])
async def test_gaps_are_bridged_only_on_request(bench, server, max_gap, reads):
    server.set(1, "holding", 10, [10, 11, 12, 13])
    bus = await bench.open(server, [{"id": 1, "max_gap": max_gap, "points": registers(10, 12, 13)}]).poll()
    assert server.asked() == reads
    assert bus.values("r10", "r12", "r13") == [10, 12, 13]


@pytest.mark.parametrize(("limit", "counts"), [(125, [124, 76]), (41, [40] * 5), (1, [2] * 100)])
async def test_blocks_keep_to_the_limit_and_cut_no_value(bench, server, limit, counts):
    server.set(1, "holding", 0, words(">100f", *range(100)))
    points = {f"v{index}": {"address": 2 * index, "type": "float32"} for index in range(100)}
    bus = await bench.open(server, [{"id": 1, "max_block": limit, "points": points}]).poll()
    assert [count for _, _, count in server.asked()] == counts
    assert bus.values(*points) == list(range(100))


async def test_a_size_limit_is_learnt(bench, server):
    server.set(1, "holding", 0, range(100))
    server.script = lambda request: request.refusal(3) if request.count > 40 else None
    points = registers(*range(100))
    bus = await bench.open(server, [{"id": 1, "points": points}]).poll()
    assert bus.values(*points) == list(range(100))
    server.asked()
    await bus.poll()
    assert [count for _, _, count in server.asked()] == [25] * 4


@pytest.mark.parametrize(
    ("code", "quality", "reads"), [(1, "bad refused", 1), (4, "bad device-fault", 3), (6, "bad no-reply", 3)]
)
async def test_other_exceptions_keep_the_block_and_the_unit(bench, server, code, quality, reads):
    server.script = lambda request: request.refusal(code)
    bus = await bench.open(server, [{"id": 1, "points": registers(0, 1)}]).poll(3)
    assert server.asked() == [(1, 0, 2)] * reads
    assert bus.quality("r1") == quality
    assert bus.values("bus.unit1.online", "bus.unit1.errors", "bus.unit1.timeouts") == [1, reads, 0]


async def test_reads_that_a_unit_ignores_cost_only_themselves(bench, server):
    server.set(1, "holding", 0, range(10))
    server.script = lambda request: b"" if request.address < 8 else None
    bus = bench.open(server, [{"id": 1, "points": registers(0, 2, 4, 8)}], timeout="100ms")
    await bus.until(lambda: bus["r8"] == 8)
    for _ in range(8):
        await bus.poll()
        assert bus.values("r0", "r2", "r4", "r8", "bus.unit1.online") == [None, None, None, 8, 1]
        assert not bus.held("r8")


async def test_points_and_devices_have_their_own_intervals(bench, server):
    server.set(1, "holding", 0, [5, 6])
    server.set(2, "holding", 0, [7])
    bus = bench.open(
        server,
        """
        - {id: 1, points: {flow: {address: 0}, total: {address: 1, interval: 10s}}}
        - {id: 2, interval: 5s, points: {level: {address: 0}}}
        """,
    )
    await bus.poll(30, after=0.999)
    asked = server.asked()
    assert [asked.count(read) for read in [(1, 0, 1), (1, 1, 1), (2, 0, 1)]] == [30, 3, 6]
    assert (bus["total"], bus.held("total"), bus.held("flow")) == (6, True, False)
    assert bus.plan.points[bus.columns["total"]].interval == 10 * 10**9

    await bus.poll(after=3600)
    server.asked()
    await bus.poll(3)
    assert server.asked() == [(1, 0, 1)] * 3


async def test_a_slow_point_that_missed_its_turn_is_read_as_soon_as_the_unit_is_back(bench, server):
    bus = await bench.open(server, "- {id: 1, interval: 1h, points: {total: {address: 0}}}", timeout="100ms").poll()
    assert bus["total"] is None
    server.set(1, "holding", 0, [5])
    await bus.until(lambda: bus["total"] == 5)


@pytest.mark.parametrize("fault", [lambda request: b"", lambda request: request.refusal(6), lambda r: r.registers([])])
async def test_a_slow_point_whose_read_failed_does_not_wait_for_its_next_turn(bench, server, fault):
    server.set(1, "holding", 0, [5, 6])
    devices = "- {id: 1, points: {flow: {address: 0}, total: {address: 1, interval: 1h}}}"
    bus = await bench.open(server, devices, timeout="200ms").poll()
    server.script = lambda request: fault(request) if request.address == 1 else None
    await bus.poll(after=3600)
    assert bus["total"] is None
    server.script = lambda request: None
    await bus.until(lambda: bus["total"] == 6, polls=5)
