"""Order, ambiguity, daylight saving, and several files."""

import gzip
import random
import tracemalloc
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.errors import FileMistakes
from daq.core.quality import HELD, Reason, bad
from daq.core.times import MINUTE, SECOND, from_datetime, iso
from daq.tables import SeriesOptions, SpanRule, TimeOptions, merge, stream_series, streams
from daq.tables.layout import read_layout

START = datetime(2024, 6, 1, tzinfo=UTC)
MADRID = ZoneInfo("Europe/Madrid")


def at(minute):
    return f"{START + timedelta(minutes=minute):%F %T}"


def lines(minutes):
    return [f"{at(minute)},{minute}.5" for minute in minutes]


@pytest.fixture(params=["whole", "small pieces"])
def read(request, tmp_path, monkeypatch):
    """Reads files given as lists of lines; returns the block and the skipped records by line."""
    if request.param == "small pieces":
        monkeypatch.setattr(streams, "CHUNK_BYTES", 400)
        monkeypatch.setattr(merge, "BLOCK_CELLS", 14)

    def read(*files, header="time,x", columns=("x",), **options):
        paths, skipped = [], []
        for index, content in enumerate(files):
            paths.append(tmp_path / f"{index}.csv")
            paths[-1].write_bytes(content if isinstance(content, bytes) else "\n".join([header, *content, ""]).encode())
        blocks = stream_series(
            paths, {name: name for name in columns}, SeriesOptions(**options), skipped=skipped.append
        )
        return Block.join(list(blocks)), {mistake.line: mistake.message for mistake in skipped}

    return read


def minutes_of(block):
    return ((block.times - from_datetime(START)) / MINUTE).tolist()


@pytest.mark.parametrize("place", [0, 1, 20, 39, 40])
@pytest.mark.parametrize(
    "line",
    ["2099-01-01 00:00:00,1", "2000-01-01 00:00:00,1", "2024-06-01 25:00:00,1", "2024-06-01 00:1", '"2024-06,1', "é;?"],
)
def test_a_bad_record_costs_only_itself(read, place, line):
    rows = lines(range(40))
    block, skipped = read([*rows[:place], line, *rows[place:]])
    assert minutes_of(block) == list(range(40))
    assert block.values[:, 0].tolist() == [minute + 0.5 for minute in range(40)]
    assert list(skipped) == [place + 2]


def test_repeats_swaps_and_a_run_of_future_stamps(read):
    block, skipped = read(lines([0, 1, 1, 2, 4, 3, 5, 900, 901, 902, 6, 7, 8, 9, 2, 10]))
    assert minutes_of(block) == [0, 1, 2, 4, 5, 6, 7, 8, 9, 10]
    assert sorted(skipped) == [4, 7, 9, 10, 11, 16]
    assert "repeated" in skipped[4] and "out of order" in skipped[7]


def test_a_surplus_cell_is_never_read_under_another_name(read):
    block, skipped = read([*lines(range(5)), f"{at(5)},5,5", *lines([6])])
    assert (minutes_of(block), skipped) == (
        [0, 1, 2, 3, 4, 6],
        {7: "3 cells where 2 are expected; if the logger only appends them, set extra_cells: true"},
    )


def test_a_last_line_cut_within_its_number(read):
    text = "time,x\n" + "".join(f"{at(minute)},{390 + minute / 2:.2f}\n" for minute in range(8))
    assert len(read(text[:-1].encode())[0]) == 8
    block, skipped = read(text[:-5].encode())
    assert (len(block), skipped) == (7, {9: "the last line is cut off"})


def test_a_cut_archive_gives_what_it_holds(read):
    content = gzip.compress("\n".join(["time,x", *lines(range(300))]).encode())
    block, skipped = read(content[:-60])
    assert 200 < len(block) < 300 and block.values[-1, 0] == len(block) - 0.5
    assert "damaged or cut off" in skipped[len(block) + 2]


def test_cells_without_a_number(read):
    cells = ["1", "", "NAN", "-9999", "-999.0", "Err", "INF", "-998", "true"]
    block, skipped = read(
        [f"{at(minute)},{cell},7" for minute, cell in enumerate(cells)], header="time,x,y", columns="xy"
    )
    none, marker = bad(Reason.NO_DATA), bad(Reason.SENTINEL)
    assert block.quality[:, 0].tolist() == [0, none, none, marker, marker, bad(Reason.DAMAGED), none, 0, 0]
    assert block.values[3, 0] == -9999 and (block.values[:, 1] == 7).all()
    assert list(skipped) == [7]
    assert not read([f"{at(0)},-999"], markers=())[0].quality.any()


def test_numbers_are_rounded_correctly(read):
    numbers = np.random.default_rng(1).lognormal(0, 20, 50).tolist()
    assert read([f"{at(n)},{number!r}" for n, number in enumerate(numbers)])[0].values[:, 0].tolist() == numbers


@pytest.mark.parametrize(("separator", "mark", "end"), [(",", ".", ""), (";", ",", ";")])
def test_a_wide_file_with_blanks_groups_and_a_shifted_line(read, separator, mark, end):
    values = np.random.default_rng(2).normal(0, 300, (12, 40))
    values[3, 5], values[4, 39], values[6, 7] = np.nan, np.nan, 1234
    cells = [[repr(value).replace("nan", "").replace(".", mark) for value in row] for row in values.tolist()]
    cells[6][7] = "1.234" if mark == "," else "1234"
    rows = [separator.join([at(n), "note", *row]) + end for n, row in enumerate(cells)]
    rows.insert(9, rows[8].replace("00:08:00", "00:08:30") + (separator * (not end)) + "5")
    names = [f"c{n}" for n in range(40)]
    for count in (6, 9, 13):
        block, skipped = read(rows[:count], header=separator.join(["time", "text", *names]), columns=names[::-1])
        np.testing.assert_array_equal(block.values, values[:count, ::-1])
        assert list(skipped) == [11] * (count > 9)


def test_a_new_header_moves_the_columns(read):
    rows = [f"{at(n)},1,2" for n in range(20)] + ["time,y,z,x"] + [f"{at(n)},2,3,1" for n in range(20, 60)]
    block, skipped = read(rows, header="time,x,y", columns="xy")
    assert (block.values.tolist(), skipped) == ([[1, 2]] * 60, {})


def test_day_and_month_are_never_guessed(read):
    def day(text, hours=(10, 11)):
        return [f"{text} {hour}:00,1" for hour in hours]

    with pytest.raises(FileMistakes, match=r'0.csv:2: .*ambiguous.*format: "%d/%m/%Y %H:%M"'):
        read(day("01/02/2024") + day("03/02/2024"))
    with pytest.raises(FileMistakes, match="ambiguous"):
        read([f"01/{month:02}/2024,1" for month in range(1, 13)])
    with pytest.raises(FileMistakes, match="ambiguous"):
        read(day("01/02/2024", range(23)) + day("31/02/2024") + day("01/22/2024", [23]))
    for files, options, first in [
        ([day("01/02/2024")], {"time": TimeOptions(format="%m/%d/%Y %H:%M")}, "2024-01-02"),
        ([day("01/02/2024") + day("13/02/2024")], {}, "2024-02-01"),
        ([day("01/02/2024") + day("01/13/2024")], {}, "2024-01-02"),
        ([day("01/02/2024"), day("13/02/2024")], {}, "2024-02-01"),
        ([day("01/02/2024", (22, 23)), day("01/03/2024", (0, 1))], {}, "2024-01-02"),
        ([day("05/05/2024")], {}, "2024-05-05"),
    ]:
        assert iso(read(*files, **options)[0].times[0]).startswith(first)


def test_a_thousand_and_one_are_never_confused(read):
    rows = [f"{at(n)};{1 + n % 9}.250" for n in range(600)]
    with pytest.raises(FileMistakes, match=r"0.csv:2: '1.250' is ambiguous.*decimal"):
        read(rows, header="time;x")
    assert read(rows, header="time;x", decimal=",")[0].values[0, 0] == 1250
    assert read([*rows, f"{at(600)};0,5"], header="time;x")[0].values[0, 0] == 1250
    assert read([*rows, f"{at(600)};0.5"], header="time;x")[0].values[0, 0] == 1.25
    assert read(rows, [f"{at(600)};0.5"], header="time;x")[0].values[0, 0] == 1.25


def test_a_comma_separated_file_learns_no_decimal_comma_from_another(read):
    block, _ = read(f"time;x\n{at(0)};0,5\n".encode(), [f"{at(1)},1.250"])
    assert block.values[:, 0].tolist() == [0.5, 1.25]


def test_many_files_newest_first(read):
    block, skipped = read(*(lines(range(start, start + 20))[::-1] for start in range(0, 440, 20)))
    assert (minutes_of(block), skipped) == (list(range(440)), {})


def local_lines(moments, spelling="{},1"):
    return [spelling.format(f"{moment.astimezone(MADRID):%F %T}") for moment in moments]


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("step", [2, 30, 60])
@pytest.mark.parametrize("form", ["plain", "newest first", "long"])
def test_F38_local_time_through_both_changes(read, day, step, form):
    midnight = datetime.fromisoformat(day + "T00:00Z")
    moments = [midnight + timedelta(minutes=minute) for minute in range(-120, 240, step)]
    time = TimeOptions(zone=MADRID)
    if form == "long":
        block, skipped = read(
            local_lines(moments, "{0},x,1\n{0},y,1"), header="time,tag,value", columns="xy", time=time
        )
    else:
        block, skipped = read(local_lines(moments)[:: 1 if form == "plain" else -1], time=time)
    assert (block.times.tolist(), skipped) == (list(map(from_datetime, moments)), {})


@pytest.mark.parametrize(
    ("cuts", "lost"), [([0, 150], []), ([0, 100], []), ([0], range(50, 130)), ([0], range(100, 140))]
)
def test_files_and_gaps_that_start_within_the_repeated_hour(read, cuts, lost):
    start = datetime.fromisoformat("2024-10-26T23:00Z")
    minutes = [minute for minute in range(0, 240, 5) if minute not in lost]
    parts = [[m for m in minutes if a <= m < b] for a, b in zip(cuts, [*cuts[1:], 240], strict=True)]
    files = [local_lines(start + timedelta(minutes=m) for m in part) for part in parts if part]
    block, skipped = read(*files, time=TimeOptions(zone=MADRID))
    assert (((block.times - from_datetime(start)) // MINUTE).tolist(), skipped) == (minutes, {})


def test_a_time_that_spring_skips_is_reported(read):
    rows = [f"2024-03-31 {clock},1" for clock in ("01:30", "02:30", "03:30")]
    block, skipped = read(rows, time=TimeOptions(zone=MADRID))
    assert len(block) == 2 and "does not exist in Europe/Madrid" in skipped[3]


def test_overlapping_files_in_any_order(read):
    changed = [line.replace(",25.5", ",99") for line in lines(range(20, 50))]
    block, skipped = read(changed, lines(range(45, 60))[::-1], lines([m for m in range(30) if m != 22]))
    assert block.values[:, 0].tolist() == [minute + 0.5 for minute in range(60)]
    assert set(block.spans[1:]) == {MINUTE}
    assert "other values" in skipped[7] and "same values" in skipped[2] and 4 not in skipped


def test_a_column_that_only_some_files_have(read):
    block, skipped = read(lines([0, 1]), f"time,y,x\n{at(2)},7,2.5\n".encode(), columns="xy")
    np.testing.assert_array_equal(block.values, [[0.5, np.nan], [1.5, np.nan], [2.5, 7]])
    assert skipped == {0: "no column 'y' in this file"}


@pytest.mark.parametrize("stamp", ["instant", "start", "end"])
def test_the_split_into_files_does_not_matter(read, stamp):
    chance = random.Random(stamp)
    rows = lines(np.cumsum([chance.choice([1, 1, 1, 1, 2, 30]) for _ in range(90)]).tolist())
    whole, _ = read(rows, spans=SpanRule(stamp))
    split, skipped = read(rows[50:], rows[:1], rows[1:50:2], rows[2:50:2], spans=SpanRule(stamp))
    assert not skipped
    for name in ("times", "spans", "values", "quality"):
        np.testing.assert_array_equal(getattr(split, name), getattr(whole, name))


def test_long_form_holds_a_tag_between_its_records(read):
    rows = [f"{at(0)},x,1,Good", f"{at(1)},y,5,Good", f"{at(2)},x,2,Bad", f"{at(2)},x,3,Good"]
    block, skipped = read(rows, [f"{at(3)},x,4,Good"], header="time,tag,value,quality", columns="xy")
    np.testing.assert_array_equal(block.values, [[1, np.nan], [1, 5], [2, 5], [4, 5]])
    assert block.quality.tolist() == [[0, bad(Reason.NO_DATA)], [HELD, 0], [bad(Reason.DEVICE_FAULT), HELD], [0, HELD]]
    assert list(skipped) == [5]


def test_long_form_names_a_tag_that_is_spelt_nearly_as_a_wanted_one(read):
    rows = [f"{at(0)},T in,1", f"{at(1)},other,7", f"{at(1)},t  IN,2", f"{at(2)},T in ,3"]
    block, skipped = read(rows, header="time,tag,value", columns=["T in"])
    assert block.values.tolist() == [[1], [3]]
    assert list(skipped) == [4]
    assert "is not spelt as 'T in'" in skipped[4]


def test_long_form_takes_a_tag_whose_accent_is_stored_apart(read):
    block, skipped = read([f"{at(0)},débit,1", f"{at(1)},de\u0301bit,2"], header="time,tag,value", columns=["débit"])
    assert (block.values.tolist(), skipped) == ([[1], [2]], {})


def test_two_records_run_together_cost_only_themselves_in_a_short_file(read):
    block, skipped = read([f"{at(0)},1,2", f"{at(1)},3,4{at(2)},5,6", f"{at(3)},7,8"], header="time,x,y", columns="xy")
    assert (block.values.tolist(), list(skipped)) == ([[1, 2], [7, 8]], [3])


def test_tags_stamped_moments_apart_leave_no_gaps(read):
    rows = [f"{at(minute)}.{n:03},t{n},1" for minute in range(5) for n in range(12)]
    block, _ = read(rows, header="time,tag,value", columns=[f"t{n}" for n in range(12)], spans=SpanRule(scan=SECOND))
    assert block.spans.sum() == block.times[-1] - block.times[0]


def test_an_export_names_its_tags(tmp_path):
    (tmp_path / "a.csv").write_text("time,field.power,dni\n2024-06-01T00:00:00+00:00,,\n")
    assert read_layout(streams.Origin("a.csv", tmp_path / "a.csv")).header.names[1:] == ("field.power", "dni")


@pytest.mark.parametrize("direction", [1, -1])
def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch, direction):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 2**15)
    monkeypatch.setattr("daq.tables.order._IN_MEMORY_BYTES", 1)
    peaks = []
    for count in (100, 10_000, 100_000):
        (path := tmp_path / "a.csv").write_text(
            "time,x\n" + "".join(f"{1_700_000_000 + n},0.5\n" for n in range(count)[::direction])
        )
        tracemalloc.start()
        assert sum(map(len, stream_series([path], {"x": "x"}, skipped=pytest.fail))) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
