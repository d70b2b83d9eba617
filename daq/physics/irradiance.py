"""The BSRN limits of possible irradiance (Long and Shi 2008, doi:10.2174/1874282300802010023).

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


def possible_limits(component: Component, elevation: ArrayLike, extraterrestrial: ArrayLike) -> tuple[float, Floats]:
    """The least and the greatest reading that is physically possible."""
    return POSSIBLE_MINIMUM, _upper_limit(_POSSIBLE[component], elevation, extraterrestrial)


def _cos_zenith(elevation: ArrayLike) -> Floats:
    cosine: Floats = np.maximum(np.sin(np.radians(finite(elevation))), 0.0)
    return cosine


def _upper_limit(terms: tuple[float, float, float], elevation: ArrayLike, extraterrestrial: ArrayLike) -> Floats:
    factor, exponent, offset = terms
    return factor * finite(extraterrestrial) * np.power(_cos_zenith(elevation), exponent) + offset
