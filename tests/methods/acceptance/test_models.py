import csv
import re

import numpy as np
import pytest

from daq.core.times import DAY, HOUR
from daq.physics import collector as trough_model
from tests.support.acceptance import GUIDELINE, START, accept, at, between, example_plant, example_rows, mark
from tests.support.commands import daq
from tests.support.environment import shared
from tests.support.recordings import Recorded, recorded
from tests.support.systems import DESIGN_POWER

SAM_FILE = "data/sam-trough/sam_trough_blythe_june01-10_hourly.csv"
BAND = 2 * 6464.5


def series_plant(folder, power, **plan):
    lines = (f"{at(minute)},{power}" for minute in range(-60, 181, 60))
    (folder / "model.csv").write_text("time,power (kW)\n" + "\n".join(lines) + "\n")
    plan = {"model": {"series": {"file": "model.csv"}}, "power": {"days": 1}, "energy": {"duration": "1h"}} | plan
    return example_plant(plan)


@pytest.fixture(scope="module")
def hour(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("hour"), example_plant(), example_rows(60))


@pytest.mark.parametrize(
    ("plan", "highest_model"),
    [
        ({}, (DESIGN_POWER + BAND) / (1 - 25 / 950)),
        ({"rule": "value"}, DESIGN_POWER),
        ({"rule": "value", "tolerance": "3%"}, DESIGN_POWER / 0.97),
        ({"rule": "beyond-doubt"}, DESIGN_POWER - BAND),
    ],
)
def test_each_rule_passes_up_to_its_edge(hour, plan, highest_model):
    for factor, outcome in ((0.999, "pass"), (1.001, "fail")):
        hour.plant.write_text(series_plant(hour.plant.parent, highest_model * factor, **plan))
        found = accept("report", hour, "--json")
        verdicts = [found.json()[test]["verdict"]["outcome"] for test in ("power", "energy")]
        assert (verdicts, found.status) == ([outcome] * 2, int(outcome == "fail"))
        assert ("only through the bands" in found.json()["verdict"]["reason"]) == (not plan and outcome == "pass")


def test_a_curve_is_interpolated_and_guarantees_nothing_beyond_its_ends(hour):
    hour.plant.write_text(example_plant({"model": {"curve": {"over": "dni", "power": [[900, 2e5], [1000, 3e5]]}}}))
    model = accept("power", hour, "--json").json()["runs"][0]["model"]
    assert (model["value"], model["u95"]) == pytest.approx((250_000, 2 * 12.5 * 1000))
    hour.plant.write_text(example_plant({"model": {"curve": {"efficiency": [[500, 0.7], [1000, 0.7]]}}}))
    run = accept("power", hour, "--json").json()["runs"][0]
    assert run["power"]["value"] / run["model"]["value"] == pytest.approx(run["efficiency"]["value"] / 0.7)
    hour.plant.write_text(example_plant({"model": {"curve": {"efficiency": [[500, 0.7], [800, 0.7]]}}}))
    assert "no value for any run" in accept("power", hour, "--json").json()["verdict"]["reason"]


def test_the_trough_models_factors():
    angle = np.array([0.0, 30.0, 60.0])
    dudley = 1 + (8.84e-4 * angle - 5.369e-5 * angle**2) / np.cos(np.radians(angle))
    assert trough_model.incidence_modifier(angle, [1, 0.0506, -0.1763]) == pytest.approx(dudley, abs=3e-4)
    assert trough_model.end_factor(np.array([0.0, 45.0, 90.0]), 2 / 100) == pytest.approx([1, 0.98, 0])
    rows = trough_model.Collector(0.75, ground_cover=6 / 9, heat_loss=(1, 0.1))
    assert rows.unshaded(np.cos(np.radians([0.0, -60.0, 80.0]))) == pytest.approx([1, 0.75, 0.2605], abs=1e-4)
    assert rows.loss(np.array([300.0])) == pytest.approx([31])


def test_energy_counts_only_what_both_sides_know_and_its_systematic_error_does_not_shrink(tmp_path):
    blocks = [example_rows(60, start=START + day * DAY, seed=day, t_out=between(0, 6, np.nan, 393)) for day in range(4)]
    plan = {"model": {"curve": {"power": [[0, 3e5], [1100, 3e5]]}}}
    result = accept("energy", recorded(tmp_path, example_plant(plan), *blocks), "--json").json()
    assert result["model"]["value"] == pytest.approx(3e5 * 4 * 0.9)
    assert result["energy"]["value"] == pytest.approx(DESIGN_POWER * 4 * 0.9, rel=2e-3)
    assert [day["total"]["u95"] / day["total"]["value"] for day in result["days"]] == pytest.approx(
        [0.0422] * 4, abs=2e-4
    )
    assert result["coverage"] == pytest.approx(3.6 / 73)
    assert result["verdict"]["reason"] == "it has lasted 3.04 days of 10; coverage is 4.9 %; the plan needs 95 %"


def test_the_basis_decides_whether_lost_heat_counts_and_the_aperture_whether_a_stow_is_excused(tmp_path):
    rows = example_rows(60, t_out=between(30, 60, 280, 393), share=between(30, 60, 0, 1))
    curve = {"curve": {"power": [[0, 3e5], [1100, 3e5]]}}

    def plant(**energy):
        return example_plant({"model": curve, "energy": energy}, points={"share": "fraction"}, tracking="share")

    made = recorded(tmp_path, plant(), rows)
    net = accept("energy", made, "--json").json()
    assert (net["energy"]["value"], net["model"]["value"]) == pytest.approx(((DESIGN_POWER - 29_760) / 2, 1.5e5))
    made.plant.write_text(plant(duration="1h"))
    reason = accept("energy", made, "--json").json()["verdict"]["reason"]
    excused = re.search(r"([\d.]+) % of the light fell on collectors out of tracking", reason)
    assert float(excused[1]) == pytest.approx(50, abs=0.2)
    made.plant.write_text(plant(basis="delivered", aperture="whole"))
    other = accept("energy", made, "--json").json()
    assert (other["energy"]["value"], other["model"]["value"]) == pytest.approx((DESIGN_POWER / 2, 3e5))


def test_overcast_days_in_a_row_void_the_energy_test_unless_it_was_paused(tmp_path):
    midnight, day = START - 13 * HOUR, 24 * 60
    plan = {"model": {"curve": {"power": [[0, 3e5], [1100, 3e5]]}}, "energy": {"duration": "2d", "interval": "10min"}}
    rows = example_rows(4 * day, 600, midnight, flow=10, dni=between(day, 3 * day, 30, 950))
    made = recorded(tmp_path, example_plant(plan), rows)
    assert accept("energy", made, "--json").json()["lacks"] == [
        "it was overcast from 2024-06-22 to 2024-06-23 with no agreed stop"
    ]
    for verb, days in (("start", 0), ("pause", 2), ("resume", 3), ("stop", 4)):
        mark(made, verb, "pac", "--at", at(days * day, midnight), "--comment", "rain")
    result = accept("energy", made, "--json").json()
    assert (result["lacks"], result["hours"]) == ([], 72)
    made.plant.write_text(example_plant())
    assert "rows are 600s apart; the plan needs 10s" in accept("energy", made, "--day", "2024-06-21").out.replace(
        "\n", " "
    )


def test_a_verdict_says_what_its_bands_leave_out(hour):
    hour.plant.write_text(series_plant(hour.plant.parent, 3e5).replace('"field.cp"', '"field.density"'))
    assert "the bands leave out field.cp" in accept("power", hour, "--json").json()["verdict"]["reason"]


def test_nothing_passes_beyond_doubt_with_a_band_that_is_not_whole(hour):
    for power, outcome in ((2e5, "not enough data"), (4e5, "fail")):
        plant = series_plant(hour.plant.parent, power, rule="beyond-doubt")
        hour.plant.write_text(plant.replace('"field.cp"', '"field.density"'))
        assert accept("report", hour, "--json").json()["verdict"]["outcome"] == outcome


def test_the_apertures_uncertainty_does_not_widen_the_models_band(hour):
    plan = {"model": {"curve": {"over": "dni", "power": [[0, 0], [950, 3e5], [1900, 6e5]]}}}
    hour.plant.write_text(example_plant(plan, GUIDELINE | {"field.area": "3%"}))
    result = accept("report", hour, "--json").json()
    bands = [result[test]["verdict"]["model"]["u95"] for test in ("power", "energy")]
    assert bands == pytest.approx([3e5 * 25 / 950] * 2)


@pytest.mark.parametrize(
    ("halves", "outcome", "words"),
    [
        ((950, 950), "pass", "% short"),
        ((930, 930), "not enough data", "by -2.1 % in all, and by 2.1 % row by row"),
        ((850, 1050), "not enough data", "by +0.0 % in all, and by 10.5 % row by row"),
        (("", ""), "pass", "no DNI to show that it was run with the measured weather"),
    ],
)
def test_a_series_must_have_been_run_with_the_measured_weather(hour, halves, outcome, words):
    hour.plant.write_text(series_plant(hour.plant.parent, 3e5))
    lines = (f"{at(minute)},300000,{dni}\n" for minute, dni in zip((0, 30, 60), (1, *halves), strict=True))
    (hour.plant.parent / "model.csv").write_text("time,power (kW),beam\n" + "".join(lines))
    result = accept("report", hour, "--json").json()
    for test in ("power", "energy"):
        assert result[test]["verdict"]["outcome"] == outcome
        assert result[test]["verdict"]["reason"].endswith(words)


def test_a_verdict_says_how_much_is_missing_or_uncertain(tmp_path):
    plan = {"model": {"curve": {"power": [[0, 2e5], [1100, 2e5]]}}, "energy": {"duration": "1h"}}
    rows = example_rows(60, t_out=440, flow=between(10, 12.4, np.nan, 1200))
    verdict = accept("energy", recorded(tmp_path, example_plant(plan, fluid="therminol-vp1"), rows), "--json").json()
    assert verdict["verdict"]["reason"].endswith(
        "this rests on 96.1 % of the time and 96.1 % of the daylight; 100.0 % of the heat comes from uncertain readings"
    )


@pytest.fixture(scope="module")
def sam(tmp_path_factory):
    folder, path = tmp_path_factory.mktemp("sam"), shared(SAM_FILE)
    made = Recorded(folder / "plant.yaml", folder / "history")
    made.plant.write_text(f"""
version: 1
site: {{name: Blythe, latitude: 33.61, longitude: -114.58, elevation: 82, timezone: America/Los_Angeles}}
sources:
  sam:
    driver: logfile
    path: {path}
    time: {{stamp: end}}
    points:
      dni: {{column: beam, unit: W/m2}}
      air: {{column: tdry, unit: degC}}
      flow: {{column: m_dot_field_delivered, unit: kg/s}}
      t_in: {{column: T_field_cold_in, unit: degC}}
      t_out: {{column: T_field_hot_out, unit: degC}}
fluids:
  oil: {{cp: [1509, 2.496, 7.888e-4]}}
systems:
  field: {{kind: trough, aperture: 965632, fluid: oil, dni: dni, flow: flow, inlet: t_in, outlet: t_out, ambient: air}}
uncertainty: {GUIDELINE}
acceptance:
  energy: {{interval: 1h}}
  model: {{series: {{file: {path}}}}}
""")
    assert daq("replay", made.plant, "--data", made.data).status == 0
    return made


def test_sams_file_serves_as_the_model(sam):
    result = accept("energy", sam, "--json").json()
    assert result["model"]["value"] == pytest.approx(47_032_000, rel=1e-5)
    assert result["energy"]["value"] == pytest.approx(46_860_500, rel=1e-5)
    assert result["days"][1]["model"]["value"] == pytest.approx(1_519_100, rel=1e-4)
    assert result["verdict"]["outcome"] == "pass"


def test_the_weather_file_is_a_whole_year_in_standard_time(sam):
    outcome = accept("weather", sam, "--step", "1h")
    names, about, *table = outcome.out.splitlines()
    assert dict(zip(names.split(","), about.split(","), strict=True))["Time Zone"] == "-8"
    rows = list(csv.DictReader(table))
    assert len(rows) == 8760
    with shared(SAM_FILE).open() as file:
        original = list(csv.DictReader(file))
    ours = [rows[int(row["time_hr"]) - 1] for row in original]
    assert [ours[12][key] for key in ("Year", "Month", "Day", "Hour", "Minute")] == ["2007", "6", "1", "12", "30"]
    for name, column in (("DNI", "beam"), ("Temperature", "tdry")):
        assert [float(row[name]) for row in ours] == pytest.approx([float(row[column]) for row in original], abs=0.01)
    assert sum(float(row["DNI"]) for row in rows) == pytest.approx(90_168, abs=1)
    assert "Wind Speed is not measured" in outcome.err
    assert "divides an hour" in accept("weather", sam, "--step", "7min").err


def test_where_the_dni_is_missing_the_weather_is_interpolated_and_the_series_does_not_count(tmp_path):
    made = recorded(tmp_path, example_plant(), example_rows(60, dni=between(20, 30, np.nan, 950)))
    assert "DNI: 1 of 6 steps are interpolated" in accept("weather", made).err
    made.plant.write_text(series_plant(tmp_path, 3e5))
    assert accept("energy", made, "--json").json()["coverage"] == pytest.approx(50 / 60)
