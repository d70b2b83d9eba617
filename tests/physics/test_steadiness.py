import numpy as np
from pytest import approx

from daq.physics.steadiness import check, criteria, line_fit_points, trend

TEN_SECONDS = 10.0 * np.arange(180)
THREE_MINUTES = 180.0 * np.arange(40)


def variability(values):
    (result,) = check(criteria("variability"), {"ani": trend(TEN_SECONDS, values)})
    return result


def test_the_variability_of_the_guidelines_example():
    noise = np.random.default_rng(0).normal(size=180)
    result = variability(960 + 1.46 * (noise - noise.mean()) / noise.std(ddof=1))
    assert (result.value, result.criterion.limit, result.passed) == (approx(0.000113, abs=1e-6), 0.005, True)


def test_a_ramp_and_a_cloud_pass_it():
    assert variability(np.linspace(950, 1050, 180)).value == approx(0.0021, abs=1e-4)
    assert variability(np.where(np.arange(180) < 10, 800, 1000)).value == approx(0.0035, abs=1e-4)


def test_the_trend_is_numpys_line_through_the_counted_samples():
    random = np.random.default_rng(1)
    times, values, counted = (
        1.7e9 + np.sort(random.uniform(0, 900, 50)),
        random.normal(size=50),
        random.random(50) < 0.7,
    )
    line = np.polynomial.Polynomial.fit(times[counted], values[counted], 1)
    found = trend(times, np.where(counted, values, np.nan), counted)
    assert found.at(times) == approx(line(times), abs=1e-8)
    assert found.deviation == approx(np.abs(values - line(times))[counted].max())
    assert found.count == counted.sum()


def test_what_cannot_be_worked_out_does_not_pass():
    assert not variability(np.append(np.full(179, 900), np.nan)).passed
    assert not any(result.passed for result in check(criteria("guarded"), {"ani": trend([0], [900])}))


def test_the_line_fit_steps_by_eleven_after_a_hit_and_by_one_after_a_miss():
    dni = 900.0 + np.arange(40)
    dni[13] = 700
    points = line_fit_points(THREE_MINUTES, {"dni": dni, "wind": np.arange(40) % 2})
    assert points.index.tolist() == [9, 23, 34]
    assert points.values["dni"] == approx([909, 923, 934])
    assert points.values["wind"][0] == approx(5 / 11)


def test_the_line_fit_spans_no_gap_and_no_unknown_value():
    flat = np.full(40, 900.0)
    assert line_fit_points(THREE_MINUTES + 180 * (np.arange(40) >= 5), {"dni": flat}).index.tolist() == [14, 25, 36]
    assert line_fit_points(THREE_MINUTES, {"dni": np.where(np.arange(40) == 4, np.nan, flat)}).index[0] == 14
    assert not len(line_fit_points(THREE_MINUTES[:10], {"dni": flat[:10]}).index)
