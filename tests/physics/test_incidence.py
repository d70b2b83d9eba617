import numpy as np
import pandas as pd
import pvlib
import pytest

from daq.core.times import MINUTE, parse_time
from daq.physics.incidence import (
    cos_incidence_fixed,
    cos_incidence_tracker,
    ideal_rotation,
    incidence_angle,
    interpolate_sky_table,
)
from daq.physics.sun import Sun
from tests.support.environment import shared

ELEVATION, AZIMUTH = np.random.default_rng(3).uniform([0.01, 0], [90, 360], (2000, 2)).T


def lit(angle):
    return np.maximum(np.cos(np.radians(angle)), 0)


@pytest.mark.parametrize(("tilt", "facing"), [(0, 0), (30, 180), (25, 10), (90, 270)])
def test_a_fixed_plane_agrees_with_pvlib(tilt, facing):
    expected = pvlib.irradiance.aoi(tilt, facing, 90 - ELEVATION, AZIMUTH)
    assert cos_incidence_fixed(ELEVATION, AZIMUTH, tilt, facing) == pytest.approx(lit(expected), abs=1e-9)


@pytest.mark.parametrize(("heading", "slope", "limit"), [(180, 0, 90), (90, 0, 90), (180, 10, 180), (17, 30, 44)])
def test_a_tracker_agrees_with_pvlib(heading, slope, limit):
    expected = pvlib.tracking.singleaxis(90 - ELEVATION, AZIMUTH, slope, heading, limit, backtrack=False)
    geometry = (ELEVATION, AZIMUTH, heading, slope)
    assert ideal_rotation(*geometry, limit=limit) == pytest.approx(expected["tracker_theta"], abs=1e-6)
    assert cos_incidence_tracker(*geometry, limit=limit) == pytest.approx(lit(expected["aoi"]), abs=1e-9)


def test_a_measured_rotation_is_negative_to_the_east():
    cosine = cos_incidence_tracker(45, 90, 180, rotation=[-45, 0, 60, np.nan])
    assert cosine == pytest.approx([1, 0.5**0.5, 0, np.nan], nan_ok=True)


def test_no_beam_arrives_from_below_the_horizon():
    assert cos_incidence_tracker([-5, np.nan], 90, 180) == pytest.approx([0, np.nan], nan_ok=True)


def test_incidence_agrees_with_the_simulated_sam_trough():
    rows = pd.read_csv(shared("data/sam-trough/sam_trough_blythe_june01-10_hourly.csv"))
    rows = rows[(rows.solzen < 75) & (rows.n_op_modes == 1)]  # Other hours are averages of their parts.
    times = np.array([parse_time(stamp) for stamp in rows.timestamp]) - 30 * MINUTE
    angle = incidence_angle(cos_incidence_tracker(*Sun(33.61, -114.58, 82).position(times), 180))
    assert len(rows) > 80
    assert angle == pytest.approx(rows.Theta_ave.to_numpy(), abs=0.1)


def test_a_sky_table_is_bilinear_and_held_at_its_edges():
    table = ([10, 50], [90, 180, 270], [[0.3, 0.5, 0.4], [0.6, 0.8, 0.7]])
    found = interpolate_sky_table([30, 80, 0, 10, np.nan, 30], [135, 180, 20, 350, 100, np.nan], *table)
    assert found == pytest.approx([0.55, 0.8, 0.3, 0.4, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("azimuths", "values", "at", "expected"),
    [
        ([0, 90, 180, 270], [1, 2, 3, 5], [315, 0, 360], [3, 1, 1]),
        ([0, 180, 360], [1, 3, 1], [270, 359.9999], [2, 1]),
        ([-120, 0, 120], [1, 2, 4], [300, 60], [1.5, 3]),
        ([180], [7], [0, 200], [7, 7]),
    ],
)
def test_a_sky_table_passes_through_north(azimuths, values, at, expected):
    assert interpolate_sky_table(40, at, [30], azimuths, [values]) == pytest.approx(expected, abs=1e-5)
