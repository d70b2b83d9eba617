from dataclasses import replace

import numpy as np
import pytest

from daq.core.events import Action
from daq.core.times import DAY, HOUR, MINUTE
from daq.history import HistoryWriter
from daq.runtime.replay import replay
from tests.support.acceptance import (
    START,
    accept,
    between,
    example_plant,
    example_rows,
    minutes_of,
    power_json,
)
from tests.support.commands import daq
from tests.support.plants import engine_for
from tests.support.recordings import Recorded, recorded
from tests.support.systems import DESIGN_POWER

EVERY_QUARTER = [(start, start + 15) for start in range(30, 120, 15)]


def reasons(result):
    return {name for stretch in result["rejected"] for name in stretch["criteria"]}


@pytest.mark.parametrize("step", [1, 10, 60])
def test_the_guidelines_example_gives_its_power_and_u95_at_any_row_spacing(tmp_path, step):
    runs = power_json(tmp_path, example_plant(), example_rows(step=step))["runs"]
    assert minutes_of(runs) == EVERY_QUARTER
    for run in runs:
        assert run["power"]["value"] == pytest.approx(DESIGN_POWER)
        assert run["power"]["u95"] == pytest.approx(2 * 6464.5, rel=1e-4)
        assert run["efficiency"]["u95"] / run["efficiency"]["value"] == pytest.approx(0.0498, abs=1e-4)
        assert run["efficiency_dni"] == pytest.approx(0.7592, abs=1e-4)
        assert run["samples"] == min(90, 900 // step)
        assert run["unchecked"] == ["wind", "area change", "area deviation", "area drift", "uncertainty"]


@pytest.mark.parametrize("step", [1, 10, 60])
def test_the_guidelines_scatter_still_gives_runs(tmp_path, step):
    runs = power_json(tmp_path, example_plant(), example_rows(step=step, seed=step))["runs"]
    assert minutes_of(runs) == EVERY_QUARTER
    assert [run["power"]["value"] for run in runs] == pytest.approx([DESIGN_POWER] * len(runs), rel=0.015)


def test_a_replayed_log_needs_no_plan_no_test_and_no_uncertainty(tmp_path):
    rows = (f"2024-06-21 {13 + minute // 60}:{minute % 60:02},950,1200,290,393" for minute in range(61))
    (tmp_path / "log.csv").write_text("time,dni,flow,t_in,t_out\n" + "\n".join(rows) + "\n")
    made = Recorded(tmp_path / "plant.yaml", tmp_path / "history")
    made.plant.write_text(example_plant(uncertainty=None))
    assert daq("replay", made.plant, "--data", made.data).status == 0
    outcome = accept("power", made, "--json")
    first = outcome.json()["runs"][0]
    assert (outcome.status, outcome.json()["verdict"]) == (0, None)
    assert first["power"]["value"] == pytest.approx(DESIGN_POWER)
    assert first["power"]["unstated"] == ["field.cp", "flow", "t_in", "t_out"]
    assert (first["power"]["u95"], first["efficiency"]["u95"]) == (None, None)
    assert {"wind", "repeatability"} <= set(first["unchecked"])
    assert "No uncertainty is stated for" in accept("power", made).out


DISTURBANCES = {
    "cloud": ({"dni": between(62, 63.7, 760, 950)}, "ani deviation"),
    "darkness": ({"dni": between(62, 64, 300, 950)}, "ani"),
    "gap": ({"without": (62, 64)}, "missing data"),
    "bad reading": ({"t_out": between(62, 63, np.nan, 393)}, "missing data"),
    "gust": ({"wind": between(62, 63, 13.5, 4)}, "wind"),
    "one collector of 1000": ({"share": between(62, 999, 0.999, 1)}, "area change"),
    "step": ({"t_in": between(62, 999, 300, 290)}, "inlet drift"),
    "pump trip": ({"flow": between(62, 63, 0, 1200)}, "no heat"),
}


@pytest.mark.parametrize("step", [10, 60])
@pytest.mark.parametrize("name", DISTURBANCES)
def test_no_run_or_pretest_spans_a_disturbance(tmp_path, name, step):
    columns, criterion = DISTURBANCES[name]
    text = example_plant(points={"wind": "m/s", "share": "fraction"}, wind="wind", tracking="share")
    result = power_json(tmp_path, text, example_rows(step=step, **{"wind": 4, "share": 1} | columns))
    first, second, third = minutes_of(result["runs"])
    assert (first, second) == ((30, 45), (45, 60))
    assert 89 <= third[0] <= 94
    assert criterion in reasons(result)
    stretches = sorted(minutes_of(result["runs"] + result["rejected"]))
    assert [start for start, _ in stretches[1:]] == [end for _, end in stretches[:-1]]
    assert (stretches[0][0], stretches[-1][1]) == (0, 120)


@pytest.mark.parametrize(
    ("columns", "criterion"),
    [
        ({"dni": lambda minute: 760 + 2 * minute}, "ani drift"),
        ({"flow": lambda minute: 1000 + 3.5 * minute}, "flow drift"),
        ({"t_out": lambda minute: 375 + 0.1 * minute}, "outlet drift"),
    ],
)
def test_a_ramp_gives_no_run_unless_the_plan_asks_for_the_printed_criteria_alone(tmp_path, columns, criterion):
    made = recorded(tmp_path, example_plant(), example_rows(**columns))
    result = accept("power", made, "--json").json()
    assert result["runs"] == []
    assert criterion in reasons(result)
    made.plant.write_text(example_plant({"power": {"stability": {"method": "variability"}}}))
    lenient = accept("power", made, "--json").json()
    assert sorted(minutes_of(lenient["runs"] + lenient["outliers"])) == EVERY_QUARTER


@pytest.mark.parametrize(("step", "hole", "resumes"), [(10, 0.2, 60), (10, 0.4, 93), (60, 1, 94), (60, 2, 95)])
def test_no_run_spans_missing_rows_that_the_history_bridges(tmp_path, step, hole, resumes):
    rows = example_rows(step=step, without=(62, 62 + hole))
    bridged = replace(rows, spans=np.diff(rows.times, prepend=START))
    assert minutes_of(power_json(tmp_path, example_plant(), bridged)["runs"])[2][0] == resumes


def test_noise_does_not_count_as_drift_but_a_quiet_drift_within_the_run_does(tmp_path):
    days = [example_rows(45, 60, START + seed * DAY, seed) for seed in range(20)]
    drifting = example_rows(45, 60, START + 20 * DAY, t_out=lambda minute: 393 + np.maximum(minute - 30, 0) / 8)
    result = power_json(tmp_path, example_plant(), *days, drifting)
    assert minutes_of(result["runs"]) == [(day * 1440 + 30, day * 1440 + 45) for day in range(20)]
    assert result["rejected"][-1]["reason"] == "outlet drift 7.5 K/h (limit 5 K/h)"


def test_a_rejected_stretch_says_by_how_much(tmp_path):
    result = power_json(tmp_path, example_plant(points={"wind": "m/s"}, wind="wind"), example_rows(60, wind=15.5))
    assert [stretch["reason"] for stretch in result["rejected"]] == ["wind 15.5 m/s (limit 13 m/s)"]


def test_no_run_spans_a_substitute(tmp_path):
    made, text = Recorded(tmp_path / "plant.yaml", tmp_path / "history"), example_plant()
    made.plant.write_text(text)
    details = {"value": 393, "until": START + 64 * MINUTE}
    action = Action(START + 62 * MINUTE, "sensor.substitute", "t_out", "Ann", "", details)
    with HistoryWriter(made.data) as writer:
        replay(engine_for(text), [(example_rows(), [action])], writer)
    result = accept("power", made, "--json").json()
    assert minutes_of(result["runs"]) == [(30, 45), (45, 60), (94, 109)]
    assert "a substitute value behind field.outlet" in [stretch["reason"] for stretch in result["rejected"]]


def test_uncertain_readings_give_no_run_and_their_cause_is_named(tmp_path):
    result = power_json(tmp_path, example_plant(fluid="therminol-vp1"), example_rows(60, 60, t_out=440))
    assert [stretch["reason"] for stretch in result["rejected"]] == ["uncertain readings (extrapolated)"]


def test_wind_is_unchecked_only_while_its_sensor_is_bad(tmp_path):
    text = example_plant(points={"wind": "m/s"}, wind="wind")
    runs = power_json(tmp_path, text, example_rows(75, wind=between(50, 52, np.nan, 4)))["runs"]
    assert ["wind" in run["unchecked"] for run in runs] == [False, True, False]


def test_a_system_without_dni_has_runs_with_no_efficiency(tmp_path):
    run = power_json(tmp_path, example_plant(dni=None), example_rows(45))["runs"][0]
    assert (run["power"]["value"], run["efficiency"]["value"]) == (pytest.approx(DESIGN_POWER), None)
    assert {"ani", "ani drift"} <= set(run["unchecked"])


def test_runs_keep_to_the_window_and_rows_too_far_apart_give_none(tmp_path):
    made = recorded(tmp_path, example_plant({"power": {"window": ["13:40", "14:20"]}}), example_rows())
    result = accept("power", made, "--json").json()
    assert minutes_of(result["runs"]) == [(40, 55), (55, 70)]
    assert "outside the window" in reasons(result)
    (tmp_path / "sparse").mkdir()
    sparse = power_json(tmp_path / "sparse", example_plant(), example_rows(step=300))
    assert sparse["runs"] == []
    assert "samples" in reasons(sparse)


def test_a_run_beyond_the_agreed_uncertainty_does_not_count(tmp_path):
    made = recorded(tmp_path, example_plant({"power": {"max_uncertainty": "4%"}}), example_rows(45))
    result = accept("power", made, "--json").json()
    assert (result["runs"], result["rejected"][-1]["reason"]) == ([], "U95 4.22 % (limit 4 %)")
    made.plant.write_text(example_plant({"power": {"max_uncertainty": "4.5%"}}))
    assert "uncertainty" not in accept("power", made, "--json").json()["runs"][0]["unchecked"]


FLAT = {"curve": {"power": [[500, DESIGN_POWER], [1000, DESIGN_POWER]]}}


@pytest.mark.parametrize(("days", "outcome"), [((0, 4, 9), "pass"), ((0, 4, 10), "not enough data")])
def test_three_days_must_lie_within_ten(tmp_path, days, outcome):
    made = recorded(tmp_path, example_plant({"model": FLAT}), *(example_rows(45, 60, START + d * DAY) for d in days))
    result = accept("power", made, "--json")
    assert (result.json()["verdict"]["outcome"], result.status) == (outcome, int(outcome != "pass"))
    assert f"days: {3 if outcome == 'pass' else 2} within 10" in accept("power", made).out
    assert result.json()["mean_power"]["u95"] == pytest.approx(result.json()["runs"][0]["power"]["u95"])


@pytest.mark.parametrize(("minutes", "outcome"), [(165, "pass"), (150, "not enough data")])
def test_an_outlier_is_set_aside_and_too_many_void_the_test(tmp_path, minutes, outcome):
    blocks = example_rows(minutes, 60, START - HOUR // 2), example_rows(45, 60, START + DAY, flow=1100)
    result = power_json(tmp_path, example_plant({"model": FLAT, "power": {"days": 1}}), *blocks)
    assert minutes_of(result["outliers"], START + DAY) == [(30, 45)]
    assert len(result["runs"]) == (minutes - 30) // 15
    assert result["verdict"]["outcome"] == outcome


def test_a_plant_file_that_differs_from_the_historys_is_pointed_out(tmp_path):
    made = recorded(tmp_path, example_plant(), example_rows(45, 60))
    made.plant.write_text(example_plant(aperture=400_000))
    assert "systems.field.aperture" in accept("power", made, "--json").json()["warnings"][0]
