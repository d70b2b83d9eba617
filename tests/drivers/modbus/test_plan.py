"""What a plant file's Modbus source means, and its mistakes."""

import subprocess
import sys

import pytest

from daq.runtime.plants import load_plant, read_plant
from tests.support.modbus_bench import write_plant

URL = "tcp://127.0.0.1:5020"
ONE_POINT = "- {id: 1, points: {x: {address: 0}}}"


def mistakes(folder, devices, url=URL):
    return [(mistake.line, mistake.message) for mistake in read_plant(write_plant(folder, url, devices)).mistakes]


def points(folder, devices):
    return {point.tag: point for point in load_plant(write_plant(folder, URL, devices)).sources["bus"].points}


def test_tags_and_the_links_that_they_depend_on(tmp_path):
    found = points(
        tmp_path,
        """
        - {id: 1, name: pyr_a, instrument: kipp-zonen-shp1}
        - {id: 3, points: {flow: {table: holding, address: 10, type: float32, order: CDAB, unit: kg/s}}}
        """,
    )
    links = {"pyr_a.dni": "bus.pyr_a", "flow": "bus.unit3", "bus.unit3.online": "bus", "bus.online": ""}
    assert {tag: found[tag].link for tag in links} == links
    assert found["flow"].address == "unit 3, holding 10, float32 CDAB"


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("tcp://Gateway.example", "tcp://gateway.example:502"),
        ("'rtu+tcp://[::1]:4001/'", "rtu+tcp://[::1]:4001"),
        ("serial:///dev/ttyUSB0", "serial:///dev/ttyUSB0?baud=19200&parity=E&stopbits=1"),
        ("serial://ttyB?stopbits=2&parity=none&baud=9600", "serial://{}/ttyB?baud=9600&parity=N&stopbits=2"),
    ],
)
def test_addresses(tmp_path, url, address):
    assert load_plant(write_plant(tmp_path, url, ONE_POINT)).sources["bus"].address == address.format(tmp_path)


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("127.0.0.1:502", "not a Modbus address"),
        ("tcp://:502", "no valid host"),
        ("tcp://a..b:502", "no valid host"),
        ("tcp://host:70000", "1 to 65535"),
        ("tcp://host:502/3", "only a host and a port"),
        ("tcp://me:hunter2@host", "only a host and a port"),
        ("serial://dev/ttyUSB0", "three slashes"),
        ("serial:///dev/ttyUSB0?baudrate=9600", "did you mean 'baud'"),
        ("serial:///dev/ttyUSB0?baud=fast", "baud must be"),
        ("serial:///dev/ttyUSB0?parity=X", "parity must be"),
    ],
)
def test_bad_addresses(tmp_path, url, message):
    [(line, text)] = mistakes(tmp_path, ONE_POINT, url)
    assert (line, message in text, "hunter2" in text) == (6, True, False)


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ("type: int16", "`address` is missing"),
        ("address: 400011", "often means holding 10"),
        ("address: 65535, type: float32", "past the last address"),
        ("address: 0, table: coil, type: int16", "single bits"),
        ("address: 0, bit: 16", "no bit 16"),
        ("address: 0, type: float32, bit: 1", "no bit 1"),
        ("address: 0, type: bool", "needs `bit`"),
        ("address: 0, type: string", "needs its `length`"),
        ("address: 0, length: 2", "`length` does not apply"),
        ("address: 0, sentinel: 0xFFFFFFFF", "0xFFFFFFFF does not fit"),
        ("address: 0, sentinel: 3276.7", "does not fit"),
        ("address: 0, type: float16, sentinel: 1e9", "does not fit"),
        ("address: 0, factor: {address: 200, kind: exponent}", "one read"),
        ("address: 0, type: int32, factor: {address: 1, kind: exponent}", "inside the value"),
        ("address: 0, status: {address: 1}", "a status needs"),
        ("address: 0, status: {address: 1, bad: 0x10000}", "does not fit the status"),
        ("address: 0, interval: 100ms", "shorter than the source's interval, 1s"),
    ],
)
def test_bad_points(tmp_path, point, message):
    [(line, text)] = mistakes(tmp_path, f"- id: 1\n  points:\n    ok: {{address: 9}}\n    x: {{{point}}}")
    assert (line, message in text) == (11, True), text


def test_bad_devices_are_reported_together(tmp_path):
    devices = """
        - {id: 1, instrument: kipp-zonen-shp}
        - {id: 2, name: b, instrument: kipp-zonen-shp1, pick: [dnii]}
        - {id: 3, name: c, instrument: kipp-zonen-shp1, points: {dnii: {scale: 2}}}
        - {id: 4}
        - {id: 5, instrument: absent.yaml}
        - {id: 0, points: {x: {address: 0}}}
        - {id: 0, points: {y: {address: 0}}}
    """
    expected = ["'kipp-zonen-shp1'?", "'dni'?", "'dni'?", "nothing to read", "cannot read", "broadcast", "the id 0"]
    found = sorted(mistakes(tmp_path, devices, "rtu+tcp://127.0.0.1:5020"))
    assert [line for line, _ in found] == list(range(8, 15)), found
    assert all(part in text for part, (_, text) in zip(expected, found, strict=True)), found


def test_a_device_picks_changes_and_adds_to_a_preset(tmp_path):
    found = points(
        tmp_path,
        """
        - id: 1
          instrument: tuf-2000m
          order: ABCD
          pick: velocity
          points: {volume_flow: {unit: l/min}, hours: {address: 104, type: uint32}}
        """,
    )
    assert [tag for tag, point in found.items() if not point.diagnostic] == ["volume_flow", "velocity", "hours"]
    assert found["volume_flow"].address == "unit 1, holding 0, float32 ABCD"
    assert (found["volume_flow"].settings.unit, found["volume_flow"].settings.status[0].bad) == ("l/min", 0x3F)


def test_a_users_instrument_file_is_kept_with_the_plant_and_has_its_own_lines(tmp_path):
    (tmp_path / "meter.yaml").write_text("table: input\norder: CDAB\npoints:\n  flow: {address: 4, type: float32}\n")
    plant = load_plant(write_plant(tmp_path, URL, "- {id: 7, name: m, instrument: meter.yaml}"))
    assert (plant.points[0].tag, plant.points[0].address) == ("m.flow", "unit 7, input 4, float32 CDAB")
    assert "meter.yaml" in plant.files

    (tmp_path / "meter.yaml").write_text("points:\n  flow: {adress: 4}\n")
    [mistake] = read_plant(tmp_path / "plant.yaml").mistakes
    assert (mistake.file, mistake.line) == ("meter.yaml", 2)


def test_planning_does_not_load_pymodbus(tmp_path):
    plant = write_plant(tmp_path, URL, ONE_POINT)
    code = f"import sys, daq.runtime.plants as l; l.load_plant({str(plant)!r}); sys.exit('pymodbus' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
