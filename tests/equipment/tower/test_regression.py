import numpy as np
import pytest
from scipy import stats

from daq.equipment.tower.analysis.regression import fit_line, fit_without_outliers


def test_the_line_and_its_slope_agree_with_scipy():
    rng = np.random.default_rng(1)
    x, y = rng.uniform(10, 40, 12), rng.normal(size=12)
    fit, theirs = fit_line(x, y), stats.linregress(x, y)
    assert (fit.intercept, fit.slope) == pytest.approx((theirs.intercept, theirs.slope))
    assert fit.slope_u95 == pytest.approx(2.228 * theirs.stderr, rel=1e-3)


def test_the_prediction_interval_holds_95_per_cent_of_new_points_even_from_few():
    rng, x, new = np.random.default_rng(2), np.arange(6.0), np.array(7.0)
    fits = [fit_line(x, 2 * x + rng.normal(size=6)) for _ in range(2000)]
    inside = [abs(2 * new + rng.normal() - fit.at(new)) < fit.prediction(new) for fit in fits]
    assert np.mean(inside) == pytest.approx(0.95, abs=0.015)


def test_an_outlier_is_dropped_and_the_line_fitted_again():
    x = np.arange(20.0)
    fit, outliers = fit_without_outliers(x, 3 + x + 9 * (x == 15) + 50 * (x == 0), x > 0)
    assert np.flatnonzero(outliers).tolist() == [15]
    assert (fit.intercept, fit.slope, fit.count) == pytest.approx((3, 1, 18))


def test_no_line_from_few_points_or_from_one_x():
    assert fit_line(np.arange(4.0), np.arange(4.0)) is None
    assert fit_line(np.full(9, 0.1), np.arange(9.0)) is None
