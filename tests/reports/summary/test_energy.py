import numpy as np
import pytest

from daq.core.times import DAY, HOUR, MINUTE, parse_time
from tests.support.commands import daq
from tests.support.environment import ROOT, shared
from tests.support.plants import readings
from tests.support.recordings import Recorded, recorded
from tests.support.systems import DESIGN, DESIGN_POWER, field_plant

FLAT = {"kind": "flat-plate", "aperture": 1e6, "tilt": 30, "azimuth": 180, "irradiance": "dni", "dni": None}
MIDNIGHT = parse_time("2024-06-21T00:00+02:00")


def replayed(folder, name, zone=None):
    text = (ROOT / "config" / f"{name}.yaml").read_text().replace("../../shared/data", str(shared("data")))
    made = Recorded(folder / "plant.yaml", folder / "history")
    made.plant.write_text(text.replace("Europe/Vienna", zone) if zone else text)
    assert daq("replay", made.plant, "--data", made.data).status == 0
    return made


def steady(start, count, every=HOUR, **columns):
    return readings(start=start + every, every=every, **DESIGN | {"flow": [1200] * count} | columns)


def test_the_measured_days_of_fhw(tmp_path):
    made = replayed(tmp_path, "fhw-arcon-south", "UTC")
    days = made.report("summary", "--by", "day", "--json").json()
    assert [day["period"] for day in days] == [f"2017-05-{day}" for day in range(16, 24)]
    expected = [1189.79, 305.09, 0.11, 1958.42, 574.52, 1479.88, 1747.76, 1171.11]
    assert [day["energy_kwh"] for day in days] == pytest.approx(expected, rel=1e-3, abs=0.01)
    assert days[2]["coverage"] == pytest.approx(1 / 24, abs=1e-3)
    (month,) = made.report("summary", "--by", "month", "--json").json()
    assert (month["period"], month["system"]) == ("2017-05", "array")
    assert month["efficiency"] == pytest.approx(0.397, abs=0.001)
    assert month["coverage"] == pytest.approx(7 / 31, abs=1e-4)


@pytest.mark.parametrize(("name", "megawatt_hours"), [("sam-trough", 46860.5), ("sam-tower", 52072.5)])
def test_the_simulated_days_of_sam(tmp_path, name, megawatt_hours):
    days = replayed(tmp_path, name).report("summary", "--json").json()
    assert [(day["period"], day["coverage"]) for day in days] == [(f"2007-06-{day:02}", 1) for day in range(1, 11)]
    # The tower's reference takes cp at the mean temperature, where we integrate it.
    assert sum(day["energy_kwh"] for day in days) / 1000 == pytest.approx(megawatt_hours, rel=1e-4)


@pytest.mark.parametrize(("start", "hours"), [("2024-03-30T00:00+01:00", 23), ("2024-10-26T00:00+02:00", 25)])
def test_the_day_of_a_clock_change_has_its_own_length(tmp_path, start, hours):
    made = recorded(tmp_path, field_plant(), steady(parse_time(start), 48 + hours))
    days = made.report("summary", "--json").json()
    assert [day["energy_kwh"] / DESIGN_POWER for day in days] == pytest.approx([24, hours, 24])
    assert [day["coverage"] for day in days] == [1, 1, 1]
    assert len(made.report("summary", "--day", days[1]["period"], "--json").json()) == hours


def test_a_day_without_data_is_null_and_reads_not_available(tmp_path):
    made = recorded(tmp_path, field_plant(), steady(MIDNIGHT, 24), steady(MIDNIGHT + 2 * DAY, 6))
    _, empty, short = made.report("summary", "--json").json()
    assert [empty[key] for key in ("energy_kwh", "incident_kwh", "efficiency", "coverage")] == [None, None, None, 0]
    assert short["coverage"] == 0.25
    text = made.report("summary").out
    assert next(line for line in text.splitlines() if line.startswith("2024-06-22")).count("not available") == 4
    assert "the thermal energy covers 41.7 %" in text


def test_energy_is_signed_and_needs_no_sun_while_efficiency_needs_both(tmp_path):
    # Twenty minutes of each: both known; the sun unknown, and heat lost; the flow unknown.
    columns = {"dni": [500, np.nan, 1000], "t_out": [393, 290 - 10.3, 393], "flow": [1200, 1200, np.nan]}
    rows = steady(MIDNIGHT + 13 * HOUR, 60, MINUTE, **{tag: np.repeat(values, 20) for tag, values in columns.items()})
    (hour,) = recorded(tmp_path, field_plant(**FLAT), rows).report("summary", "--by", "hour", "--json").json()
    assert hour["period"] == "2024-06-21T13:00+02:00"
    assert hour["energy_kwh"] == pytest.approx(0.9 * DESIGN_POWER / 3)
    assert hour["incident_kwh"] == pytest.approx(500_000)
    assert hour["efficiency"] == pytest.approx(DESIGN_POWER / 500_000)
    assert [hour[f"{key}coverage"] for key in ("", "incident_", "efficiency_")] == pytest.approx([2 / 3, 2 / 3, 1 / 3])


def test_parts_are_given_only_when_asked_for(tmp_path):
    text = field_plant({"half": "kg/s"}, subfields={"east": {"aperture": 200000, "flow": "half", "outlet": "t_out"}})
    made = recorded(tmp_path, text, steady(MIDNIGHT, 24, half=600))
    assert [row["system"] for row in made.report("summary", "--json").json()] == ["field"]
    (east,) = made.report("summary", "--system", "field.east", "--json").json()
    assert east["energy_kwh"] == pytest.approx(12 * DESIGN_POWER)


def test_the_first_row_after_a_gap_does_not_make_a_missing_day_zero(tmp_path):
    after = steady(MIDNIGHT + 2 * DAY - HOUR, 3, spans=[0, HOUR, HOUR])
    _, empty, _ = recorded(tmp_path, field_plant(), steady(MIDNIGHT, 24), after).report("summary", "--json").json()
    assert [empty[key] for key in ("energy_kwh", "incident_kwh", "efficiency", "coverage")] == [None, None, None, 0]


def test_a_day_without_dni_has_no_incident_energy_although_its_night_is_known(tmp_path):
    rows = steady(MIDNIGHT, 26, dni=[np.nan] * 24 + [0, 0])
    day, night = recorded(tmp_path, field_plant(kind="process-steam"), rows).report("summary", "--json").json()
    assert day["energy_kwh"] == pytest.approx(24 * DESIGN_POWER)
    assert [day[key] for key in ("incident_kwh", "resource_kwh", "efficiency")] == [None] * 3
    assert night["incident_kwh"] == night["resource_kwh"] == 0


def test_a_single_row_gives_its_day_with_nothing_known(tmp_path):
    made = recorded(tmp_path, field_plant(), steady(MIDNIGHT + 11 * HOUR, 1, spans=[0]))
    (day,) = made.report("summary", "--json").json()
    assert (day["period"], day["energy_kwh"], day["coverage"]) == ("2024-06-21", None, 0)


def test_a_day_ahead_of_the_clock_counts_whole(tmp_path):
    made = recorded(tmp_path, field_plant(), steady(parse_time("2090-01-05T06:00+01:00"), 6))
    assert [day["coverage"] for day in made.report("summary", "--json").json()] == [0.25]


def test_a_sunset_hour_shows_a_net_loss_and_no_efficiency(tmp_path):
    sunlit = np.arange(60) < 2
    rows = readings(start=MIDNIGHT + 14 * HOUR + MINUTE, every=MINUTE, dni=900 * sunlit, flow=1200, t_in=290, t_out=270)
    made = recorded(tmp_path, field_plant(), rows)
    period = "--by", "hour", "--from", "2024-06-21T14:00", "--to", "2024-06-21T15:00"
    assert made.report("summary", *period, "--json").json()[0]["efficiency"] < -4
    assert made.report("summary", *period).out.count("net loss") == 2
