import numpy as np
import pytest

from daq.core.times import MINUTE, SECOND, parse_time
from daq.physics import irradiance
from daq.physics.sun import Sun
from tests.support.environment import shared


@pytest.mark.parametrize(
    ("component", "upper"), [("dni", [1400, 1400]), ("ghi", [1014.08, 100]), ("dhi", [628.92, 50])]
)
def test_the_limits_by_day_and_night(component, upper):
    assert irradiance.possible_limits(component, [30, -10], 1400) == (-4, pytest.approx(upper, abs=0.01))


def fails_closure(ghi, dni, dhi, elevation):
    return abs(irradiance.closure_ratio(ghi, dni, dhi, elevation) - 1) > irradiance.closure_tolerance(elevation)


def test_closure_is_looser_at_low_sun_and_silent_in_the_dark():
    assert fails_closure(110, 0, [100, 100, 100, 40], [30, 10, -5, 30]).tolist() == [True, False, False, False]


def test_a_clear_day_at_alamosa_closes_until_the_pyrheliometer_is_soiled():
    ghi, dni, dhi = np.loadtxt(shared("data/irradiance-us/surfrad-slv16001.dat"), skiprows=2, usecols=(8, 12, 14)).T
    times = parse_time("2016-01-01T00:00Z") + np.arange(1440) * MINUTE - 30 * SECOND
    elevation = Sun(37.70, -105.92, 2317).position(times)[0]
    high = elevation > 15
    assert irradiance.closure_ratio(ghi, dni, dhi, elevation)[high].mean() == pytest.approx(0.986, abs=0.002)
    assert not fails_closure(ghi, dni, dhi, elevation)[high].any()
    assert fails_closure(ghi, 0.8 * dni, dhi, elevation)[high].all()
