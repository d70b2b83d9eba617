"""What a file says about its own times, units and qualities is used, or else reported."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from daq.core.errors import FileMistakes
from daq.core.quality import is_usable, level_name
from daq.core.times import HOUR, MINUTE, iso
from daq.core.units import contradicts, heading_unit
from daq.tables import read_table
from tests.support.commands import daq
from tests.support.environment import shared
from tests.support.logfiles import logfile_plan, read_all

CASES = Path(__file__).parent / "cases"


def read(folder, content, points, **keys):
    (folder / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_all(logfile_plan(folder, "log.csv", points, **keys))


@pytest.mark.parametrize(
    ("case", "tag", "day", "expected"),
    [
        ("elapsed-time", "t_out", "2024-06-13", "08:00:00.500 61.5, 08:00:01.500 61.6, 08:00:02.500 61.7"),
        ("event-rows", "t_air", "2024-06-13", "08:00:00 21.5, 08:15:00 21.9, 08:30:00 22.4"),
        ("interval-stamps", "dni", "2024-06-13", "12:01:00 870, 12:02:00 876, 12:03:00 882"),
        ("long-form-not-found", "t_in", "2024-06-13", "08:00:00 61.5, 08:01:00 61.7"),
        (
            "no-year-over-new-year",
            "t_air",
            "2024-01-01",
            "23:58:00 1.5, 23:59:00 1.4, 00:00:00 1.3, 00:01:00 1.2, 00:02:00 1.1",
        ),
        ("nsrdb-refused", "dni", "2023-06-13", "19:00:00 950, 19:30:00 955, 20:00:00 948"),
        ("nsrdb-zone-in-header", "dni", "2023-06-13", "19:00:00 950, 19:30:00 955, 20:00:00 948"),
        ("quality-as-number", "t_in", "2024-06-13", "08:00:00 291.5, 08:01:00 , 08:02:00 291.7, 08:03:00 291.8"),
        ("quality-column-unseen", "t_in", "2024-06-13", "09:07:00 291.5, 09:08:00 , 09:09:00 291.7"),
        ("unit-in-cells", "t_out", "2024-06-13", "08:00:00 61.5, 08:01:00 62.1, 08:02:00 62.8"),
        ("zone-in-column-name", "t_air", "2024-06-13", "17:00:00 30, 17:10:00 31, 17:20:00 32"),
    ],
)
def test_an_export_replays_without_a_setting(tmp_path, case, tag, day, expected):
    replayed = daq("replay", CASES / case / "plant.yaml", "--data", tmp_path)
    assert replayed.status == 0
    assert "left out" not in replayed.out
    assert "daq:" not in replayed.err
    lines = daq("export", "--data", tmp_path, "--tags", tag).out.splitlines()[1:]
    assert ", ".join(line[11:].replace("+00:00,", " ") for line in lines) == expected
    assert lines[-1].startswith(day)


def test_a_unit_in_the_heading_that_differs_is_reported(tmp_path):
    replayed = daq("replay", CASES / "unit-in-heading-differs/plant.yaml")
    assert "log.csv:1: column 'Temp [°F]' is in °F by its heading, but is read as degC" in replayed.err
    assert "left out" not in replayed.out


@pytest.mark.parametrize("point", [{"unit": "degF"}, {"unit": "degC", "scale": 0.5556, "offset": -17.8}, {}])
def test_a_point_that_converts_the_stated_unit_is_not(tmp_path, point):
    assert read(tmp_path, "time,T [°F]\n2024-06-13 10:00,140\n", {"t": {"column": "T", **point}})[1] == []


@pytest.mark.parametrize(
    ("name", "below", "unit"),
    [
        ("POWER [KW]", [], "kW"),
        ("Temp, °F (LGR S/N: 1000001)", [], "°F"),
        ("cp (kJ/(kg K))", [], "kJ/(kg K)"),
        ("WS", ["meters/second", "Min"], "m/s"),
        ("Rain", ["", "Min"], None),
        ("T (in)", [], None),
        ("T_in (TT140.6)", [], None),
        ("Laser [mW]", [], None),
    ],
)
def test_the_unit_of_a_heading(name, below, unit):
    assert heading_unit(name, below) == unit


def test_which_units_contradict():
    assert all(contradicts(*pair) for pair in [("K", "degC"), ("m3/h", "kg/s"), ("kPa", "barg"), ("MW", "kW")])
    assert not any(contradicts(*pair) for pair in [("K", "delta_K"), ("bar", "barg"), ("°C", "degC"), ("V", "other:x")])


def test_a_cell_in_another_unit_is_never_taken_for_the_points(tmp_path):
    text = "time,P\n2024-06-13 10:00,900 W\n2024-06-13 10:01,1.2 kW\n"
    block, skipped = read(tmp_path, text, {"p": {"column": "P", "unit": "W"}})
    assert block.values[0, 0] == 900
    assert np.isnan(block.values[1, 0])
    assert [mistake.line for mistake in skipped] == [3]


def test_a_zone_that_the_plant_file_overrules_is_reported(tmp_path):
    text = "Time (UTC+02:00),a\n2024-06-13 10:00,1\n"
    block, skipped = read(tmp_path, text, {"a": "a"}, time={"timezone": "UTC"})
    assert iso(block.times[0]) == "2024-06-13T10:00:00+00:00"
    assert "its times are in UTC+02:00" in skipped[0].message
    assert read(tmp_path, text, {"a": "a"}, time={"timezone": "Europe/Madrid"})[1] == []


WONDERWARE = "Time,Tag,Value,Quality\n" + "".join(
    f"2024-06-13 10:0{row},TT1,{row},{code}\n" for row, code in enumerate((0, 1, 16, 0))
)


@pytest.mark.parametrize("column", ["TT1", "Value"])
def test_quality_codes_must_be_explained(tmp_path, column):
    with pytest.raises(FileMistakes, match=r"log.csv:3: 'Quality' holds codes such as '0' and '1'.* quality: "):
        read(tmp_path, WONDERWARE, {"t": column})
    block, _ = read(tmp_path, WONDERWARE, {"t": column}, quality={"column": "Quality", "good": 0, "uncertain": 16})
    assert list(map(level_name, block.quality[:, 0])) == ["good", "bad", "uncertain", "good"]


@pytest.mark.parametrize(
    ("heading", "records", "levels", "remarks"),
    [
        ("Quality", ["TT1,1,192", "TT1,2,216"], "good good", 0),
        ("Quality", ["TT1,1,Raw", "TT1,2,Interpolated"], "good good", 0),
        ("Quality", ["TT1,1,192", "TT1,,24"], "good bad", 0),
        ("Quality", ["TT1,1,0", "TT2,2,16", "TT1,3,0"], "good good", 1),
        ("OPCQuality", ["TT1,1,0", "TT1,2,0"], "good good", 1),
        ("Status", ["TT1,1,Auto", "TT1,2,Hand"], "good good", 1),
        ("Status", ["TT1,1,OK", "TT1,0,Failed", "TT1,3,Questionable"], "good bad uncertain", 0),
    ],
)
def test_codes_that_leave_no_reading_in_doubt_need_no_setting(tmp_path, heading, records, levels, remarks):
    lines = [f"2024-06-13 10:0{row},{record}" for row, record in enumerate(records)]
    block, skipped = read(tmp_path, "\n".join([f"Time,Tag,Value,{heading}", *lines, ""]), {"t": "TT1"})
    assert (" ".join(map(level_name, block.quality[:, 0])), len(skipped)) == (levels, remarks)


def test_longer_rows_are_kept_with_the_setting_that_the_message_names(tmp_path):
    text = (CASES / "rows-of-two-lengths/sent.txt").read_text()
    assert "extra_cells: true" in read(tmp_path, text, {"ghi": "4"})[1][0].message
    block, skipped = read(tmp_path, text, {"ghi": "4"}, extra_cells=True)
    assert (block.values[:, 0].tolist(), skipped) == ([205.5, 253.5, 319.5, 406.5, 480.5, 540.5], [])


def test_elapsed_seconds_count_from_the_start_that_is_given(tmp_path):
    text = "t,a\n0,1\n0.5,2\n1,3\n"
    with pytest.raises(FileMistakes, match="start: "):
        read(tmp_path, text, {"a": "a"})
    block, _ = read(tmp_path, text, {"a": "a"}, time={"start": "2024-06-13 10:00"}, zone="Europe/Madrid")
    assert [iso(time)[11:23] for time in block.times] == ["08:00:00+00:", "08:00:00.500", "08:00:01+00:"]


def test_a_newest_first_file_without_years_goes_back_into_the_year_before(tmp_path):
    text = "time,a\nJan 1 00:01,3\nJan 1 00:00,2\nDec 31 23:59,1\nDec 31 23:58,0\n"
    block, skipped = read(tmp_path, text, {"a": "a"}, time={"format": "%b %d %H:%M", "year": 2024})
    assert (iso(block.times[0]), len(block), skipped) == ("2023-12-31T23:58:00+00:00", 4, [])


def test_intervals_cover_their_first_minute_too(tmp_path):
    block, _ = read(tmp_path, (CASES / "interval-stamps/cams.csv").read_text(), {"a": "BNI"}, time={"stamp": "start"})
    assert (iso(block.times[0]), block.spans.tolist()) == ("2024-06-13T12:01:00+00:00", [MINUTE] * 3)


def test_a_tag_among_the_cells_leads_to_the_long_setting(tmp_path):
    with pytest.raises(FileMistakes, match=r"long: \{tag: 2,"):
        read(tmp_path, "time,Messpunkt,Zahl\n2024-06-13 10:00,TT1,5\n", {"t": "TT1"})


def test_a_models_unit_may_be_in_capitals(tmp_path):
    plant = shutil.copytree(CASES / "model-unit-upper-case", tmp_path / "plant") / "plant.yaml"
    daq("replay", plant, "--data", tmp_path / "data")
    assert "20,000  kWh" in daq("report", "losses", plant, "--data", tmp_path / "data", "--day", "2024-06-13").out


def test_a_point_list_of_only_headings_says_so():
    assert "has headings, but no rows" in daq("check", CASES / "point-list-only-headings/plant.yaml").err


@pytest.mark.parametrize("note", [b"ok\xff", "Süd".encode("cp1252")])
def test_a_stray_byte_does_not_garble_a_utf8_heading(tmp_path, note):
    text = "time,T °C,note\n2024-06-13 10:00,1,\n".encode() + b"2024-06-13 10:01,2," + note + b"\n"
    block, skipped = read(tmp_path, text, {"t": "T °C"})
    assert (block.values[:, 0].tolist(), skipped) == ([1, 2], [])


def test_lines_of_millions_of_commas_are_refused(tmp_path):
    text = b"time,a\n2024-06-13 10:00,1\n" + (b"," * 7_000_000 + b"\n") * 2
    with pytest.raises(FileMistakes, match=r"log.csv:3: a line has more cells than the limit"):
        read(tmp_path, text, {"a": "a"})
    with pytest.raises(FileMistakes, match=r"list.csv:3: a line has more cells than the limit"):
        read_table(text, "list.csv")


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # pvlib's own use of pandas
@pytest.mark.parametrize(
    ("file", "network", "column", "first", "total"),
    [
        ("surfrad-slv16001.dat", "surfrad", "dni", "2016-01-01T00:00", 8541),
        ("SRML-day-EUPO1801.txt", "srml", "ghi_0", "2018-01-01T08:00", 739),
    ],
)
def test_a_networks_file_is_read_by_name(tmp_path, file, network, column, first, total):
    block, skipped = read_all(
        logfile_plan(tmp_path, shared("data/irradiance-us") / file, {"a": column}, network=network)
    )
    assert (iso(block.times[0])[:16], len(block), skipped) == (first, 1440, [])
    assert block.values[is_usable(block.quality)].clip(0).sum() * MINUTE / HOUR == pytest.approx(total, abs=0.6)
