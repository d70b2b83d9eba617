"""Comparisons that ignore binary rounding, so that a reading exactly at a limit is never beyond it.

In binary, 3 x 0.1 is more than 0.3, and 673.25 K is not 400.1 degC.
"""

from typing import Any

import numpy as np

from daq.core.arrays import Floats

_RELATIVE = 2e-15
_LEAST = 5e-13
"""What subtracting 273.15 leaves, however small the result."""
_MOST = 1e-4
"""Large counters that differ by one must still differ."""


def _rounding_margin(limit: Floats) -> Any:
    return np.minimum(_RELATIVE * np.abs(limit) + _LEAST, _MOST)


def above(value: Floats, limit: Floats) -> Any:
    return value - limit > _rounding_margin(limit)


def below(value: Floats, limit: Floats) -> Any:
    return limit - value > _rounding_margin(limit)


def at_least(value: Floats, limit: Floats) -> Any:
    return limit - value <= _rounding_margin(limit)


def at_most(value: Floats, limit: Floats) -> Any:
    return value - limit <= _rounding_margin(limit)


def equal(value: Floats, other: Floats) -> Any:
    return np.abs(value - other) <= _rounding_margin(other)


def unequal(value: Floats, other: Floats) -> Any:
    return np.abs(value - other) > _rounding_margin(other)
