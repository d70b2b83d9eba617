from datetime import UTC

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

from daq.analysis.estimation import fit
from daq.analysis.period import Period
from daq.core.times import DAY, MINUTE
from daq.equipment.steam.analysis.loop import fit_section
from daq.equipment.steam.analysis.passages import COLLECTORS
from daq.equipment.steam.physics.loop_model import Passage, pipe_outlet


def passage(entering, leaving, sun, step=60.0):
    ones = np.ones(len(entering))
    return Passage(step, 3 * ones, 2000 * ones, entering, leaving, 20 * ones, sun * ones, np.arange(len(ones)) > 0)


def test_the_intervals_hold_for_autocorrelated_errors_where_the_usual_ones_do_not():
    random, x = np.random.default_rng(1), np.tile(np.sin(np.linspace(0, np.pi, 100)), 12)
    held, usual = [], []
    for _ in range(200):
        y = 5 + 2 * x + lfilter([1], [1, -0.95], random.normal(0, 0.05, len(x)))
        found = fit(lambda a, b, y=y: a + b * x - y, {"a": 1.0, "b": 1.0}, np.arange(len(x)) // 100)
        error = abs(found["b"].value - 2)
        held.append(error < found["b"].u95)
        usual.append(error < 1.96 * found.residuals.std() / x.std() / np.sqrt(len(x)))
    assert 0.9 <= np.mean(held) <= 0.99
    assert np.mean(usual) < 0.5


def test_the_model_solves_its_equation():
    seconds, (delay, mass, loss, factor, sun) = np.arange(0.0, 3000, 10), (40, 9e5, 400, 0.8, 3e5)

    def entering(time):
        return 150 + 30 * np.sin(np.maximum(time, 0) / 300) ** 2

    def slope(time, sections):
        upstream = np.append(entering(time - delay), sections[:-1])
        return (4 * 6000 * (upstream - sections) + factor * sun - loss * ((upstream + sections) / 2 - 20)) / mass

    exact = solve_ivp(slope, (-3000, 3000), [150.0] * 4, t_eval=seconds, rtol=1e-8, max_step=10).y[-1]
    found = pipe_outlet(passage(entering(seconds), exact, sun, 10.0), delay, mass, loss, factor)
    assert found == pytest.approx(exact, abs=0.05)


def test_a_plant_that_never_changes_cannot_tell_optics_from_losses():
    random, count = np.random.default_rng(2), 600
    steady = passage(190 + random.normal(0, 0.02, count), 240 + random.normal(0, 0.02, count), 5e5)
    found = fit_section(COLLECTORS, steady, MINUTE * np.arange(count), Period(0, DAY, UTC)).fit
    assert ("loss", "factor") in found.inseparable
    assert not found.determined("factor")
    assert not found.determined("loss")
