"""The BSRN quality tests for irradiance (Long and Shi 2008, doi:10.2174/1874282300802010023).

Irradiances are in W/m2 and `elevation` is the sun's, in degrees.
"""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats
from daq.physics.curves import finite

Component: TypeAlias = Literal["dni", "ghi", "dhi"]

POSSIBLE_MINIMUM = -4.0
# The upper limit is factor x extraterrestrial x cos(zenith)^exponent + offset.
_POSSIBLE = {"dni": (1.0, 0.0, 0.0), "ghi": (1.5, 1.2, 100.0), "dhi": (0.95, 1.2, 50.0)}

_LEAST_DENOMINATOR = 50.0
_HIGH_SUN, _TWILIGHT = 15.0, -3.0


def possible_limits(component: Component, elevation: ArrayLike, extraterrestrial: ArrayLike) -> tuple[float, Floats]:
    """The least and the greatest reading that is physically possible."""
    return POSSIBLE_MINIMUM, _upper_limit(_POSSIBLE[component], elevation, extraterrestrial)


def closure_ratio(ghi: ArrayLike, dni: ArrayLike, dhi: ArrayLike, elevation: ArrayLike) -> Floats:
    """GHI over the sum of its parts, which should be 1. NaN where there is too little light to tell."""
    return _ratio(ghi, finite(dni) * _cos_zenith(elevation) + finite(dhi), elevation)


def closure_tolerance(elevation: ArrayLike) -> Floats:
    """How far from 1 the closure ratio may lie."""
    return np.where(np.greater(elevation, _HIGH_SUN), 0.08, 0.15)


def _ratio(numerator: ArrayLike, denominator: Floats, elevation: ArrayLike) -> Floats:
    applies = (denominator > _LEAST_DENOMINATOR) & np.greater(elevation, _TWILIGHT)
    return finite(numerator) / np.where(applies, denominator, np.nan)


def _cos_zenith(elevation: ArrayLike) -> Floats:
    cosine: Floats = np.maximum(np.sin(np.radians(finite(elevation))), 0.0)
    return cosine


def _upper_limit(terms: tuple[float, float, float], elevation: ArrayLike, extraterrestrial: ArrayLike) -> Floats:
    factor, exponent, offset = terms
    return factor * finite(extraterrestrial) * np.power(_cos_zenith(elevation), exponent) + offset
