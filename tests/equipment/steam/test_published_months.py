"""The daily rows of FWDC-TR-84-39 become the sensor log that would have given them, which is then replayed."""

import csv
import json

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.support.commands import daq
from tests.support.environment import shared

GJ, POUND = 1e3 / 3.6, 0.45359237
APERTURE, FLOW, CP, BOILER_LOSS, STEP = 929, 3.0, 2200, 60, 1800
DOWN_FOR_REPAIRS = "1983-01-06"
UNITS = {"dni": "W/m2", "flow": "kg/s", "p": "MPag", "aux": "kW", "repair": None}
UNITS |= dict.fromkeys(("t_in", "t_out", "b_in", "b_out", "feed", "air"), "degC")
SYSTEM = {"kind": "process-steam", "aperture": APERTURE, "axis_tilt": 10, "fluid": "oil", "dni": "dni", "flow": "flow"}
SYSTEM |= {"inlet": "t_in", "outlet": "t_out", "ambient": "air", "parasitic": "aux", "down": "repair"}
BOILER = {"inlet": "b_in", "outlet": "b_out", "pressure": "p", "steaming": "p > 10.2", "feedwater_temperature": "feed"}


def day_of_readings(day):
    """The boiler warms from 10:00 to 11:00 and steams until 15:00. The sun's geometry is pvlib's."""
    joules = {key.removesuffix("_GJ"): 1e9 * float(value) for key, value in day.items() if key != "date"}
    ends = pd.date_range(f"{day['date']}T00:30-05:00", periods=48, freq="30min")
    hour = np.arange(48) / 2
    warming, steaming = (hour >= 10) & (hour < 11), (hour >= 11) & (hour < 15) & (joules["delivered"] > 0)
    sun = pvlib.solarposition.get_solarposition(ends - pd.Timedelta("15min"), 34.77, -84.97)
    angle = pvlib.tracking.singleaxis(sun.apparent_zenith, sun.azimuth, 10, 180, backtrack=False)["aoi"].to_numpy()
    lit = (hour >= 9) & (hour < 17)
    to_boiler = warming * joules["nonoperating_loss"] / 3600
    to_boiler += steaming * (joules["delivered"] / (4 * 3600) + BOILER_LOSS * (185.3 - 15))
    running = (warming | steaming) & (joules["collected"] > 0)
    piping = (joules["collected"] - to_boiler.sum() * STEP) / max(running.sum(), 1) / STEP
    boiler_in, pipe_drop = 190 + to_boiler / FLOW / CP, piping / 2 / FLOW / CP
    return pd.DataFrame(
        {
            "time": [end.isoformat() for end in ends],
            "dni": lit * joules["incident"] / (APERTURE * STEP * np.cos(np.radians(angle[lit])).sum()),
            "flow": FLOW * running,
            "t_in": 190 - pipe_drop,
            "t_out": boiler_in + pipe_drop,
            "b_in": boiler_in,
            "b_out": 190,
            "p": np.where(steaming, 1.03, 0.4),
            "feed": 96,
            "air": 15,
            "aux": joules["parasitic"] / 86400e3,
            "repair": int(day["date"] == DOWN_FOR_REPAIRS),
        }
    )


@pytest.fixture(scope="module")
def days():
    with shared("reference/process_steam_days.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def report(days, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dalton")
    pd.concat(map(day_of_readings, days)).to_csv(folder / "log.csv", index=False)
    points = {name: {"column": name} | ({"unit": unit} if unit else {}) for name, unit in UNITS.items()}
    plant = {
        "version": 1,
        "site": {"name": "Dalton", "latitude": 34.77, "longitude": -84.97, "elevation": 0, "timezone": "UTC-5"},
        "sources": {"log": {"driver": "logfile", "path": "log.csv", "time": {"stamp": "end"}, "points": points}},
        "fluids": {"oil": {"cp": CP}},
        "systems": {"dow": SYSTEM | {"boiler": BOILER | {"loss_coefficient": BOILER_LOSS}}},
    }
    (folder / "plant.yaml").write_text(json.dumps(plant, indent=1))
    where = folder / "plant.yaml", "--data", folder / "history"
    replayed = daq("replay", *where)
    assert replayed.status == 0, replayed.err
    return lambda name, *words: daq("report", name, *where, *words)


def month(report, name):
    return report("steam", "--month", name, "--json").json()["total"]


@pytest.mark.parametrize(
    ("name", "energies", "efficiencies", "pounds_of_steam", "availability"),
    [
        ("1983-01", (202.49, 31.22, 8.44, 11.28, 11.47), (15.42, 4.2), 7726, 96.8),
        ("1983-04", (468.10, 92.44, 64.85, 21.73, 5.87), (19.76, 13.9), 60558, 100),
    ],
)
def test_tables_2_to_4(report, name, energies, efficiencies, pounds_of_steam, availability):
    total = month(report, name)
    operating_loss = total["piping_loss_kwh"] + total["boiler_loss_kwh"]
    found = [total["resource_kwh"], total["collected_kwh"], total["delivered_kwh"], operating_loss]
    # The sum of thirty rows, each rounded to 0.01 GJ.
    assert np.array([*found, total["overnight_loss_kwh"]]) / GJ == pytest.approx(energies, abs=0.04)
    assert 100 * total["collector_efficiency"] == pytest.approx(efficiencies[0], abs=0.02)
    assert 100 * total["system_efficiency"] == pytest.approx(efficiencies[1], abs=0.05)
    assert total["steam_kg"] / POUND == pytest.approx(pounds_of_steam, rel=0.015)
    assert 100 * total["availability"] == pytest.approx(availability, abs=0.05)
    assert total["delivered_coverage"] == total["resource_coverage"] == 1


def test_the_printed_utilisation_of_april_counts_sunless_days_as_used(report):
    total = month(report, "1983-04")
    assert total["utilisation"] == pytest.approx(17 / 30)
    assert 100 * total["utilisation_with_sunless"] == pytest.approx(83, abs=0.5)


def test_every_day(report, days):
    rows = {row["period"]: row for row in report("steam", "--json").json()["rows"]}
    keys = {"incident": "resource", "nonoperating_loss": "overnight_loss"}
    for day in days:
        for name in ("incident", "collected", "delivered", "nonoperating_loss", "parasitic"):
            found = rows[day["date"]][f"{keys.get(name, name)}_kwh"] / GJ
            assert found == pytest.approx(float(day[f"{name}_GJ"]), abs=0.003), (day["date"], name)


def test_months_without_a_log_are_not_available(report):
    february = report("steam", "--by", "month", "--json").json()["rows"][1]
    assert (february["delivered_kwh"], february["availability"], february["delivered_coverage"]) == (None, None, 0)
    text = report("steam", "--by", "month").out
    assert "Data is missing" in text
    assert "not available" in next(line for line in text.splitlines() if line.startswith("1983-02"))


def test_the_summary_has_the_kinds_columns(report):
    january = report("summary", "--by", "month", "--json").json()[0]
    assert january["delivered_kwh"] / GJ == pytest.approx(8.44, abs=0.005)
    assert (january["availability"], january["feedwater_kg"]) == (pytest.approx(30 / 31), None)
