"""Dry air near one atmosphere, after Lemmon and Jacobsen (2004). Temperatures are in degC, pressures in bar."""

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats

ATMOSPHERE = 1.01325
PRANDTL = 0.71
"""Within 1 % from -20 to 60 degC."""
_MOLAR_MASS, _GAS_CONSTANT = 28.9586, 8314.46
_MOLAR_MASS_WITH_CO2 = 28.9655
_SECOND_VIRIAL = ((0.11816, 0), (0.71312, 0.33), (-1.61824, 1.01), (-0.10137, 1.6), (-0.14663, 3.6), (0.01483, 3.5))
"""Factors and powers of the inverse temperature, from the equation of state of Lemmon et al. (2000)."""
_COLLISION_INTEGRAL = (-0.00331, 0.005341, 0.08406, -0.4623, 0.431)
"""Its logarithm, as a polynomial in that of the reduced temperature; the highest power is first."""


def kelvin(t: ArrayLike) -> Floats:
    return np.asarray(t, np.float64) + 273.15


def _dilute_viscosity(absolute: Floats) -> Floats:
    """The viscosity of dilute air, in micropascal seconds."""
    collisions = np.exp(np.polyval(_COLLISION_INTEGRAL, np.log(absolute / 103.3)))
    viscosity: Floats = 0.0266958 * np.sqrt(_MOLAR_MASS * absolute) / (0.360**2 * collisions)
    return viscosity


def _reduced(absolute: Floats) -> tuple[Floats, Floats]:
    """The inverse temperature, and the density at one atmosphere. Only terms of the first order in it count here."""
    return 132.6312 / absolute, ATMOSPHERE * 1e5 / (_GAS_CONSTANT * absolute * 10.4477)


def conductivity(t: ArrayLike) -> Floats:
    """W/(m K)."""
    absolute = kelvin(t)
    tau, delta = _reduced(absolute)
    dilute = 1.308 * _dilute_viscosity(absolute) + 1.405 * tau**-1.1 - 1.036 * tau**-0.3
    value: Floats = (dilute + 8.743 * tau**0.1 * delta) / 1e3
    return value


def kinematic_viscosity(t: ArrayLike, pressure: float = ATMOSPHERE) -> Floats:
    """m2/s."""
    absolute = kelvin(t)
    tau, delta = _reduced(absolute)
    dynamic = 1e-6 * (_dilute_viscosity(absolute) + (10.72 * tau**0.2 - 8.876 * tau**0.6) * delta)
    compressibility = 1 + delta * pressure / ATMOSPHERE * sum(factor * tau**power for factor, power in _SECOND_VIRIAL)
    value: Floats = dynamic * compressibility * _GAS_CONSTANT * absolute / (_MOLAR_MASS_WITH_CO2 * pressure * 1e5)
    return value
