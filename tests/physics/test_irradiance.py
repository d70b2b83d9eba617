import numpy as np
import pytest

from daq.core.times import MINUTE, SECOND, parse_time
from daq.physics import irradiance
from daq.physics.sun import Sun
from tests.support.environment import shared


@pytest.mark.parametrize(
    ("component", "possible", "rare"),
    [("dni", [1400, 1400], [1167.83, 10]), ("ghi", [1014.08, 100], [781.26, 50]), ("dhi", [628.92, 50], [487.04, 30])],
)
def test_the_limits_by_day_and_night(component, possible, rare):
    assert irradiance.possible_limits(component, [30, -10], 1400) == (-4, pytest.approx(possible, abs=0.01))
    assert irradiance.rare_limits(component, [30, -10], 1400) == (-2, pytest.approx(rare, abs=0.01))


def test_ratios_are_looser_at_low_sun_and_silent_in_the_dark():
    assert irradiance.fails_closure(110, 0, [100, 100, 100, 40], [30, 10, -5, 30]).tolist() == [
        True,
        False,
        False,
        False,
    ]
    assert irradiance.fails_diffuse_ratio([100, 100, 40], 107, [30, 10, 30]).tolist() == [True, False, False]


def test_a_clear_day_at_alamosa_closes_until_the_pyrheliometer_is_soiled():
    ghi, dni, dhi = np.loadtxt(shared("data/irradiance-us/surfrad-slv16001.dat"), skiprows=2, usecols=(8, 12, 14)).T
    times = parse_time("2016-01-01T00:00Z") + np.arange(1440) * MINUTE - 30 * SECOND
    elevation = Sun(37.70, -105.92, 2317).position(times)[0]
    high = elevation > 15
    assert irradiance.closure_ratio(ghi, dni, dhi, elevation)[high].mean() == pytest.approx(0.986, abs=0.002)
    assert not irradiance.fails_closure(ghi, dni, dhi, elevation)[high].any()
    assert irradiance.fails_closure(ghi, 0.8 * dni, dhi, elevation)[high].all()
