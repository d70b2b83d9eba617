"""The steady-state power of a parabolic-trough field: its optical factors and its heat loss.

Angles are in degrees.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval

from daq.core.arrays import Floats

_GRAZING = 89.0


def incidence_modifier(incidence: Floats, coefficients: Sequence[float]) -> Floats:
    """SAM's form: F0 + (F1 a + F2 a^2 + ...) / cos a, with a in radians. It leaves the cosine itself out."""
    angle = np.radians(np.minimum(incidence, _GRAZING))
    modifier: Floats = np.maximum(coefficients[0] + polyval(angle, [0.0, *coefficients[1:]]) / np.cos(angle), 0.0)
    return modifier


def end_factor(incidence: Floats, focal_length: float, collector_length: float) -> Floats:
    """The share of the receiver that reflected light reaches."""
    lit: Floats = 1 - focal_length * np.tan(np.radians(np.minimum(incidence, _GRAZING))) / collector_length
    return np.maximum(lit, 0.0)


def shading_factor(rotation: Floats, width: float, row_spacing: float) -> Floats:
    """The share of the aperture that the next row leaves in the sun."""
    lit: Floats = np.cos(np.radians(rotation)) * row_spacing / width
    return np.clip(lit, 0.0, 1.0)


def heat_loss(inlet: Floats, outlet: Floats, ambient: Floats | float, coefficients: Sequence[float]) -> Floats:
    """The heat loss in the coefficients' unit, from the fluid's mean temperature above the air's."""
    return np.asarray(polyval((inlet + outlet) / 2 - ambient, coefficients), np.float64)
