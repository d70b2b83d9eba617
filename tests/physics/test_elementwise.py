"""The engine's results may not depend on how rows are cut into blocks, so neither may these."""

import numpy as np
import pytest

from daq.physics import incidence, irradiance, sensors, water
from daq.physics.curves import Table
from daq.physics.fluids import builtin_fluid

OIL, WATER, TABLE = builtin_fluid("therminol-vp1"), builtin_fluid("water"), Table((0, 50, 90), (3, 4, 6))
FUNCTIONS = {
    "oil enthalpy": OIL.enthalpy,
    "oil density": OIL.density,
    "liquid enthalpy": WATER.enthalpy,
    "liquid density": WATER.density,
    "steam enthalpy": lambda x: WATER.enthalpy(x, 5),
    "saturation": water.saturation_temperature,
    "table": TABLE,
    "table integral": TABLE.integral,
    "rtd": sensors.rtd_temperature,
    "orifice": lambda x: sensors.differential_pressure_flow(x, 100, 5),
    "tracker": lambda x: incidence.cos_incidence_tracker(x / 4, x, 170, 10, limit=60),
    "plane": lambda x: incidence.cos_incidence_fixed(x / 4, x, 30, 180),
    "sky": lambda x: incidence.interpolate_sky_table(x / 4, x, [0, 90], [90, 270], [[1, 2], [3, 5]]),
    "limit": lambda x: irradiance.possible_limits("ghi", x / 4, 1361)[1],
}


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_each_element_stands_alone_and_nan_passes_through(function):
    values = np.random.default_rng(5).uniform(-30, 360, 120)
    values[7:9] = np.nan, 3e38
    whole = function(values)
    assert np.isnan(whole[7])
    assert np.isfinite(whole).sum() > 50
    np.testing.assert_array_equal(whole, [function(value) for value in values])
    np.testing.assert_array_equal(whole.reshape(12, 10).T, function(values.reshape(12, 10).T))
    assert function(np.empty((0, 3))).shape == (0, 3)
