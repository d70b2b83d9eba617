"""Each preset against registers written by hand from the makers' tables, in standard units."""

import numpy as np
import pytest
from structlog.testing import capture_logs

from daq.core.block import Block
from daq.core.quality import level_name
from daq.core.units import parse_unit
from daq.engine.engine import Engine
from daq.runtime.plants import load_plant
from daq_modbus.presets import FOLDER, preset_names
from tests.support.environment import ROOT
from tests.support.modbus_server import words


def high(*values):
    return words(f">{len(values)}f", *values)


def low(*values):
    return [word for value in values for word in high(value)[::-1]]


def channels(values, suffix=""):
    return {f"ch{index}{suffix}": value for index, value in enumerate(values)}


def three_phases(name, values):
    return {f"{name}_l{phase}": value for phase, value in enumerate(values, 1)}


KIPP = {("input", 2): [1, 0x08, 1, 9123, 9100], ("input", 8): [-52, 241]}
KIPP_REST = {"body_temperature": -5.2, "supply_voltage": 24.1, "status": 8}
HUKSEFLUX = {"irradiance": 973.59, "body_temperature": -2.5, "sensor_resistance": 123.4, "serial_number": 2601}
KROHNE = {("input", 30000): high(2.5, 0.125, 98.5, 566.15, 820)}
KROHNE_VALUES = {"velocity": 2.5, "volume_flow": 0.125, "mass_flow": 98.5, "temperature": 293, "density": 820}
METER = three_phases("voltage", [230, 231, 232]) | three_phases("current", [1, 2, 3])
METER |= {"power": 1.5, "reactive_power": -0.25, "frequency": 50, "energy_imported": 5e6, "energy_exported": 12}

# Preset: (registers, expected values, [(one changed register, the point that it makes bad)]).
CASES = {
    "kipp-zonen-shp1": (
        KIPP,
        {"dni": 912.3, "dni_uncompensated": 910} | KIPP_REST,
        [(("input", 3, 1 << bit), "dni") for bit in (0, 1, 2, 4, 6)]
        + [(("input", 2, 5), "dni"), (("input", 4, 3), "dni")],
    ),
    "kipp-zonen-smp": (
        KIPP | {("input", 4): [-1, 91, 90]},
        {"irradiance": 910, "irradiance_uncompensated": 900} | KIPP_REST,
        [(("input", 3, 1), "irradiance")],
    ),
    "hukseflux-sr05": (
        {("holding", 2): [0x0001, 0x7C4F], ("holding", 6): [-250, 1234], ("holding", 40): [2601]},
        HUKSEFLUX,
        [],
    ),
    "hukseflux-sr05-pv": (
        {("holding", 4098): [0x0001, 0x7C4F], ("holding", 4102): [-250, 1234], ("holding", 4136): [2601]},
        HUKSEFLUX,
        [],
    ),
    "hukseflux-sr20-d2": (
        {("holding", 2): [0x0001, 0x7C4F, 0xFFFF, 0xFF9C, -250, 1234], ("holding", 40): [2601]},
        HUKSEFLUX | {"irradiance_uncompensated": -1},
        [],
    ),
    "moxa-e1260": ({("input", 1536): [-105, 1, 2, 3, 4, 3915]}, channels([-10.5, 0.1, 0.2, 0.3, 0.4, 391.5]), []),
    "advantech-adam-6015": (
        {
            ("holding", 0): [1, 13107, 26214, 39321, 52428, 65534, 1],
            ("holding", 200): [0x03A7] * 7,
            ("coil", 120): [0] * 7,
        },
        channels([400 / 65535, 80, 160, 240, 320, 400 - 400 / 65535, 400 / 65535]),
        [(("coil", 126, 1), "ch6"), (("holding", 201, 0x03A5), "ch1")],
    ),
    "advantech-adam-6015-float": (
        {("holding", 30): low(*range(290, 297)), ("holding", 100): [0] * 14},
        channels(range(290, 297)),
        [(("holding", 112, 8), "ch6")],
    ),
    "eletechsup-pta9b01": ({("holding", 0): [0xFF90, 956]}, {"temperature": -11.2, "resistance": 95.6}, []),
    "eletechsup-pta8d08": (
        {("holding", 0): range(-30, 50, 10), ("holding", 32): range(1000, 1080, 10)},
        channels(range(-3, 5)) | channels(range(100, 108), "_resistance"),
        [],
    ),
    "krohne-mfc400": (
        KROHNE | {("input", 30500): [0, 0, 4, 0, 0]},
        KROHNE_VALUES,
        [(("input", 30502, 0x80), "mass_flow"), (("input", 30503, 0x10), "temperature")],
    ),
    "krohne-mfc300": (KROHNE, KROHNE_VALUES, []),
    "tuf-2000m": (
        {
            ("holding", 0): low(36, 3.6, 1.25, 1482),
            ("holding", 32): low(60, 80),
            ("holding", 71): [0x8000],
            ("holding", 91): [0x0255],
            ("holding", 112): low(1234.5),
        },
        {"volume_flow": 0.01, "heat_flow": 1000, "velocity": 1.25, "sound_speed": 1482, "inlet_temperature": 60}
        | {"outlet_temperature": 80, "errors": 0x8000, "signal_quality": 85, "net_total": 1234.5},
        [(("holding", 71, 8), "volume_flow"), (("holding", 71, 0x1000), "inlet_temperature")],
    ),
    "endress-hauser-promass-100": (
        {
            ("holding", 2006): low(12.5, 36, 0, 0.5, 0, 293),
            ("holding", 2012): low(820),
            ("holding", 2100): [4, 0, 10, 0, 0, 0, 4, 0, 0],
        },
        {"mass_flow": 12.5, "volume_flow": 0.01, "density": 820, "temperature": 293},
        [(("holding", 2100, 6), "mass_flow"), (("holding", 2108, 2), "temperature")],
    ),
    "lambrecht-pro-14524": (
        {("input", 30001): [31, 25, 48, 12]},
        {"wind_speed": 3.1, "wind_speed_mean": 2.5, "wind_speed_max": 4.8, "wind_speed_min": 1.2},
        [(("input", 30001, 0xD8F1), "wind_speed")],
    ),
    "lambrecht-pro-14523": (
        {("input", 30201): [2705, 2650]},
        {"wind_direction": 270.5, "wind_direction_mean": 265},
        [(("input", 30201, 0xD8F1), "wind_direction")],
    ),
    "lufft-ws": (
        {("input", 5): [0x00FF], ("input", 10): [455, 0, 0, 0, 10132, 0, 0, 0, 1805]}
        | {("input", 31): [-35], ("input", 42): [52, 0, 91, 47]},
        {"humidity": 45.5, "relative_pressure": 1.0132, "wind_direction": 180.5, "air_temperature": -3.5}
        | {"wind_speed": 5.2, "wind_speed_max": 9.1, "wind_speed_mean": 4.7},
        [(("input", 5, 0x0100), "wind_speed"), (("input", 31, 32767), "air_temperature")],
    ),
    "eastron-sdm630": (
        {("input", 0): high(230, 231, 232, 1, 2, 3), ("input", 52): high(1500)}
        | {("input", 60): high(-250), ("input", 70): high(50, 5e6, 12)},
        METER,
        [],
    ),
    "schneider-iem3000": (
        {("holding", 3027): high(230, 231, 232), ("holding", 2999): high(1, 2, 3), ("holding", 3059): high(1.5)}
        | {("holding", 3067): high(-0.25), ("holding", 3109): high(50)}
        | {("holding", 3203): words(">qq", 5_000_000_000, 12_000)},
        METER,
        [],
    ),
}


def standard_value(bus, tag):
    settings, raw = bus.settings(tag), bus[tag]
    if bus.quality(tag) != "good" or raw in settings.sentinel:
        return None
    unit = parse_unit(settings.unit)
    return (raw * settings.scale + settings.offset) * unit.gain + unit.offset


@pytest.mark.parametrize("name", preset_names())
async def test_a_preset_reads_its_instrument(bench, server, name):
    cells, expected, faults = CASES[name]

    def restore():
        for (table, address), values in cells.items():
            server.set(1, table, address, values)

    restore()
    bus = await bench.open(server, [{"id": 1, "instrument": name}]).poll()
    tags = [point.tag for point in bus.plan.points if not point.diagnostic]
    assert {tag: standard_value(bus, tag) for tag in tags} == pytest.approx(expected, rel=1e-6)
    assert bus["bus.unit1.errors"] == 0
    for (table, address, value), tag in faults:
        restore()
        server.set(1, table, address, [value])
        await bus.poll()
        assert standard_value(bus, tag) is None


async def test_reads_with_side_effects(bench, server):
    """Kipp & Zonen's address 7 restarts a statistic, and Lambrecht's mean resets its extremes."""
    server.set(1, "input", 0, [0] * 10)
    server.set(2, "input", 30001, range(4))
    devices = [{"id": 1, "instrument": "kipp-zonen-shp1"}, {"id": 2, "instrument": "lambrecht-pro-14524"}]
    await bench.open(server, devices).poll()
    assert server.asked() == [(1, 2, 5), (1, 8, 2), (2, 30001, 1), (2, 30003, 1), (2, 30004, 1), (2, 30002, 1)]


def judged(bus, plant, tags):
    """The levels of quality that the engine gives the last poll's readings, at noon in June."""
    row = np.array([1718280000 * 10**9]), np.array([10**9]), bus.readings.values[None], bus.readings.quality[None]
    results, _ = Engine(plant).step(Block(tuple(bus.columns), *row))
    return {level_name(results.column(tag)[1][0]) for tag in tags}


ENDS = {"int16": (">h", -(2**15), 2**15 - 1), "int32": (">i", -(2**31), 2**31 - 1), "uint16": (">H", 2**16 - 1)}
ENDS |= {"int64": (">q", -(2**63), 2**63 - 1), "float32": (">f", -3.4028234e38, 3.4028234e38)}
# What the makers give as the ends of the scale, as the registers hold them.
SCALES = {"advantech-adam-6015": [0], "advantech-adam-6015-float": [-200, 400], "moxa-e1260": [-2000, 8500]}
SCALES |= {"eletechsup-pta9b01": [-200, 4000]}


@pytest.mark.parametrize("name", preset_names())
async def test_no_preset_reads_an_end_of_its_scale_as_good(bench, server, tmp_path, name):
    for (table, address), values in CASES[name][0].items():
        server.set(1, table, address, values)
    bus = await bench.open(server, [{"id": 1, "instrument": name}]).poll()
    (device,) = bus.plan.devices
    measured = [item for items in device.items.values() for item in items if bus.settings(item.tag).unit]
    plant = load_plant(tmp_path / "plant.yaml")
    assert judged(bus, plant, [item.tag for item in measured]) == {"good"}
    for end in range(4):
        changed = []
        for item in measured:
            layout, *ends = ENDS[item.field.type]
            ends += SCALES.get(name, []) if bus.settings(item.tag).unit == "degC" else []
            if end < len(ends):
                cells = words(layout, ends[end])
                server.set(1, item.field.table, item.field.address, cells[:: -1 if item.field.order == "CDAB" else 1])
                changed.append(item.tag)
        assert not changed or judged(await bus.poll(), plant, changed) == {"bad"}


@pytest.mark.parametrize("bit", [0, 1, 2])
@pytest.mark.parametrize(("name", "tag"), [("kipp-zonen-shp1", "dni"), ("kipp-zonen-smp", "irradiance")])
async def test_a_latched_status_bit_is_released_once_its_fault_has_passed(bench, either, name, tag, bit):
    """The sensor clears a bit when its discrete input is read, and sets it again at its next faulty measurement."""

    def clear_on_read(request):
        if request.function == 2 and request.address <= 2 + bit < request.address + request.count:
            either.set(1, "input", 3, [0x08])

    for (table, address), values in KIPP.items():
        either.set(1, table, address, values)
    either.set(1, "discrete", 2, [0, 0, 0])
    either.script = clear_on_read
    bus = bench.open(either, [{"id": 1, "instrument": name}])
    for _ in range(3):
        either.set(1, "input", 3, [0x08 | 1 << bit])
        assert (await bus.poll()).quality(tag) == "bad device-fault"
    either.asked()
    assert ((await bus.poll())[tag], either.asked()) == (912.3, [(1, 2, 5), (1, 8, 2)])


async def test_a_sensor_that_refuses_the_clearing_read_is_seldom_asked(bench, server):
    for (table, address), values in (KIPP | {("input", 3): [1]}).items():
        server.set(1, table, address, values)
    with capture_logs() as logs:
        bus = await bench.open(server, [{"id": 1, "instrument": "kipp-zonen-shp1"}]).poll(12)
    assert (server.asked().count((1, 2, 3)), bus.values("dni", "supply_voltage")) == (2, [None, 241])
    assert str(logs).count("cannot be cleared") == 1


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_names_its_source_and_is_documented(name):
    text = (FOLDER / f"{name}.yaml").read_text()
    assert "checked: not checked on hardware\nsource:\n  - " in text
    assert f"`{name}`" in (ROOT / "docs/installer/instruments.md").read_text()
