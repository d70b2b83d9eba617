"""Late, repeated, short and damaged replies: none may end up under another tag."""

import asyncio
import random

import pytest
from structlog.testing import capture_logs

from daq_modbus.duplicates import OWN_REPLIES_KEPT
from tests.support.modbus_bench import registers
from tests.support.modbus_scripted import crc
from tests.support.modbus_server import words

TWO_READS = [{"id": 1, "points": registers(100, 200)}]


def fill(server):
    server.set(1, "holding", 100, [111])
    server.set(1, "holding", 200, [222])


async def poll_to_recovery(bus):
    """Until both values have been right three times in a row. At no time may one be wrong."""
    right = 0
    for _ in range(60):
        await bus.poll()
        assert bus["r100"] in (111, None)
        assert bus["r200"] in (222, None)
        right = right + 1 if bus.values("r100", "r200") == [111, 222] else 0
        if right == 3:
            return
    raise AssertionError("the values did not come back")


def once(server, misbehave):
    def script(request):
        server.script = lambda request: None
        return misbehave(request)

    server.script = script


async def test_an_rtu_link_stays_silent_after_a_timeout(bench, rtu):
    fill(rtu)
    bus = bench.open(rtu, TWO_READS, timeout="200ms")
    once(rtu, lambda request: asyncio.sleep(0.25, request.answer()))
    started = asyncio.get_running_loop().time()
    await poll_to_recovery(bus)
    assert rtu.requests[1].time - started >= 0.4


@pytest.mark.parametrize("real_answer_follows", [True, False])
@pytest.mark.parametrize("scheme", ["rtu+tcp", "tcp"])
async def test_a_reply_that_is_later_than_the_guard_is_not_taken(bench, scheme, real_answer_follows):
    """On TCP, from a device that puts 0 in every transaction id."""
    server = await bench.server(scheme)
    fill(server)

    async def script(request):
        if len(server.requests) == 1:
            return b""
        if len(server.requests) == 2:
            request.send(server.requests[0].answer(transaction=0))
            if not real_answer_follows:
                return b""
            await asyncio.sleep(0.02)
        return request.answer(transaction=0)

    server.script = script
    await poll_to_recovery(bench.open(server, TWO_READS, timeout="200ms"))


async def test_a_gateway_that_gives_a_late_reply_the_new_id_is_met_by_a_guard(bench, server):
    fill(server)
    replies = {1: lambda request: b"", 2: lambda request: request.registers([111])}
    server.script = lambda request: replies.get(len(server.requests), lambda _: None)(request)
    await poll_to_recovery(bench.open(server, TWO_READS, timeout="100ms", guard="50ms"))


async def test_the_reply_to_a_cancelled_poll_is_not_taken(bench, rtu):
    fill(rtu)
    bus = bench.open(rtu, TWO_READS, timeout="200ms")
    replies = {2: lambda request: b"", 3: lambda request: request.registers([222])}
    rtu.script = lambda request: replies.get(len(rtu.requests), lambda _: None)(request)
    poll = asyncio.create_task(bus.poll())
    while len(rtu.requests) < 2:
        await asyncio.sleep(0.001)
    poll.cancel()
    await asyncio.gather(poll, return_exceptions=True)
    await poll_to_recovery(bus)


async def test_a_reply_sent_twice_at_once_is_dropped(bench, either):
    fill(either)
    either.script = lambda request: request.answer() * 2
    bus = await bench.open(either, TWO_READS).poll(3)
    assert bus.values("r100", "r200", "bus.errors") == [111, 222, 0]


@pytest.mark.parametrize("real_answer_follows", [True, False])
async def test_a_duplicate_that_comes_after_the_next_request_is_dropped(bench, either, real_answer_follows):
    fill(either)

    async def script(request):
        if len(either.requests) == 2:
            request.send(either.requests[0].answer())
            await asyncio.sleep(0.01)
            return None if real_answer_follows else b""
        return None

    either.script = script
    await poll_to_recovery(bench.open(either, TWO_READS, timeout="200ms"))


@pytest.mark.parametrize("strays", [[0], [0, 1], [1, 0]])
async def test_a_duplicate_that_comes_two_requests_late_is_dropped(bench, rtu, strays):
    rtu.set(1, "holding", 0, range(100, 108))

    async def script(request):
        if len(rtu.requests) == 3:
            first, *others = (rtu.requests[index].answer() for index in strays)
            for frame in (first, request.answer(), *others):
                request.send(frame)
                await asyncio.sleep(0.002)
            return b""
        return None

    rtu.script = script
    bus = await bench.open(rtu, [{"id": 1, "points": registers(0, 2, 4, 6)}], timeout="5s").poll()
    assert bus.values("r0", "r2", "r4", "r6") == [100, 102, 104, 106]


async def test_a_duplicate_is_dropped_though_both_registers_once_read_alike(bench, rtu):
    rtu.set(1, "holding", 100, [0] * 101)
    bus = await bench.open(rtu, TWO_READS, timeout="5s").poll()
    rtu.set(1, "holding", 200, [222])
    await bus.poll(OWN_REPLIES_KEPT)
    rtu.script = lambda request: request.registers([0]) + request.answer() if request.address == 200 else None
    await bus.poll()
    assert bus.values("r100", "r200") == [0, 222]


async def test_a_link_that_has_duplicated_is_not_trusted_with_a_read_s_own_last_reply(bench, rtu):
    """The real answer would be left over for the next read."""
    fill(rtu)
    rtu.script = lambda request: request.registers([111]) + request.answer() if request.address == 200 else None
    bus = await bench.open(rtu, TWO_READS, timeout="5s").poll()

    async def script(request):
        if request.address == 100:
            request.send(request.answer())
            return await asyncio.sleep(0.02, request.registers([112]))
        return await asyncio.sleep(0.02, request.registers([223]))

    rtu.script = script
    await bus.poll()
    assert bus.values("r100", "r200") == [112, 223]


async def test_an_rtu_gateway_that_hangs_up_during_the_guard_is_read_again(bench, rtu):
    fill(rtu)
    idle = []

    def script(request):
        for timer in idle:
            timer.cancel()
        idle[:] = [asyncio.get_running_loop().call_later(0.1, request.writer.close)]
        return b"" if len(rtu.requests) == 1 else None

    rtu.script = script
    await poll_to_recovery(bench.open(rtu, TWO_READS, timeout="200ms"))


async def test_equal_readings_on_rtu_are_checked_once_and_then_trusted(bench, rtu):
    rtu.set(1, "holding", 100, [0] * 101)
    bus = await bench.open(rtu, TWO_READS).poll(2)
    rtu.asked()
    await bus.poll()
    assert rtu.asked() == [(1, 100, 1), (1, 200, 1)]
    assert bus.values("r100", "r200") == [0, 0]


async def test_a_gateway_that_stays_one_behind_is_reconnected_and_reported(bench, server):
    fill(server)
    bus = await bench.open(server, TWO_READS, timeout="100ms").poll()
    server.script = lambda request: server.requests[-2].answer() if server.connections == 1 else None
    with capture_logs() as logs:
        await poll_to_recovery(bus)
    assert server.connections == 2
    assert ["transaction id" in log["cause"] for log in logs if log["event"] == "reopening the link"] == [True]


@pytest.mark.parametrize("count", [0, 5, 12])
async def test_a_reply_of_the_wrong_length_is_rejected_whole(bench, either, count):
    either.set(1, "holding", 0, range(8))
    points = registers(*range(8))
    bus = bench.open(either, [{"id": 1, "points": points}], timeout="200ms")
    await bus.until(lambda: bus["r7"] == 7)
    once(either, lambda request: request.registers([9] * count))
    await bus.poll()
    assert bus.values(*points) == [None] * 8
    assert bus.quality("r0") == "bad damaged"
    assert f"has {2 * count} bytes of data, not 16" in bus.cause("r0")
    await bus.until(lambda: bus["r7"] == 7)
    assert either.connections == 1


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (lambda request: request.registers([9], unit=2), "unit 2 replied"),
        (lambda request: request.frame(b"\x04\x02\x00\x09"), "another function"),
        (lambda request: request.frame(b"\x03\x08\x00\x09"), "the reply"),
        (lambda request: request.answer()[:-1], "cut short"),
        (lambda request: request.frame(b"\x83"), "the reply"),
    ],
)
async def test_a_reply_that_does_not_fit_costs_one_read(bench, either, reply, cause):
    fill(either)
    bus = bench.open(either, [{"id": 1, "points": registers(100)}], timeout="200ms")
    once(either, reply)
    await bus.poll()
    assert bus["r100"] is None
    assert cause in bus.cause("r100")
    await bus.until(lambda: bus["r100"] == 111)


async def test_a_reply_in_pieces_is_no_error(bench, either):
    async def script(request):
        reply = request.answer()
        for piece in (reply[:2], reply[2:6], reply[6:]):
            request.send(piece)
            await asyncio.sleep(0.03)
        return b""

    fill(either)
    either.script = script
    bus = await bench.open(either, TWO_READS).poll()
    assert bus.values("r100", "r200", "bus.unit1.errors", "bus.unit1.timeouts") == [111, 222, 0, 0]


async def test_an_echo_is_skipped_on_request(bench, rtu):
    fill(rtu)
    rtu.script = lambda request: request.raw + request.answer()
    bus = await bench.open(rtu, TWO_READS, echo="true").poll(2)
    assert bus.values("r100", "r200", "bus.unit1.errors") == [111, 222, 0]


async def test_an_echo_that_looks_like_a_reply_is_named(bench, rtu):
    """A request for 24 coils at 0x0300 is also a well-formed reply to itself."""
    rtu.script = lambda request: request.raw
    coils = [{"id": 1, "table": "coil", "points": registers(*range(0x300, 0x318))}]
    bus = await bench.open(rtu, coils, timeout="200ms").poll()
    assert bus["r768"] is None
    assert "echo: true" in bus.cause("r768")


async def test_a_bad_crc_costs_one_read(bench, rtu):
    fill(rtu)
    once(rtu, lambda request: request.answer()[:3] + b"\x01" + request.answer()[4:])
    bus = await bench.open(rtu, TWO_READS, timeout="300ms").poll()
    assert bus.values("r100", "r200", "bus.unit1.errors") == [None, 222, 1]
    assert "CRC" in bus.cause("r100")
    await bus.poll()
    assert bus.values("r100", "r200") == [111, 222]


async def test_no_mix_of_faults_puts_a_value_under_another_tag(bench, either):
    chance = random.Random(7)
    for unit in (1, 2):
        either.set(unit, "holding", 0, [100 * unit + address for address in range(6)])
    faults = [
        lambda request: b"",
        lambda request: request.answer() * 2,
        lambda request: request.answer()[:-2],
        lambda request: request.refusal(chance.choice([4, 6, 11])),
        lambda request: request.registers([7, 7]),
        lambda request: chance.randbytes(chance.randrange(1, 30)) + request.answer(),
        lambda request: asyncio.sleep(chance.uniform(0.02, 0.15), request.answer()),
        lambda request: request.writer.close() or b"",
    ]
    either.script = lambda request: chance.choice(faults)(request) if chance.random() < 0.2 else None
    devices = [{"id": unit, "name": f"u{unit}", "points": registers(0, 2, 4)} for unit in (1, 2)]
    bus = bench.open(either, devices, timeout="40ms")
    truth = {f"u{unit}.r{address}": 100 * unit + address for unit in (1, 2) for address in (0, 2, 4)}
    good = 0
    for _ in range(40):
        await bus.poll(after=30)
        assert all(bus[tag] in (value, None) for tag, value in truth.items())
        good += sum(bus[tag] is not None for tag in truth)
    assert good > 40


@pytest.mark.parametrize("silence", [0, 0.003])
@pytest.mark.parametrize("noise", ["00", "FF", "0000", "01", "0103", "FF03FA", "0183"])
async def test_line_noise_does_not_cost_the_reply_after_it(bench, rtu, noise, silence):
    """After a stray byte, the ids 1 to 4 look like functions."""

    async def script(request):
        request.send(bytes.fromhex(noise))
        await asyncio.sleep(silence)
        return request.answer() + bytes.fromhex(noise)

    units = (1, 2, 3, 4, 17, 131)
    for unit in units:
        rtu.set(unit, "holding", 0, [100 + unit])
    rtu.script = script
    bus = await bench.open(rtu, [{"id": unit, "points": registers(0, prefix=f"u{unit}_")} for unit in units]).poll()
    assert bus.values(*(f"u{unit}_0" for unit in units), "bus.errors") == [*(100 + unit for unit in units), 0]


async def test_a_stray_byte_that_is_another_units_id_does_not_cost_the_reply(bench, rtu):
    """Byte 01 and unit 3's reply to function 4 begin just as unit 1's reply of two registers does."""
    rtu.set(1, "holding", 0, [5, 6])
    rtu.set(3, "input", 0, [7])
    rtu.script = lambda request: b"\x01" + request.answer()
    devices = [{"id": 1, "points": registers(0, 1)}, {"id": 3, "table": "input", "points": registers(0, prefix="u")}]
    assert (await bench.open(rtu, devices).poll()).values("r0", "r1", "u0", "bus.errors") == [5, 6, 7, 0]


async def test_a_long_burst_of_noise_and_noise_before_an_echo_cost_nothing(bench, rtu):
    async def script(request):
        for piece in (random.Random(1).randbytes(1500), request.raw[:3], request.raw[3:] + b"\xff"):
            request.send(piece)
            await asyncio.sleep(0.005)

    rtu.set(1, "coil", 0x300, [1] * 24)
    rtu.script = script
    coils = registers(*range(0x300, 0x318))
    bus = await bench.open(rtu, [{"id": 1, "table": "coil", "points": coils}], echo="true").poll()
    assert bus.values(*coils) == [1] * 24


@pytest.mark.parametrize("damage", [lambda frame: frame[:-1], lambda frame: frame[:-2] + b"xx"])
async def test_registers_that_look_like_a_frame_are_not_taken_for_one(bench, rtu, damage):
    """A damaged copy of the first reply comes as the answer to the second read, and holds that answer's likeness."""
    likeness = bytes.fromhex("010302029A")
    rtu.set(1, "holding", 0, words(">8s", likeness + crc(likeness)))
    fill(rtu)
    rtu.script = lambda request: damage(rtu.requests[0].answer()) if request.address == 100 else None
    bus = await bench.open(rtu, [{"id": 1, "points": registers(0, 1, 2, 3, 100)}], timeout="200ms").poll()
    assert bus.values("r0", "r100") == [0x0103, None]
