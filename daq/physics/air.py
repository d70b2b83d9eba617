"""Dry air, by the laws of the U.S. Standard Atmosphere (1976). Temperatures are in degC, pressures in bar."""

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats

ATMOSPHERE = 1.01325
PRANDTL = 0.71
"""Within 1 % from -20 to 60 degC."""
_GAS_CONSTANT = 287.05


def kelvin(t: ArrayLike) -> Floats:
    return np.asarray(t, np.float64) + 273.15


def conductivity(t: ArrayLike) -> Floats:
    """W/(m K)."""
    absolute = kelvin(t)
    value: Floats = 2.64638e-3 * absolute**1.5 / (absolute + 245.4 * 10 ** (-12 / absolute))
    return value


def kinematic_viscosity(t: ArrayLike, pressure: float = ATMOSPHERE) -> Floats:
    """m2/s."""
    absolute = kelvin(t)
    dynamic = 1.458e-6 * absolute**1.5 / (absolute + 110.4)
    return dynamic * _GAS_CONSTANT * absolute / (pressure * 1e5)
