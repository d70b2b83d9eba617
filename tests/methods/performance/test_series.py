"""Daily series with a known truth."""

import numpy as np
import pytest

from daq.methods.performance.physics.lag import against_the_others, from_its_own_start, lags_in
from daq.methods.performance.physics.season import in_season
from daq.methods.performance.physics.series import Series
from daq.methods.performance.physics.soiling import best_interval, course_of, degradation


def series(truth, seed, scatter=0.005, cloudy=0.3):
    random = np.random.default_rng(seed)
    return Series.of(truth + scatter * random.normal(size=len(truth)), 1.0 * (random.random(len(truth)) > cloudy))


def sawtooth(rate, every, days=360):
    return 1 - rate * (np.arange(days) % every)


def test_the_rate_and_the_cleanings_are_found():
    course = course_of(series(sawtooth(0.002, 30), seed=1))
    assert course.soils
    assert course.rate.value == pytest.approx(0.002, rel=0.08)
    assert [next(day for day in range(0, 360, 30) if day > step.after) for step in course.cleanings] == [
        *range(30, 360, 30)
    ]
    assert all(step.after < 30 * round(step.day / 30) <= step.day for step in course.cleanings)
    assert course.clean == pytest.approx(1, abs=0.006)


def test_most_intervals_hold_the_true_rate():
    held = [course_of(series(sawtooth(0.001, 40, 120), seed)).rate.holds(0.001) for seed in range(10)]
    assert sum(held) >= 9


def test_scatter_alone_is_seldom_a_finding():
    courses = [course_of(series(np.ones(120), seed, scatter=0.02)) for seed in range(10)]
    assert sum(course.soils + len(course.steps) for course in courses) <= 1


def test_a_sudden_loss_is_a_step_and_no_soiling():
    course = course_of(series(np.where(np.arange(40) < 20, 1, 0.97), seed=2, cloudy=0))
    ((step),) = course.steps
    assert (step.day, step.size.value, course.soils) == (20, pytest.approx(-0.03, abs=0.008), False)


def test_degradation_is_told_from_seasons_and_soiling():
    days = np.arange(800)
    seasons = 1 + 0.02 * np.sin(2 * np.pi * days / 365)
    yearly = degradation(course_of(series(sawtooth(0.002, 28, 800) * seasons * (1 - 0.015 * days / 365), seed=3)))
    assert yearly.holds(0.015) and yearly.low > 0.005
    assert degradation(course_of(series(sawtooth(0.002, 28, 800) * seasons, seed=3))).holds(0)
    assert degradation(course_of(series(sawtooth(0.002, 28), seed=3))) is None


def test_a_fit_holds_while_the_sun_stands_about_as_high():
    """The declination is 15 degrees on 1 May, 9 on 12 April and 31 August, and -3 on 12 March and 1 October."""
    days = ["2021-03-12", "2021-04-12", "2021-06-21", "2021-08-31", "2021-10-01"]
    assert in_season("fitted on 2017-05-01 to 2017-05-31, at its cleanest", days).tolist() == [0, 1, 1, 1, 0]
    for basis in ("data sheet", "fitted on 2017-01-01 to 2017-06-30", "fitted on 2017-13-01 to 2017-05-31"):
        assert in_season(basis, days).all()


def test_the_best_interval_costs_least():
    days = np.arange(1, 200)
    daily_cost = 3000 / days + 0.002 * days / 2 * 12_000
    assert best_interval(0.002, 3000, 12_000) == pytest.approx(days[daily_cost.argmin()], abs=0.5)


@pytest.mark.parametrize("parts", [2, 3, 4, 9])
def test_each_part_is_set_against_the_median_of_the_rest(parts):
    shares = np.random.default_rng(parts).uniform(0.9, 1.1, (5, parts))
    expected = [[row[part] / np.median(np.delete(row, part)) - 1 for part in range(parts)] for row in shares]
    assert against_the_others(shares) == pytest.approx(np.array(expected))


def test_a_lag_has_its_start_and_its_end():
    days = np.arange(90)
    (lag,) = lags_in(series(np.where((days >= 30) & (days < 60), -0.04, 0), seed=4, cloudy=0), 0.02)
    assert (lag.first, lag.last, lag.from_the_start, lag.lasts, lag.size.holds(0.04)) == (30, 59, False, False, True)


def test_with_a_guessed_aperture_only_a_large_or_a_new_shortfall_is_a_lag():
    def lags(values):
        return lags_in(from_its_own_start(series(values, seed=4, cloudy=0)), 0.02)

    assert lags(np.full(60, -0.05)) == []
    assert lags(np.where(np.arange(60) < 30, 0.05, 0)) == []
    assert lags(np.full(60, -0.15))[0].size.holds(0.15)
    (lag,) = lags(np.where(np.arange(60) < 30, -0.05, -0.1))
    assert (lag.first, lag.size.value) == (30, pytest.approx(1 - 0.9 / 0.95, abs=0.005))
