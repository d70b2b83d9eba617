"""From a log to its reports, its dashboard and a DataFrame, with no plant file to begin with."""

import json
import re
import shutil
import subprocess
import sys
from contextlib import closing
from datetime import date, timedelta
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import numpy as np
import pandas as pd
import pvlib
import pyarrow.parquet as pq
import pytest
import yaml

import daq as heliodaq
from daq.history import History
from tests.support.commands import daq
from tests.support.environment import ROOT, running, shared

SITE = ("--latitude", 39.1, "--longitude", -3.16)
ZONE = "Europe/Madrid"


def write_log(path, zone="UTC", stamp="start", days=14, first="2023-03-19"):
    """Hourly means of pvlib's clear sky, through the change to summer time, and a field that follows them."""
    minutes = pd.date_range(first, periods=days * 288, freq="5min", tz="UTC") + pd.Timedelta("150s")
    zenith = pvlib.solarposition.spa_python(minutes, 39.1, -3.16)["apparent_zenith"]
    dni = pvlib.clearsky.simplified_solis(90 - zenith)["dni"].resample("1h").mean()
    stamps = (dni.index + pd.Timedelta(hours=int(stamp == "end"))).tz_convert(zone).strftime("%Y-%m-%d %H:%M")
    columns = {"DNI [W/m²]": dni, "Air temp (°F)": 68.0, "Operator": "Ana", "5305-FT": 1.0}
    for part in ("NO", "SE"):
        columns |= {f"{part}.flow": 5 + dni / 20, f"{part}.t_in": 290.0, f"{part}.t_out": 288 + np.minimum(dni, 102)}
    pd.DataFrame(columns).set_axis(stamps).to_csv(path, index_label="time")
    return path


def init(folder, log, *more, site=SITE):
    outcome = daq("init", folder, "--from", log, *site, *more)
    assert outcome.status == 0, outcome.err
    return yaml.safe_load((folder / "plant.yaml").read_text())


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    folder = tmp_path_factory.mktemp("field")
    init(folder, write_log(folder / "log.csv"))
    with (folder / "plant.yaml").open("a") as plant:
        plant.write("signals:\n  clean: {manual: {default: 1}}\n  seen: {formula: clean * DNI}\n")
    replayed = daq("replay", folder / "plant.yaml", "--data", folder / "history")
    assert (replayed.status, "clock" in replayed.err) == (0, False)
    return folder


def test_the_plant_file_has_the_numeric_columns_and_the_field(field):
    text = (field / "plant.yaml").read_text()
    plant = yaml.safe_load(text)
    points, system = plant["sources"]["logger"]["points"], plant["systems"]["field"]
    assert list(points)[:4] == ["DNI", "Air_temp", "_5305_FT", "NO.flow"]
    assert points["Air_temp"] == {"column": "Air temp (°F)", "unit": "°F"}
    assert (plant["site"]["timezone"], plant["scan"], system["kind"]) == (ZONE, "1h", "trough")
    assert system["subfields"]["NO"].items() >= {"flow": "NO.flow", "inlet": "NO.t_in", "outlet": "NO.t_out"}.items()
    guesses = {line.split(":")[0].strip() for line in text.splitlines() if "# guess" in line}
    assert {"NO.flow", "fluid", "subfields"} <= guesses
    assert not {"DNI", "Air_temp", "time"} & guesses


@pytest.mark.parametrize(
    ("zone", "stamp", "expected"), [("UTC", "start", "UTC"), (ZONE, "start", ZONE), ("Etc/GMT-1", "end", "UTC+1")]
)
def test_the_sun_shows_the_zone_and_the_stamp(tmp_path, zone, stamp, expected):
    plant = init(tmp_path, write_log(tmp_path / "log.csv", zone, stamp, days=28, first="2023-03-12"))
    assert plant["sources"]["logger"]["time"] == {"timezone": expected, "stamp": stamp}


def test_reports_warn_of_guesses_until_the_key_is_deleted(field, tmp_path):
    assert "rest on guesses" in daq("report", "summary", field / "plant.yaml", "--data", field / "history").out
    lines = (field / "plant.yaml").read_text().splitlines(keepends=True)
    (tmp_path / "plant.yaml").write_text("".join(line for line in lines if "guessed:" not in line))
    assert (
        "Warning"
        not in daq(
            "report",
            "summary",
            tmp_path / "plant.yaml",
            "--data",
            field / "history",
            "--by",
            "month",
            "--from",
            "2023-03-20",
            "--to",
            "2023-04-01",
        ).out
    )


def test_a_wrong_zone_is_named_with_the_offsets_that_would_fit(field, tmp_path):
    plant, history = tmp_path / "plant.yaml", tmp_path / "history"
    plant.write_text((field / "plant.yaml").read_text().replace("{timezone: UTC, stamp: start}", "{stamp: start}"))
    replayed = daq("replay", plant, "--data", history)
    assert "The clock disagrees with the sun" in replayed.err
    assert "1 h later from 2023-03-19" in daq("replay", plant).err
    assert "1 h later from 2023-03-19" in replayed.err
    assert "2 h later from 2023-03-2" in replayed.err
    assert "The clock disagrees" in daq("report", "daily", plant, "--data", history, "--day", "2023-03-31").out
    as_json = daq("report", "summary", plant, "--data", history, "--json")
    assert (len(as_json.json()), "clock" in as_json.err) == (14, True)
    assert "clock" not in daq("report", "alarms", plant, "--data", history).out
    with pytest.warns(UserWarning, match="clock|guesses") as warned:
        heliodaq.read_report(history, "summary")
    assert "clock" in str(warned[0].message)


def test_an_hour_that_spills_into_a_month_does_not_count_that_month(tmp_path):
    init(tmp_path, write_log(tmp_path / "log.csv", days=29, first="2023-01-31"))
    daq("replay", tmp_path / "plant.yaml", "--data", tmp_path / "history")
    words = "report", "summary", tmp_path / "plant.yaml", "--data", tmp_path / "history", "--by", "month"
    assert "covers 100.0 %" in (text := daq(*words).out)
    assert "Data is missing" not in text
    assert [row["coverage"] for row in daq(*words, "--json").json()] == pytest.approx([23 / 744, 1, 1 / 743])


def test_what_the_log_leaves_open_is_given_with_source(tmp_path):
    (log := tmp_path / "log.csv").write_text("time,a\n01/02/2024 10:00,1\n01/02/2024 10:01,2\n")
    refused = daq("init", tmp_path, "--from", log, *SITE)
    assert (refused.status, "--source" in refused.err, (tmp_path / "plant.yaml").exists()) == (2, True, False)
    init(tmp_path, log, "--source", 'time: {format: "%d/%m/%Y %H:%M"}')
    assert "2024-02-01T10:00:00+01:00" in daq("replay", tmp_path / "plant.yaml").out


def test_any_heading_becomes_a_point_that_replays(tmp_path):
    names = ["a", "a", "sun.elevation", "and", "$(n) ${HOME}", "x: {y} #z", "", "温度 🌞\u200d", "logger.online", "3"]
    rows = [["time", *names], *([f"2024-06-13 10:0{row}", *map(str, range(10))] for row in range(3))]
    (log := tmp_path / "a $(log).csv").write_text("".join(",".join(row) + "\n" for row in rows))
    tags = list(init(tmp_path, log)["sources"]["logger"]["points"])
    assert daq("replay", tmp_path / "plant.yaml", "--data", tmp_path / "history").status == 0
    assert heliodaq.read(tmp_path / "history", tags).iloc[0].tolist() == list(range(10))


def test_a_log_in_long_form_gives_a_point_for_each_tag(tmp_path):
    (log := tmp_path / "log.csv").write_text("time,tag,value,unit\n2024-06-13 10:00,TT 1,5,°C\n2024-06-13 10:00,b,6,\n")
    points = init(tmp_path, log)["sources"]["logger"]["points"]
    assert points == {"TT_1": {"column": "TT 1", "unit": "°C"}, "b": {"column": "b"}}


def test_aste_is_found_to_be_in_utc_with_start_stamps_and_four_subfields(tmp_path):
    plant = init(tmp_path, shared("data/aste-1b/aste_1b_2016_january-june.csv"))
    assert plant["sources"]["logger"]["time"] == {"timezone": "UTC", "stamp": "start"}
    assert list(plant["systems"]["field"]["subfields"]) == ["NO", "NE", "SO", "SE"]
    assert len(plant["sources"]["logger"]["points"]) == 38


def test_fhw_is_found_to_be_a_flat_plate_field_in_kelvin(tmp_path):
    log = next(shared("data/fhw-arcon-south").glob("FHW__*.csv"))
    init(tmp_path, log, site=("--latitude", 47.0472, "--longitude", 15.4364))
    assert "clock" not in daq("replay", tmp_path / "plant.yaml", "--data", tmp_path / "history").err
    # The owners' figure, with their own fluid.
    assert heliodaq.read(tmp_path / "history", "field.power").sum().item() / 60 == pytest.approx(8426, rel=0.04)


# Python


def test_read_gives_standard_units_under_the_sites_times(field):
    frame = heliodaq.read(
        field / "history", ["Air_temp", "field.*.power", "field.efficiency"], "2023-03-26", date(2023, 3, 27)
    )
    assert list(frame) == ["Air_temp", "field.NO.power", "field.SE.power", "field.efficiency"]
    assert (str(frame.index.tz), len(frame)) == (ZONE, 24)  # Both midnights of a day of 23 hours.
    assert frame["Air_temp"].tolist() == pytest.approx([20] * 24)
    assert np.isnan(frame["field.efficiency"].iloc[0])
    assert frame.attrs["units"] == dict(zip(frame, ["degC", "kW", "kW", "fraction"], strict=True))
    assert "field.power" in heliodaq.read(field / "history")


def test_read_gives_qualities_and_means(field):
    frame = heliodaq.read(str(field / "history"), "DNI,field.efficiency", quality=True)
    assert frame.iloc[0, [1, 3]].tolist() == ["good", "bad not-applicable"]
    days = heliodaq.read(field / "history", "DNI", "2023-03-20", "2023-03-22", timedelta(1), quality=True)
    assert list(days) == ["DNI", "DNI:coverage", "DNI:uncertain"]
    logged = pd.read_csv(field / "log.csv", index_col=0).loc["2023-03-19 23:00":"2023-03-20 22:00"].iloc[:, 0]
    assert days.loc["2023-03-21 00:00+01:00", "DNI"] == pytest.approx(logged.mean())


def test_read_refuses_an_unknown_tag_and_gives_an_empty_period_its_columns(field):
    with pytest.raises(ValueError, match="did you mean 'DNI'"):
        heliodaq.read(field / "history", "dni")
    assert heliodaq.read(field / "history", "DNI", "2030-01-01", quality=True).shape == (0, 2)


@pytest.mark.filterwarnings("ignore:These figures rest on guesses")
def test_a_reports_tables_come_as_frames(field):
    table = heliodaq.read_report(field / "history", "summary", by="day", start="2023-03-20", end="2023-03-22")["field"]
    power = heliodaq.read(field / "history", "field.power", "2023-03-20T01:00", "2023-03-22")
    assert table["Thermal energy"].sum() == pytest.approx(power.sum().item())
    assert table.attrs["units"]["Thermal energy"] == "kWh"


@pytest.mark.filterwarnings("ignore:These figures rest on guesses")
def test_the_manuals_comparison_of_three_plants_runs(field, tmp_path, monkeypatch):
    for name in ("north", "south", "coast"):
        (tmp_path / name).symlink_to(field)
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/test-engineer/python.md").read_text())[1], names := {})
    assert (names["efficiency"].shape, names["power"].shape) == ((2, 3), (336, 3))


def test_parquet_carries_units(field, tmp_path):
    daq("export", "--data", field / "history", "--tags", "Air_temp", "--output", tmp_path / "a.parquet")
    assert pq.read_schema(tmp_path / "a.parquet").field("Air_temp").metadata == {b"unit": b"degC"}
    assert pd.read_parquet(tmp_path / "a.parquet").attrs["units"] == {"Air_temp": "degC"}


# Without a daemon


def test_the_logbook_works_without_a_daemon(field, tmp_path):
    history = shutil.copytree(field / "history", tmp_path / "history")
    (history / "daemon.json").write_text("left by a daemon that was killed")
    where, before = ("--data", history, "--by", "Ana"), heliodaq.read(history, "DNI")
    assert daq("log", "remark", "Rows washed", "--at", "2023-03-21T07:30", *where).status == 0
    assert "say with --at" in daq("log", "reading", "clean", "0.9", *where).err
    assert daq("log", "reading", "clean", "0.9", "--at", "2023-03-25", *where).status == 0
    assert "did you mean 'clean'" in daq("log", "reading", "claen", "0.9", *where).err
    assert [entry["kind"] for entry in daq("log", "list", "--data", history, "--json").json()] == ["remark", "reading"]
    assert "Rows washed" in daq("report", "daily", field / "plant.yaml", "--data", history, "--day", "2023-03-21").out
    assert heliodaq.read_events(history, kind="log.remark")["comment"].tolist() == ["Rows washed"]
    after = heliodaq.read(history, "DNI,seen")
    assert after["DNI"].equals(before["DNI"])
    assert after["seen"].tolist() == pytest.approx(after["DNI"] * np.where(after.index > "2023-03-25", 0.9, 1))


def test_view_serves_the_last_row_and_changes_nothing(field):
    history = field / "history"
    with History(history) as recorded:
        position = recorded.position()
    command = [sys.executable, "-m", "daq", "view", "--data", history, "--port", 0]
    with running(command, stdout=subprocess.PIPE, text=True) as viewer:
        url = viewer.stdout.readline().split()[1]

        def ask(path, body=None):
            with urlopen(Request(f"{url}api/v1/{path}", body, {"Content-Type": "application/json"})) as answer:
                return json.load(answer)

        value = ask("values")["Air_temp"]
        assert (value["value"], value["time"]) == (pytest.approx(20), "2023-04-02T00:00:00+00:00")
        assert ask("session")["role"] == "viewer"
        assert not (history / "daemon.json").exists()
        with pytest.raises(HTTPError) as refusal:
            ask("logbook/remark", b'{"by": "Ana", "comment": "hello"}')
        with closing(refusal.value):
            assert (refusal.value.code, "daq log" in json.load(refusal.value)["error"]) == (403, True)
    assert viewer.returncode == 0
    with History(history) as recorded:
        assert recorded.position() == position
