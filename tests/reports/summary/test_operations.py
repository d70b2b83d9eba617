import csv
import io

import numpy as np
import pytest

from daq.core.events import Action
from daq.core.times import DAY, HOUR, MINUTE, parse_time
from tests.support.plants import readings
from tests.support.recordings import recorded
from tests.support.systems import field_plant

MIDNIGHT = parse_time("2024-06-21T00:00+02:00")
REMARK = "=Washed <b>mirrors</b>"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Recorded from 06:00 to 18:00, with one trouble in each of the hours 8, 9, 10 and 12."""
    hour = 6 + np.arange(720) // 60
    points = {
        "t_out": "unit: degC, range: [0, 450]",
        "t_in": "unit: degC, calibration: [{certificate: C1, due: 2024-07-01}]",
        **dict.fromkeys(("a", "b", "c"), "degC"),
        "gale": "",
    }
    sections = {
        "signals": {"air": {"select": "vote", "of": ["a", "b", "c"], "tolerance": 2}},
        "stow": {"field": {"system": "field", "power_loss": {"when": "gale > 0", "for": "0s", "hold": "0s"}}},
    }
    rows = readings(
        start=MIDNIGHT + 6 * HOUR + MINUTE,
        every=MINUTE,
        dni=900,
        flow=1200,
        t_in=290,
        t_out=np.select([hour == 8, hour == 9], [np.nan, 999], 393),
        a=20,
        b=20,
        c=np.where(hour == 10, 30, 20),
        gale=hour == 12,
    )
    actions = [
        Action(MIDNIGHT + 7 * HOUR, "log.status", "M", "Ana", "maintenance"),
        Action(MIDNIGHT + 3 * DAY, "log.remark", "", "Bo", REMARK, {"at": MIDNIGHT + 9 * HOUR}),
        Action(MIDNIGHT + 3 * DAY, "log.remark", "", "Bo", "of another day"),
    ]
    return recorded(tmp_path_factory.mktemp("daily"), field_plant(points, sections), rows, actions=actions)


@pytest.fixture(scope="module")
def daily(made):
    return made.report("daily", "--json").json()


def test_remarks_and_status_codes_stand_with_their_hour_and_day(made, daily):
    assert (daily["period"], len(daily["rows"])) == ("2024-06-21", 24)
    assert (daily["rows"][7]["status"], daily["rows"][9]["remarks"]) == (["M"], [REMARK])
    assert [(entry["kind"], entry["by"]) for entry in daily["logbook"]] == [("status", "Ana"), ("remark", "Bo")]
    days = list(csv.DictReader(io.StringIO(made.report("monthly", "--month", "2024-06", "--csv").out)))
    assert len(days) == 30
    assert (days[20]["status"], days[20]["remarks"], days[19]["energy_kwh"]) == ("M", "'" + REMARK, "")


def test_the_diagnostic_names_each_sensor_with_its_share_and_cause(daily):
    sensors = {sensor["tag"]: sensor for sensor in daily["instruments"]}
    assert daily["recorded"] == 0.5
    assert sensors["t_out"]["bad"] == pytest.approx(2 / 12)
    assert sensors["t_out"]["reasons"] == pytest.approx({"no-reply": 1 / 12, "out-of-range": 1 / 12})
    assert sensors["c"]["outvoted"] == pytest.approx(1 / 12)
    assert sensors["t_in"]["calibration_due"] == "2024-07-01T00:00:00+02:00"
    assert not sensors.keys() & {"a", "b", "flow"}


def test_time_in_stow_is_given_by_cause(daily):
    stow = next(spell for spell in daily["stow"] if spell["cause"] == "power_loss")
    assert stow["hours"] == pytest.approx(1)
    assert stow["incident_kwh"] == pytest.approx(daily["rows"][12]["incident_kwh"], rel=1e-5)
    assert stow["coverage"] == 0.5


def test_a_day_without_rows_calls_no_sensor_good(made):
    text = made.report("daily", "--day", "2024-06-19").out
    assert "the state of the sensors is not available" in text
    assert "All were good" not in text


def test_the_energy_in_stow_is_unknown_while_the_dni_is(tmp_path):
    stow = {"field": {"system": "field", "power_loss": {"when": "gale > 0", "for": "0s", "hold": "0s"}}}
    gale = np.repeat([0, 1, 0], 60)
    columns = {"dni": np.where(gale, np.nan, 900), "flow": 1200, "t_in": 290, "t_out": 393, "gale": gale}
    rows = readings(start=MIDNIGHT + 11 * HOUR + MINUTE, every=MINUTE, **columns)
    daily = recorded(tmp_path, field_plant({"gale": ""}, {"stow": stow}), rows).report("daily", "--json").json()
    spell = next(spell for spell in daily["stow"] if spell["cause"] == "power_loss")
    assert (spell["hours"], spell["incident_kwh"], spell["coverage"]) == (pytest.approx(1), None, pytest.approx(2 / 24))
