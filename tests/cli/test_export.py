from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.parquet as pq
import pytest

from daq.core.quality import HELD, Reason, bad, uncertain
from daq.core.tags import TagInfo
from daq.core.times import HOUR, MILLISECOND, parse_time
from tests.support.commands import daq
from tests.support.histories import append, block, writer_of


@pytest.fixture
def export(tmp_path):
    """Runs the command while a writer has the history open."""
    tags = ["dni", TagInfo("field.inlet", origin="point"), TagInfo("field.power")]
    raw = block({"dni": [8001, -9999, 8003], "field.inlet": [290, 291, 292]})
    results = block({"dni": [8001 * 0.1, np.nan, 800.3], "field.inlet": [290, 291, 292], "field.power": [1, 2, 6]})
    raw.quality[1, 0] = bad(Reason.DEVICE_FAULT)
    results.quality[0, 2], results.quality[2, 2] = uncertain(Reason.EXTRAPOLATED), HELD
    with writer_of(tmp_path / "data", tags, zone=ZoneInfo("Europe/Madrid")) as writer:
        writer.append(raw, results)
        yield lambda *words: daq("export", "--data", tmp_path / "data", *words)


def test_all_tags_and_a_bad_value_is_an_empty_cell(export):
    assert export().out.splitlines() == [
        "time,dni,field.inlet,field.power",
        "2024-06-01T00:00:01+00:00,800.1,290,1",
        "2024-06-01T00:00:02+00:00,,291,2",
        "2024-06-01T00:00:03+00:00,800.3,292,6",
    ]


def test_patterns_and_an_inclusive_period_in_the_sites_zone(export):
    done = export("--tags", "field.power, field.*", "--from", "2024-06-01 02:00:02", "--to", "2024-06-01T00:00:02Z")
    assert done.out.splitlines() == ["time,field.power,field.inlet", "2024-06-01T00:00:02+00:00,2,291"]


def test_quality(export):
    lines = export("--tags", "dni,field.power", "--quality").out.splitlines()
    assert [line.partition(",")[2] for line in lines] == [
        "dni,dni:quality,field.power,field.power:quality",
        "800.1,good,1,uncertain extrapolated",
        ",bad no-reply,2,good",
        "800.3,good,6,good held",
    ]


def test_raw_readings_include_rejected_ones(export):
    lines = export("--raw").out.splitlines()
    assert lines[0] == "time,dni:raw,dni:quality,field.inlet:raw,field.inlet:quality"
    assert lines[2] == "2024-06-01T00:00:02+00:00,-9999,bad device-fault,291,good"


def test_intervals(export, monkeypatch):
    monkeypatch.setattr("daq.history.export._INTERVALS_AT_ONCE", 1)
    assert export("--tags", "field.power", "--interval", "2s", "--quality").out.splitlines() == [
        "time,field.power,field.power:min,field.power:max,field.power:coverage,field.power:uncertain",
        "2024-06-01T00:00:02+00:00,1.5,1,2,1,0.5",
        "2024-06-01T00:00:04+00:00,6,6,6,0.5,0",
    ]


def test_the_autumn_change_has_25_hours(tmp_path):
    with writer_of(tmp_path, ["a"], zone=ZoneInfo("Europe/Madrid")) as writer:
        append(writer, block({"a": np.arange(49)}, parse_time("2024-10-27T00:00+02:00"), HOUR))
    assert daq("export", "--data", tmp_path, "--interval", "1d").out.splitlines()[1:] == [
        "2024-10-27T23:00:00+00:00,12,0,24,1",
        "2024-10-28T23:00:00+00:00,36.5,25,48,1",
    ]
    assert len(daq("export", "--data", tmp_path, "--interval", "1h", "--to", "2024-10-28").out.splitlines()) == 1 + 25
    assert "daylight-saving" in daq("export", "--data", tmp_path, "--from", "2024-10-27T02:30").err


def test_fractions_of_a_second_have_one_width(tmp_path):
    with writer_of(tmp_path, ["a"]) as writer:
        append(writer, block({"a": [1, 2]}, step=500 * MILLISECOND))
    assert daq("export", "--data", tmp_path).out.split()[1:] == [
        "2024-06-01T00:00:00.500+00:00,1",
        "2024-06-01T00:00:01.000+00:00,2",
    ]


def test_files(export, tmp_path):
    assert export("--output", tmp_path / "out.csv").out == ""
    assert (tmp_path / "out.csv").read_text() == export().out
    assert export("--tags", "dni", "--quality", "--output", tmp_path / "out.parquet").status == 0
    table = pq.read_table(tmp_path / "out.parquet").to_pydict()
    assert table["time"][0] == datetime(2024, 6, 1, 0, 0, 1, tzinfo=UTC)
    assert (table["dni"], table["dni:quality"]) == ([8001 * 0.1, None, 800.3], ["good", "bad no-reply", "good"])
    assert "own files" in export("--output", tmp_path / "data" / "history.db").err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "out.csv", "out.parquet"]


def test_an_empty_period_says_where_the_rows_are(export):
    done = export("--tags", "dni", "--from", "2025-01-01")
    assert (done.status, done.out) == (0, "time,dni\n")
    assert "2024-06-01T00:00:03+00:00" in done.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--tags", "field.powr"], "no tag 'field.powr'; did you mean 'field.power'?"),
        (["--tags", "loop*"], "no tag fits 'loop*'"),
        (["--tags", ","], "names no tag"),
        (["--tags", "field.power", "--raw"], "has no raw readings"),
        (["--from", "yesterday"], "is not a time"),
        (["--from", "2024-06-02", "--to", "2024-06-01"], "is after --to"),
        (["--interval", "0s"], "at least 1ms"),
        (["--interval", "10"], "is not a duration"),
        (["--output", "no/such/folder.csv"], "its folder does not exist"),
    ],
)
def test_mistakes(export, words, message):
    done = export(*words)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize("command", [["export"], ["events"], ["verify"], ["backup", "copy"]])
def test_a_missing_history_is_not_created(tmp_path, command):
    done = daq(*command, "--data", tmp_path / "typo")
    assert done.status == 2
    assert "there is no history in" in done.err
    assert not (tmp_path / "typo").exists()
