"""Bytes to values, against fixed vectors."""

import pytest

from daq.core.errors import InputError
from tests.support.modbus_server import words

# Type, value, and the bytes on the wire in the orders ABCD, CDAB, BADC and DCBA.
VECTORS = [
    ("uint8", 0xF4, "12F4", "12F4", "F412", "F412"),
    ("int8", -12, "12F4", "12F4", "F412", "F412"),
    ("uint16", 65424, "FF90", "FF90", "90FF", "90FF"),
    ("int16", -112, "FF90", "FF90", "90FF", "90FF"),
    ("float16", -2.5, "C100", "C100", "00C1", "00C1"),
    ("uint32", 0xF1020304, "F1020304", "0304F102", "02F10403", "040302F1"),
    ("int32", -97359, "FFFE83B1", "83B1FFFE", "FEFFB183", "B183FEFF"),
    ("float32", 123456.0, "47F12000", "200047F1", "F1470020", "0020F147"),
    ("uint64", 0x01020304050607, "0001020304050607", "0607040502030001", "0100030205040706", "0706050403020100"),
    ("int64", -0x0102030406, "FFFFFFFEFDFCFBFA", "FBFAFDFCFFFEFFFF", "FFFFFEFFFCFDFAFB", "FAFBFCFDFEFFFFFF"),
    ("bcd16", 1234, "1234", "1234", "3412", "3412"),
    ("bcd32", 90817263, "90817263", "72639081", "81906372", "63728190"),
    ("bcd64", 102030405060798, "0102030405060798", "0798050603040102", "0201040306059807", "9807060504030201"),
    ("float64", 3.141592653589793, "400921FB54442D18", "2D18544421FB4009", "0940FB214454182D", "182D4454FB210940"),
]


def from_hex(text):
    return [int(text[at : at + 4], 16) for at in range(0, len(text), 4)]


@pytest.mark.parametrize("per_device", [True, False])
@pytest.mark.parametrize(("index", "order"), list(enumerate(["ABCD", "CDAB", "BADC", "DCBA"])))
async def test_every_width_in_every_order(bench, server, index, order, per_device):
    points, data = {}, []
    for name, _, *spellings in VECTORS:
        points[name] = {"address": len(data), "type": name} | ({} if per_device else {"order": order})
        data += from_hex(spellings[index])
    server.set(1, "holding", 0, data)
    bus = await bench.open(server, [{"id": 1, "order": order if per_device else "BADC", "points": points}]).poll()
    assert bus.values(*points) == [value for _, value, *_ in VECTORS]
    assert len(server.asked()) == 1


async def test_an_inspection_shows_the_words_and_the_neighbours(bench, server):
    server.set(1, "holding", 9, [0x4120, 0x0000, 0x43C3, 0xC000])
    devices = "- {id: 1, points: {t: {address: 10, type: float32}, u: {address: 13}, v: {address: 40011}}}"
    bus = await bench.open(server, devices).poll()
    found = await bus.source.inspect()
    assert bus.plan.points[0].address == "unit 1, holding 10, float32 ABCD"
    assert found[0].raw == "0000 43C3"
    assert found[0].alternatives.keys() == {"order: CDAB", "order: BADC", "order: DCBA", "address: 9", "address: 11"}
    assert [found[0].alternatives[key] for key in ("order: CDAB", "address: 9", "address: 11")] == [390, 10, 391.5]
    assert (found[1].raw, found[1].alternatives) == ("", {"address: 12": 0xC000})
    assert "often means holding 10" in bus.cause("v")


@pytest.mark.parametrize(
    ("kind", "sentinel", "raw"),
    [
        ("int16", "0x8000", [-32768]),
        ("int16", "65535", [-1]),
        ("uint16", "-1", [65535]),
        ("int32", "0xFFFFFFFF", [-1]),
        ("uint32", "0xFFFFFFFF", [4294967295]),
        ("float32", "0xC61C3C00", [-9999]),
        ("float32", "350.0", [350]),
        ("float32", "-999.9", [-999.9000244140625]),
        ("float32", "0xFFFFFFFF", []),
    ],
)
async def test_the_engine_gets_each_sentinel_as_the_raw_value(bench, server, kind, sentinel, raw):
    bus = bench.open(server, f"- {{id: 1, points: {{x: {{address: 0, type: {kind}, sentinel: {sentinel}}}}}}}")
    assert bus.settings("x").sentinel == raw


async def test_wide_sentinels_are_exact_and_nan_is_bad(bench, server):
    server.set(1, "holding", 0, words(">QQqq", 2**64 - 1, 2**64 - 2, -(2**63), 1 - 2**63))
    server.set(1, "holding", 16, [0xFFFF, 0xFFFF, 0x7F80, 0, 0x7F80, 1, 0xFFFF])
    bus = bench.open(
        server,
        """
        - id: 1
          points:
            a: {address: 0, type: uint64, sentinel: 18446744073709551615}
            b: {address: 4, type: uint64, sentinel: 18446744073709551615}
            c: {address: 8, type: int64, sentinel: [0, 0x8000000000000000]}
            d: {address: 12, type: int64, sentinel: 0x8000000000000000}
            nan: {address: 16, type: float32}
            infinite: {address: 18, type: float32}
            signalling: {address: 20, type: float32}
            flag: {address: 22, bit: 3, sentinel: 0xFFFF}
        """,
    )
    await bus.poll()
    assert {bus.quality(tag) for tag in ("a", "c", "nan", "infinite", "signalling", "flag")} == {"bad sentinel"}
    assert bus.values("b", "d") == [2.0**64, -(2.0**63)]
    assert bus.settings("b").sentinel == []


@pytest.mark.parametrize("order", ["ABCD", "CDAB"])
@pytest.mark.parametrize("high_word", [0x7F80, 0x7FC0, 0x7F81], ids=["infinite", "nan", "signalling"])
async def test_among_plain_floats_one_that_is_not_finite_is_bad_alone(bench, server, order, high_word):
    points = {f"f{address}": {"address": address, "type": "float32", "order": order} for address in (0, 2)}
    bus = bench.open(server, [{"id": 1, "points": points}])
    for word, value, quality in [(0x4020, 2.5, "good"), (high_word, None, "bad sentinel"), (0xC040, -3, "good")]:
        server.set(1, "holding", 0, [0x3FC0, 0, word, 0] if order == "ABCD" else [0, 0x3FC0, 0, word])
        await bus.poll()
        assert (bus.values("f0", "f2"), bus.quality("f2"), bus.held("f2")) == ([1.5, value], quality, False)


async def test_bits_and_bytes_of_one_register_take_one_read(bench, server):
    server.set(1, "holding", 4, [0x8005, 0x0001])
    points = {f"b{bit}": {"address": 4, "bit": bit} for bit in (0, 1, 2, 15)}
    points["b31"] = {"address": 4, "type": "int32", "bit": 31}
    points["high"] = {"address": 4, "type": "int8", "byte": "high"}
    bus = await bench.open(server, [{"id": 1, "points": points}]).poll()
    assert bus.values(*points) == [1, 0, 1, 1, 1, -128]
    assert server.asked() == [(1, 4, 2)]


@pytest.mark.parametrize(
    ("order", "wire"), [("", b"SHP1-7\0x"), ("BADC", b"HS1P7-\0\0"), ("CDAB", b"P1SH  -7"), ("DCBA", b"1PHS\0\n7-")]
)
async def test_a_string_has_its_own_order(bench, server, order, wire):
    server.set(1, "holding", 0, words("8s", wire))
    point = {"address": 0, "type": "string", "length": 4} | ({"order": order} if order else {})
    bus = await bench.open(server, [{"id": 1, "order": "DCBA", "points": {"model": point}}]).poll()
    assert (bus.readings.texts, bus.quality("model"), bus.plan.points[0].text) == ({0: "SHP1-7"}, "good", True)


@pytest.mark.parametrize(
    ("kind", "factor", "raw", "value"),
    [
        ("exponent", -1, 1234, 123.4),
        ("exponent", 2, 1234, 123400),
        ("decimals", 2, 1234, 12.34),
        ("decimals", -1, 1234, 12340),
        ("multiplier", -4, 1234, -4936),
        ("divisor", 8, 1234, 154.25),
        ("divisor", 0, 1234, None),
        ("exponent", 0x8000, 1234, None),
        ("exponent", -1, 0x8000, None),
    ],
)
async def test_value_and_factor_come_in_one_read(bench, server, kind, factor, raw, value):
    server.set(1, "holding", 0, [raw, 0, 0, factor])
    point = {"address": 0, "type": "int16", "sentinel": "0x8000", "factor": {"address": 3, "kind": kind}}
    bus = await bench.open(server, [{"id": 1, "max_block": 1, "points": {"x": point}}]).poll()
    assert (bus["x"], server.asked()) == (value, [(1, 0, 4)])


async def test_points_that_share_a_factor_each_use_the_one_of_their_own_read(bench, server):
    server.script = lambda request: request.registers([500, 500, 1] if request.count == 3 else [5000, 2])
    points = {f"r{at}": {"address": at, "factor": {"address": 2, "kind": "decimals"}} for at in (0, 1)}
    bus = await bench.open(server, [{"id": 1, "max_block": 2, "points": points}]).poll()
    assert (bus.values(*points), len(server.asked())) == ([50, 50], 2)


@pytest.mark.parametrize(
    ("status", "quality"),
    [
        (0x10, "good"),
        (0x02, "uncertain device-fault"),
        (0x03, "bad device-fault"),
        (0x20, "bad device-fault"),
        (None, "uncertain input-missing"),
    ],
)
async def test_a_status_word_sets_the_quality(bench, server, status, quality):
    server.set(1, "holding", 0, [7, 8])
    server.set(1, "input", 50, [] if status is None else [status])
    rule = {"table": "input", "address": 50, "bad": 1, "uncertain": 2, "bad_values": 32, "meaning": "no sensor"}
    points = {"x": {"address": 0, "status": rule}, "y": {"address": 1}}
    bus = await bench.open(server, [{"id": 1, "points": points}]).poll()
    assert (bus.quality("x"), bus.quality("y")) == (quality, "good")
    if quality.startswith("bad"):
        assert bus.cause("x") == f"the status at input 50 is 0x{status:04X}: no sensor"


async def test_bcd_with_a_digit_above_nine_or_a_sentinel_is_bad(bench, server):
    server.set(1, "holding", 0, [0x12A4, 0x9999, 0xFFFF, 9999])
    points = {f"r{at}": {"address": at, "type": "bcd16", "sentinel": ["9999", "0xFFFF"]} for at in range(4)}
    bus = await bench.open(server, [{"id": 1, "points": points}]).poll()
    assert [bus.quality(tag) for tag in points] == ["bad device-fault", *["bad sentinel"] * 2, "bad device-fault"]
    assert bus.cause("r0") == "a BCD digit is above 9"


async def test_registers_of_32_bits_beside_those_of_16(bench, either):
    cells = {7000 + index: words(">f", 12.5 + index) for index in range(100)}
    cells |= {6999: [7], 7100: [0x4009, 0x21FB], 7101: [0x5444, 0x2D18], 7102: [1, 2], 7103: [0xFFFF, 0xFFFF]}
    cells |= {7104: words(">4s", b"FT-1")}
    either.script = lambda request: request.registers(
        [word for at in range(request.count) for word in cells[request.address + at]]
    )
    floats = {f"f{index}": {"address": 7000 + index, "type": "float32"} for index in range(100)}
    others = {
        "narrow": {"address": 6999},
        "double": {"address": 7100, "type": "float64"},
        "scaled": {"address": 7102, "factor": {"address": 7103, "kind": "exponent"}},
        "faulty": {"address": 7000, "type": "float32", "status": {"address": 7102, "bad": "0x10000"}},
    }
    text = {"label": {"address": 7104, "type": "string", "length": 1}}
    bus = await bench.open(either, [{"id": 1, "wide_registers": "7000-7999", "points": floats | others | text}]).poll()
    assert bus.values(*floats) == [12.5 + index for index in range(100)]
    assert bus.values(*others) == [7, 3.141592653589793, 6553.8, None]
    assert bus.readings.texts[bus.columns["label"]] == "FT-1"
    assert sorted(either.asked()) == [(1, 6999, 1), (1, 7000, 62), (1, 7062, 43)]
    either.script = lambda request: request.registers(words(">2f", 12.5, 13.5))
    assert (await bus.source.inspect())[1].alternatives["address: 7000"] == 12.5
    unaware = await bench.open(either, [{"id": 1, "points": {"f0": floats["f0"]}}], timeout="200ms").poll()
    assert "set `wide_registers`" in unaware.cause("f0")


@pytest.mark.parametrize(
    ("wide", "point", "message"),
    [
        ("all", {"address": 0, "type": "int16"}, "does not fill a register"),
        ("1-9", {"address": 0, "type": "float32"}, "holding 0 to 1 lies only partly"),
        ("9-1", {"address": 0}, "no range of addresses"),
        ([7000, 7999], {"address": 0}, "write it as 7000-7999"),
        ([], {"address": 0, "type": "bcd16", "bit": 1}, "has no bit 1"),
        ([], {"address": 0, "type": "bcd16", "sentinel": 10000}, "does not fit"),
    ],
)
async def test_what_does_not_fit_a_wide_register_or_bcd_is_a_mistake(bench, server, wide, point, message):
    with pytest.raises(InputError, match=message):
        bench.open(server, [{"id": 1, "wide_registers": wide, "points": {"x": point}}])
