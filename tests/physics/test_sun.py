import subprocess
import sys
from datetime import UTC, date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pvlib
import pytest

from daq.core.times import DAY, HOUR, SECOND, parse_time, to_datetime
from daq.physics.sun import Sun, _grid, direction

SITES = [(37.09, -2.36, 500), (-22.77, -69.48, 1550), (23.44, 179.9, 0), (78.2, 15.6, 10), (31.5, 35.5, -420)]


def test_the_worked_example_of_the_spa_report():
    elevation, azimuth = Sun(39.742476, -105.1786, 1830.14).position(parse_time("2003-10-17T12:30:30-07:00"))
    assert (90 - elevation, azimuth) == pytest.approx((50.11162, 194.34024), abs=0.001)


@pytest.mark.parametrize("site", SITES)
def test_position_agrees_with_the_whole_of_pvlib(site):
    random = np.random.default_rng(1)
    days = np.array([parse_time(f"{day}T00:00Z") for day in ("1969-12-31", "2024-03-20", "2025-06-21", "2060-12-21")])
    times = random.permutation((days[:, None] + np.arange(0, DAY, 37 * SECOND)).ravel())
    expected = pvlib.solarposition.get_solarposition(pd.to_datetime(times, unit="ns", utc=True), *site)
    miss = np.subtract(
        direction(*Sun(*site).position(times)),
        direction(expected.apparent_elevation.to_numpy(), expected.azimuth.to_numpy()),
    )
    # SPA's refraction starts with a jump, at the moment of sunrise.
    clear_of_jump = np.abs(expected.elevation.to_numpy() + 0.83337) > 0.001
    assert np.degrees(np.linalg.norm(miss, axis=0))[clear_of_jump].max() < 0.001


def test_extraterrestrial_irradiance_agrees_with_pvlib():
    times = parse_time("2025-01-01T05:00Z") + np.arange(0, 365 * DAY, 700 * HOUR)
    index = pd.to_datetime(times, unit="ns", utc=True)
    expected = pvlib.irradiance.get_extra_radiation(index, solar_constant=1361.1, method="nrel")
    assert Sun(0, 0).extraterrestrial(times) == pytest.approx(expected.to_numpy(), abs=0.01)


def test_any_cutting_and_shape_gives_the_same_bits():
    sun = Sun(*SITES[0])
    times = parse_time("2025-06-21T00:00Z") + np.random.default_rng(2).integers(0, 3 * DAY, 120)
    whole = np.array(sun.position(times))
    assert np.array_equal(whole.T, [sun.position(time) for time in times])
    assert np.array_equal(whole.reshape(2, 4, 30), sun.position(times.reshape(4, 30)))
    assert sun.position(times[:0])[0].shape == (0,)


def test_sunrise_noon_and_sunset_of_the_spa_report():
    sun, day, zone = Sun(39.742476, -105.1786, 1830.14), date(2003, 10, 17), ZoneInfo("MST")
    sunrise, sunset = sun.sunrise_sunset(day, zone)
    assert abs(sunrise - parse_time("2003-10-17T06:12:43-07:00")) <= 3 * SECOND
    assert abs(sun.noon(day, zone) - parse_time("2003-10-17T11:46:05-07:00")) <= 2 * SECOND
    # The report's sunset, 17:20:19, is that of the UTC day and so of the evening before.
    before = sun.sunrise_sunset(date(2003, 10, 16), zone)[1]
    assert abs(before - parse_time("2003-10-16T17:20:19-07:00")) <= 3 * SECOND
    assert 11 * HOUR < sunset - sunrise < 12 * HOUR


def test_sunrise_falls_on_the_local_day_beside_the_date_line():
    zone, day = ZoneInfo("Pacific/Apia"), date(2025, 3, 1)
    assert [to_datetime(time, zone).date() for time in Sun(-13.8, -171.8).sunrise_sunset(day, zone)] == [day, day]


@pytest.mark.parametrize("day", [date(2025, 6, 21), date(2025, 12, 21)])
def test_polar_days_and_nights_have_no_sunrise(day):
    assert Sun(78.2, 15.6).sunrise_sunset(day, UTC) == (None, None)


def test_the_sun_loads_neither_pandas_nor_scipy():
    code = "import sys; from daq.physics.sun import Sun; Sun(1, 2).position(0); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded
    assert not {"pandas", "scipy", "pvlib"} & set(loaded)


def test_a_position_is_the_same_to_the_bit_whichever_days_are_asked_for_with_it():
    sun, times = Sun(*SITES[0]), parse_time("2025-01-01T05:00Z") + np.arange(0, 100 * DAY, 23 * HOUR)
    together = np.transpose(sun.position(times))
    _grid.cache_clear()
    assert together[::5].tolist() == [list(sun.position(time)) for time in times[::5]]


@pytest.mark.parametrize("site", SITES)
def test_at_its_own_steps_the_position_is_the_full_algorithms_closely_enough_for_sealed_packages(site):
    starts = np.array([parse_time(f"{day}T00:00Z") for day in ("1969-12-01", "2024-03-01", "2060-12-01")])
    times = (starts[:, None] + np.arange(0, 70 * DAY, 23 * 240 * SECOND)).ravel()
    expected = pvlib.solarposition.get_solarposition(pd.to_datetime(times, unit="ns", utc=True), *site)
    miss = np.subtract(
        direction(*Sun(*site).position(times)),
        direction(expected.apparent_elevation.to_numpy(), expected.azimuth.to_numpy()),
    )
    assert np.degrees(np.linalg.norm(miss, axis=0)).max() < 1e-10
