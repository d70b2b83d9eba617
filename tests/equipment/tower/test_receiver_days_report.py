import numpy as np
import pytest

from daq.core.times import MINUTE, parse_time
from tests.support.receivers import Replayed

PLANT = """
systems:
  r: {kind: tower, aperture: 50000, tracking: share, fluid: oil, dni: dni, flow: flow, inlet: 100, outlet: t_out}
fluids: {oil: {cp: [2000], range: [0, 400]}}
receivers: {r: {delivering: t_out > 180, metal: {of: t_metal, ramp_limit: 100}}}
"""
MIDNIGHT = parse_time("2024-06-01T00:00:00-08:00")
SUNRISE = 4 + 40 / 60
"""The sun's centre reaches the horizon at Barstow, to about a minute."""
ASTM_E1049 = (-2, 1, -3, 5, -1, 3, -4, 4, -2)
"""The standard's example, which has 0.5, 1.5, 0.5, 1 and 0.5 cycles of the ranges 3, 4, 6, 8 and 9."""


def day(folder, spoil=lambda columns, during: None):
    """The field tracks from 9 to 15 h. Heat is usable from 10 h, but for a cloud of 10 minutes and 4 to recover."""
    hour = (np.arange(1440) + 0.5) / 60

    def during(start, end):
        return (start < hour) & (hour < end)

    hot = during(10, 15) & ~during(12, 12 + 14 / 60)
    columns = {"dni": np.where(during(12, 12 + 10 / 60), 200.0, 800), "share": during(9, 15) * 1.0}
    columns |= {"t_out": np.where(hot, 200.0, 150), "flow": during(9, 15) * 170.0}
    columns["t_metal"] = 300.0 + 30 * np.repeat(ASTM_E1049, 160) + np.tile([0, 2], 720)
    spoil(columns, during)
    return Replayed(folder, MIDNIGHT + np.arange(1, 1441) * MINUTE, columns, PLANT, "1min")


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return day(tmp_path_factory.mktemp("day")).json("receiver-days")


def test_heat_counts_while_it_is_usable_and_sunlight_while_the_field_tracks(result):
    (found,) = result["days"]
    operating, incident = 5 - 14 / 60, 40_000 * 6 - 30_000 * 10 / 60
    assert (found["operating_hours"], found["tracking_hours"]) == pytest.approx((operating, 6))
    assert found["efficiency"] == pytest.approx(34_000 * operating / incident)
    assert found["start_up_hours"] == pytest.approx(10 - SUNRISE, abs=0.09)
    assert (found["starts"], found["coverage"]) == (2, 1)


def test_the_cloud(result):
    (cloud,) = result["transients"]
    assert (cloud["start"], cloud["ending"]) == ("2024-06-01T12:00:00-08:00", "recovered")
    assert (cloud["length_minutes"], cloud["recovery_minutes"], cloud["outlet_drop"]) == (10, 4, 50)
    assert cloud["depth"] == pytest.approx(0.75, abs=0.002)


def test_ramps_and_the_cycles_of_the_standards_example(result):
    (metal,) = result["metal"]
    assert (metal["heating_k_min"], metal["cooling_k_min"], metal["fast_ramps"]) == (238, 212, 7)
    assert {row["range_from"]: row["cycles"] for row in result["cycles"] if row["cycles"]} == {
        50: 0.5,
        100: 2,
        200: 1.5,
    }
    assert (metal["cycles"], result["metal_days"][0]["cycles"], metal["largest_cycle"]) == (4, 4, 272)


def test_what_is_missing_is_not_available_and_biases_nothing(tmp_path):
    def spoil(columns, during):
        columns["t_out"][during(9, 10)] = np.nan
        columns["dni"][during(12.1, 12.3)] = np.nan
        columns["t_metal"][:] = np.nan

    result = day(tmp_path, spoil).json("receiver-days")
    (found,), (cloud,) = result["days"], result["transients"]
    assert (found["start_up_hours"], cloud["length_minutes"], cloud["ending"]) == (None, None, "no data")
    assert found["efficiency"] == pytest.approx(34_000 * 4.7 / (40_000 * 4.7 + 10_000 * 0.1))
    assert found["coverage"] == pytest.approx(22.8 / 24)
    assert [result["metal"][0][key] for key in ("highest", "cycles", "fast_ramps")] == [None] * 3


def test_a_tag_that_the_history_lacks_is_named(tmp_path):
    plant = day(tmp_path)
    plant.plant.write_text(plant.plant.read_text().replace("  r: {kind", "  q: {kind").replace("{r: {", "{q: {"))
    outcome = plant.report("receiver-days")
    assert outcome.status == 2
    assert "no tag 'q.power'" in outcome.err


def test_a_day_whose_dni_is_missing_has_no_energies_although_its_night_is_known(tmp_path):
    plant = day(tmp_path, lambda columns, during: columns.update(dni=np.nan))
    (found,) = plant.json("receiver-days")["days"]
    assert "Not available: the DNI is missing." in plant.report("receiver-days").out
    assert [found[key] for key in ("absorbed_kwh", "incident_kwh", "efficiency", "tracking_hours")] == [None] * 4
    assert found["operating_hours"] == pytest.approx(5 - 14 / 60)


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """Three days that deliver from 6 h, 7 h and noon, until 19 h. The paint is Solar One's (Table III)."""
    hour, begins = (np.arange(3 * 288) + 0.5) / 12 % 24, np.repeat([6, 7, 12], 288)
    on = ((hour > begins) & (hour < 19)) * 1.0
    columns = {"dni": 800 + 0 * on, "share": on, "t_out": 150 + 50 * on, "flow": 170 * on, "t_metal": 300 + 0 * on}
    paint = "1982-11-15: 0.92, 1983-12-15: 0.90, 1984-09-15: 0.88, 1986-03-15: 0.97, 1987-10-15: 0.96"
    plant = PLANT.replace("delivering:", f"active_share: 0.962, paint_history: {{{paint}}}, delivering:")
    times = MIDNIGHT + np.arange(1, len(on) + 1) * 5 * MINUTE
    return Replayed(tmp_path_factory.mktemp("years"), times, columns, plant, "5min").json("receiver-days")


def test_start_ups_are_counted_by_the_quarter_hour(years):
    assert {row["from_hours"]: row["days"] for row in years["start_ups"] if row["days"]} == {1.25: 1, 2.25: 1, 4: 1}


def test_a_half_day_is_no_good_day(years):
    (month,) = years["good_days"]
    assert (month["days"], month["good_days"], month["operating_hours"]) == (3, 2, pytest.approx(12.5))
    assert (month["absorbed_kwh"], month["efficiency"]) == pytest.approx((34_000 * 12.5, 0.85), rel=0.005)


def test_the_absorptance_history_gives_solar_ones_table_and_finds_the_repainting(years):
    assert [round(row["effective"], 2) for row in years["absorptance"]] == [0.91, 0.90, 0.89, 0.94, 0.94]
    assert [coat["measurements"] for coat in years["coats"]] == [3, 2]
    assert years["coats"][0]["change_per_year"] == pytest.approx(-0.04 / (22 / 12), rel=0.05)
