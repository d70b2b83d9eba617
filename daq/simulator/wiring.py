"""Turns readings in standard units into the numbers that instruments deliver, as the plant file describes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from daq.config.sources import Point
from daq.core.arrays import Floats
from daq.core.units import parse_unit

_FACTORS = {"decimals": 1, "exponent": -1, "divisor": 10, "multiplier": 1}
"""What an instrument keeps in its scale-factor register: one decimal, where the kind allows it."""


def number_type(point: Point) -> np.dtype[Any]:
    """How a Modbus point is stored; float64 for a point of another driver."""
    settings: Any = point.settings
    if not hasattr(settings, "address"):
        return np.dtype(np.float64)
    return np.dtype("uint16" if settings.type in (None, "bool") else settings.type)


def factor_of(point: Point) -> tuple[int, int]:
    """What its scale-factor register holds, and how many counts that makes one unit."""
    factor = getattr(point.settings, "factor", None)
    return (0, 1) if factor is None else (_FACTORS[factor.kind], 1 if factor.kind == "multiplier" else 10)


def as_delivered(points: Sequence[Point], readings: Floats) -> Floats:
    """Undoes each point's unit, offset and scale, and rounds to what its type can hold."""
    raw = np.empty_like(readings)
    for column, point in enumerate(points):
        settings, unit = point.settings, parse_unit(point.settings.unit)
        kind, counts = number_type(point), factor_of(point)[1]
        value = ((readings[:, column] - unit.offset) / unit.gain - settings.offset) / settings.scale * counts
        if kind.kind == "f":
            # Control systems keep their analogue values in single precision, whatever they serve them as.
            value = value.astype(np.float32 if kind.itemsize > 2 and not settings.counter else kind)
        elif settings.counter and settings.counter.wrap:
            value = np.floor(value) % settings.counter.wrap
        else:
            value = np.clip(np.rint(value), np.iinfo(kind).min, np.iinfo(kind).max)
        raw[:, column] = value.astype(np.float64) / counts
    return raw
