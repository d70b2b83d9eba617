"""Whole tests on the simulated trough plant, whose true power is known."""

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.times import DAY, HOUR, MINUTE, SECOND, parse_time
from daq.simulator import offline
from tests.support.acceptance import TROUGH_APERTURE, TROUGH_ERRORS, accept, trough_plant, trough_readings
from tests.support.demo import simulated
from tests.support.plants import readings
from tests.support.recordings import recorded

FIRST_DAY = parse_time("2024-06-11T00:00+02:00")
SMALL_ERRORS = {"flow": 0.003, "t_in_a": 0.1, "t_out_a": 0.2, "dni_b": -0.002}


def ten_days(folder, **conditions):
    model = simulated(start=FIRST_DAY + 12 * HOUR, **conditions)
    times = offline.row_times(model, FIRST_DAY, FIRST_DAY + 10 * DAY, 10 * SECOND, MINUTE)
    truth = model.truth(times)
    rows = readings(times=times, every=MINUTE, **trough_readings(truth, np.random.default_rng(1), SMALL_ERRORS))
    outcome = accept("report", recorded(folder, trough_plant(), rows), "--json")
    return outcome.status, outcome.json(), times, truth["power"], rows.spans


def outcomes(result):
    return [part["verdict"]["outcome"] for part in (result, result["power"], result["energy"])]


def test_a_sound_plant_passes(tmp_path):
    status, result, times, power, spans = ten_days(
        tmp_path, coming=("clear", "cloudy", "clear", "windy"), soiling=0.002
    )
    assert (status, outcomes(result), result["warnings"]) == (0, ["pass"] * 3, [])
    true_energy = power @ spans / HOUR
    assert result["energy"]["energy"]["value"] == pytest.approx(true_energy, rel=0.008)
    assert result["energy"]["model"]["value"] == pytest.approx(true_energy, rel=0.008)
    assert result["power"]["days"] == 10
    for run in result["power"]["runs"]:
        true_power = power[(parse_time(run["start"]) < times) & (times <= parse_time(run["end"]))].mean()
        assert run["power"]["value"] == pytest.approx(true_power, rel=0.006)
        assert run["model"]["value"] == pytest.approx(true_power, rel=0.008)
        assert 0.95 < run["conditions"]["reflectivity"] < 0.975
        assert run["conditions"]["parasitic"] > 500


def test_the_same_plant_degraded_by_8_percent_fails(tmp_path):
    status, result, *_ = ten_days(
        tmp_path, coming=("clear", "cloudy", "clear", "windy"), soiling=0.002, degradation=0.08
    )
    assert (status, outcomes(result)) == (1, ["fail"] * 3)
    assert result["power"]["verdict"]["ratio"] == pytest.approx(0.92, abs=0.008)


def test_a_cloudy_test_has_not_enough_data(tmp_path):
    status, result, *_ = ten_days(tmp_path, cloudiness=0.5)
    # Broken cloud leaves no steady run, but the guideline accepts it for the energy test.
    assert (status, outcomes(result)) == (1, ["not enough data", "not enough data", "pass"])
    assert result["warnings"] == []


def test_about_95_percent_of_200_intervals_hold_the_truth(tmp_path):
    """Each day is a test of its own, with new instruments whose errors are drawn from the stated uncertainties."""
    first = parse_time("2024-04-01T13:00+02:00")
    model, blocks, truths = simulated(start=first), [], []
    for seed in range(200):
        random, times = np.random.default_rng(seed), first + seed * DAY + np.arange(1, 271) * 10 * SECOND
        truth, errors = model.truth(times), {tag: random.normal(0, size) for tag, size in TROUGH_ERRORS.items()}
        blocks.append(readings(times=times, every=10 * SECOND, **trough_readings(truth, random, errors)))
        power = truth["power"] * (1 + errors["field.cp"])
        in_run = power[-90:].mean()
        truths.append((in_run, in_run / (truth["ani"][-90:].mean() * TROUGH_APERTURE / 1e3), power.sum() / 360))
    plant = trough_plant(model=None, power={"window": ["13:30", "13:45"]}).replace('"model": null, ', "")
    made = recorded(tmp_path, plant, Block.join(blocks))
    result = accept("report", made, "--json").json()
    runs, days = result["power"]["runs"], result["energy"]["days"]
    assert len(runs) == len(days) == 200
    found = [(run["power"], run["efficiency"], day["energy"]) for run, day in zip(runs, days, strict=True)]
    values, bands = (np.array([[one[key] for one in test] for test in found]) for key in ("value", "u95"))
    held = (np.abs(values - truths) <= bands).mean(axis=0)
    # 95.45 % of 200 has a standard deviation of 1.5 points.
    assert held == pytest.approx([0.955] * 3, abs=0.035)
    assert ((values - truths) / bands).std(axis=0) == pytest.approx([0.5] * 3, abs=0.06)
