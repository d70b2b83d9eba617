import numpy as np
import pytest

from daq.core.times import MINUTE, iso
from daq.history import HistoryWriter
from tests.support.commands import daq
from tests.support.daemon import exported, journal
from tests.support.plants import NOON, SITE, plant_text

SECTIONS = """\
signals:
  total: {formula: integral(t)}
alarms:
  hot: {when: t > 400, clear: t < 395}
"""
LIVE = f"""\
version: 1
{SITE}
sources:
  bus:
    driver: modbus
    url: tcp://127.0.0.1:5020
    devices: [{{id: 1, points: {{t: {{table: input, address: 0, type: float32, unit: K, range: [0, 500]}}}}}}]
{SECTIONS}"""
CELSIUS = [390, 401, 390, 900, 403, 390, 391, 392]


def write_log(path, values, first=0):
    lines = [f"{iso(NOON + (first + row) * MINUTE)},{value + 273.15}" for row, value in enumerate(values)]
    path.write_text("\n".join(["time,t", *lines, ""]))
    return path


@pytest.fixture
def plant(tmp_path):
    write_log(tmp_path / "log.csv", CELSIUS)
    (tmp_path / "plant.yaml").write_text(plant_text(SECTIONS, t="unit: K, range: [0, 500]"))
    return tmp_path / "plant.yaml"


def numbers(data, tag):
    return np.array([float(row[tag] or "nan") for row in exported(data, tag)])


def test_one_row_per_row_and_a_second_replay_stores_nothing(plant, tmp_path):
    first = daq("replay", plant, "--data", tmp_path / "h", "--json").json()
    events = journal(tmp_path / "h")
    second = daq("replay", plant, "--data", tmp_path / "h", "--json").json()
    assert (first["rows"], first["alarms"]["hot"], second["rows"], second["already_held"]) == (8, 2, 0, 8)
    np.testing.assert_allclose(numbers(tmp_path / "h", "t"), [390, 401, 390, np.nan, 403, 390, 391, 392])
    assert journal(tmp_path / "h") == events


def test_a_replay_under_a_changed_plant_says_that_held_rows_keep_their_results(plant, tmp_path):
    for _ in range(2):
        assert "daq recalc" not in daq("replay", plant, "--data", tmp_path / "h").err
    plant.write_text(plant.read_text().replace("integral(t)", "integral(2 * t)"))
    assert "daq recalc" in daq("replay", plant, "--data", tmp_path / "h").err


def test_files_replayed_one_after_the_other_give_the_same_totals(plant, tmp_path):
    early, late = write_log(tmp_path / "a.csv", CELSIUS[:5]), write_log(tmp_path / "b.csv", CELSIUS[5:], 5)
    for file in (early, late):
        assert daq("replay", plant, "--data", tmp_path / "h", file).status == 0
    assert numbers(tmp_path / "h", "total")[-1] == pytest.approx(60 * (401 + 390 + 403 + 390 + 391 + 392))


def test_conflicting_rows_are_refused_and_nothing_changes(plant, tmp_path):
    daq("replay", plant, "--data", tmp_path / "h")
    refused = daq("replay", plant, write_log(tmp_path / "other.csv", [390, 402] + [390] * 10), "--data", tmp_path / "h")
    assert refused.status == 2
    assert "another row at 2024-06-21T14:01:00+02:00" in refused.err
    assert len(numbers(tmp_path / "h", "t")) == 8


def test_a_folder_in_use_is_refused(plant, tmp_path):
    with HistoryWriter(tmp_path / "h"):
        refused = daq("replay", plant, "--data", tmp_path / "h")
    assert (refused.status, "in use" in refused.err) == (2, True)


@pytest.mark.parametrize("options", [["--raw"], [], ["--quality"], ["--tags", "t"]])
def test_an_export_replays_in_place_of_live_sources_without_converting_twice(plant, tmp_path, options):
    daq("replay", plant, "--data", tmp_path / "h")
    assert daq("export", "--data", tmp_path / "h", "--output", tmp_path / "export.csv", *options).status == 0
    (tmp_path / "live.yaml").write_text(LIVE)
    outcome = daq("replay", tmp_path / "live.yaml", tmp_path / "export.csv", "--data", tmp_path / "again")
    assert outcome.status == 0, outcome.err
    for tag in ("t", "total"):
        np.testing.assert_allclose(numbers(tmp_path / "again", tag), numbers(tmp_path / "h", tag))


def test_a_raw_export_keeps_a_rejection_by_the_device(tmp_path):
    (tmp_path / "live.yaml").write_text(LIVE)
    rows = [
        f"{iso(NOON + row * MINUTE)},600,{quality}" for row, quality in enumerate(["good", "bad device-fault", "good"])
    ]
    (tmp_path / "export.csv").write_text("\n".join(["time,t:raw,t:quality", *rows, ""]))
    daq("replay", tmp_path / "live.yaml", tmp_path / "export.csv", "--data", tmp_path / "h")
    np.testing.assert_allclose(numbers(tmp_path / "h", "t"), [326.85, np.nan, 326.85])


def test_a_trial_says_how_many_alarms_a_changed_limit_would_have_raised(plant, tmp_path):
    daq("replay", plant, "--data", tmp_path / "h")
    plant.write_text(plant.read_text().replace("t > 400", "t > 402"))
    outcome = daq("replay", plant, tmp_path / "h")
    assert "1  hot (recorded: 2)" in outcome.out
    assert "Nothing was stored" in outcome.out


def test_a_broken_record_is_counted_and_named_by_its_line(plant, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(log.read_text().replace("2024-06-21T12:05:00+00:00", "garbage"))
    outcome = daq("replay", plant, "--json")
    assert (outcome.json()["rows"], outcome.json()["left_out"]) == (7, 1)
    assert "log.csv:7" in outcome.err


def test_a_repeated_record_is_named_in_the_sites_time(plant, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(log.read_text().replace("12:05:00+00:00", "12:04:00+00:00"))
    assert "the time 2024-06-21T14:04:00+02:00 is repeated" in daq("replay", plant).err


def test_gaps_are_counted(plant, tmp_path):
    assert "gap" not in daq("replay", plant).out
    logs = tmp_path / "log.csv", write_log(tmp_path / "later.csv", CELSIUS, first=60)
    assert "1 gap between rows" in daq("replay", plant, *logs).out


def test_a_plant_without_logs_says_what_to_replay(tmp_path):
    (tmp_path / "live.yaml").write_text(LIVE)
    outcome = daq("replay", tmp_path / "live.yaml", "--data", tmp_path / "h")
    assert (outcome.status, "no logfile source" in outcome.err, (tmp_path / "h").exists()) == (2, True, False)
