import numpy as np
import pytest

from daq.core.times import MINUTE, SECOND
from daq.simulator.dynamics import Grid, Periods
from daq.simulator.noise import wander, white


def test_periods_combine_like_sets():
    random, times = np.random.default_rng(1), np.arange(-5, 105)
    for _ in range(100):
        spans = [np.sort(random.integers(100, size=(4, 2))).tolist() for _ in range(2)]
        first, second = ({time for start, end in each for time in range(start, end)} for each in spans)
        one, other = (Periods.of(map(tuple, each)) for each in spans)
        assert set(times[(one | other).holds(times)]) == first | second
        assert set(times[(one - other).holds(times)]) == first - second


def test_a_drive_travels_evenly_and_turns_back_from_where_it_is():
    travelled = Periods.of([(100, 200), (300, 305)]).share(np.array([100, 105, 110, 200, 204, 305, 315]), 10)
    assert travelled.tolist() == [0, 0.5, 1, 1, 0.6, 0.5, 0]


def test_a_lag_delays_a_pulse_and_keeps_its_total():
    grid = Grid(np.array([0, 30 * MINUTE]), 0)
    pulse = Periods.of([(MINUTE, 11 * MINUTE)]).holds(grid.times) * 1.0
    lagged = grid.lag(pulse, 3 * MINUTE)
    assert lagged.sum() == pytest.approx(pulse.sum())
    assert grid.at(np.array([0, 4, 7, 17]) * MINUTE, lagged) == pytest.approx([0, 0.5, 1, 0], abs=0.09)


def test_a_latch_holds_until_its_release():
    grid = Grid(np.array([0, 6 * SECOND]), 0, SECOND)
    speed = np.array([5, 21, 17, 14, 17, 21, 17, 17])
    assert grid.latched(speed > 20, speed < 15).spans == ((SECOND, 3 * SECOND), (5 * SECOND, 8 * SECOND))


def test_noise_is_standard_and_independent_between_times_names_and_seeds():
    times = np.arange(50_000) * 10_000
    series = [white(1, "a", times), white(1, "a", times + 10_000), white(1, "b", times), white(2, "a", times)]
    np.testing.assert_allclose(np.cov(series), np.eye(4), atol=0.02)
    np.testing.assert_allclose(np.mean(series, axis=1), 0, atol=0.02)


def test_wandering_has_no_jumps():
    assert np.abs(np.diff(wander(1, "a", np.arange(3600) * SECOND, MINUTE))).max() < 0.2
