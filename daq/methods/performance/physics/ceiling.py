"""Tells that a plant runs against a ceiling: a power stands still at one level while the sun goes on rising."""

import math

import numpy as np

from daq.core.arrays import Floats

_BAND = 0.02
"""How closely a ceiling is held, to either side."""
_MARGIN = 0.06
"""How far below its ceiling a plant is taken to begin shedding."""
_LEAST_SHARE, _LEAST_HOURS = 0.12, 6.0
_LEAST_CONTRAST = 2.5
"""How much more time the ceiling's band must hold than an equal one just below it."""
_LEAST_SUN_RANGE = 1.15
_MOST_RESPONSE = 0.4
"""Per cent more heat for one per cent more sun. A field that is free to follow gives 1 or more."""


def plateau_of(values: Floats, sun: Floats, heat: Floats, hours: Floats) -> float | None:
    """The ceiling of `values`, any power of the plant. `sun` and `heat` are the field's, in any units."""
    lit = np.isfinite(values + sun + heat) & (sun > 0) & (heat > 0)
    if not lit.any():
        return None
    strong = lit & (sun > np.quantile(sun[lit], 0.95) / 2) & (values > 0)
    if not strong.any():
        return None
    order = np.flatnonzero(strong)[values[strong].argsort()]
    values, sun, heat, before = values[order], sun[order], heat[order], np.append(0, np.cumsum(hours[order]))

    def held(levels: Floats) -> Floats:
        low, high = (np.searchsorted(values, levels * (1 + side * _BAND)) for side in (-1, 1))
        found: Floats = before[high] - before[low]
        return found

    around = held(values) * (values >= np.median(values) * (1 - 2 * _BAND))
    time, inside = float(around.max()), np.abs(values / values[around.argmax()] - 1) <= _BAND
    level = float(np.median(values[inside]))
    below = float(held(np.array([level * (1 - 4 * _BAND)]))[0])
    if time < max(_LEAST_HOURS, _LEAST_SHARE * before[-1], _LEAST_CONTRAST * below):
        return None
    weak, bright = np.quantile(sun[inside], [0.1, 0.9])
    if bright < _LEAST_SUN_RANGE * weak:
        return None
    if np.polyfit(np.log(sun[inside]), np.log(heat[inside]), 1)[0] > _MOST_RESPONSE:
        return None
    return level


def threshold_below(level: float) -> float:
    """A round figure a little below a ceiling."""
    threshold = level * (1 - _MARGIN)
    return round(threshold, 2 - math.floor(math.log10(threshold)))
