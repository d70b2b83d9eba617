"""A fluid's property against temperature (degC), with its exact integral and a verdict on where it holds."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from daq.core.arrays import Floats, Qualities, overwritten
from daq.core.quality import Reason, bad, uncertain

MARGIN_BELOW = 30.0
MARGIN_ABOVE = 100.0
"""Kelvin beyond a range in which a result is still usable. An overtemperature is when power matters most."""
COLDEST_NIGHT = -40.0
"""A stopped or drained pipe cools to the air, whatever it is meant to carry."""


def finite(values: ArrayLike) -> Floats:
    """As floats, with NaN for anything so large that arithmetic on it would overflow. It may be `values` itself."""
    values = np.asarray(values, np.float64)
    return overwritten(values, np.abs(values) >= 1e30, np.nan)


def usable_range(low: float, high: float) -> tuple[float, float]:
    return min(low - MARGIN_BELOW, COLDEST_NIGHT), high + MARGIN_ABOVE


def range_quality(t: ArrayLike, valid: tuple[float, float], usable: tuple[float, float]) -> Qualities:
    t = np.asarray(t, np.float64)
    outside = ~((t >= valid[0]) & (t <= valid[1]))
    far = outside & ~((t >= usable[0]) & (t <= usable[1]))
    return np.asarray(np.maximum(outside * uncertain(Reason.EXTRAPOLATED), far * bad(Reason.OUT_OF_RANGE)))


@dataclass(frozen=True)
class Polynomial:
    """Constant term first. Beyond its range it follows its tangent, since a fit's higher terms run wild there."""

    coefficients: tuple[float, ...]
    range: tuple[float, float]

    def __call__(self, t: ArrayLike) -> Floats:
        inside, beyond, slope = self._split(t)
        return _horner(self.coefficients, inside) + slope * beyond

    def integral(self, t: ArrayLike) -> Floats:
        """The integral over temperature, from an arbitrary origin."""
        inside, beyond, slope = self._split(t)
        return _horner(self._antiderivative, inside) + beyond * (
            _horner(self.coefficients, inside) + slope * beyond / 2
        )

    def extremes(self) -> tuple[float, float]:
        """The least and the greatest value within the range."""
        values = self(np.linspace(*self.range, num=2001))
        return float(values.min()), float(values.max())

    @cached_property
    def usable(self) -> tuple[float, float]:
        """The usual margins, cut short where a steep tangent would lose half of the value."""
        low, high = usable_range(*self.range)
        if self._slopes[0] > 0:
            low = max(low, self.range[0] - float(self(self.range[0])) / 2 / self._slopes[0])
        if self._slopes[1] < 0:
            high = min(high, self.range[1] - float(self(self.range[1])) / 2 / self._slopes[1])
        return low, high

    @cached_property
    def _antiderivative(self) -> tuple[float, ...]:
        return tuple(polynomial.polyint(self.coefficients).tolist())

    @cached_property
    def _slopes(self) -> tuple[float, ...]:
        return tuple(polynomial.polyval(self.range, polynomial.polyder(self.coefficients)).tolist())

    def _split(self, t: ArrayLike) -> tuple[Floats, Floats, Floats]:
        t = finite(t)
        inside = np.clip(t, *self.range)
        return inside, t - inside, np.where(t < inside, self._slopes[0], self._slopes[1])


def _horner(coefficients: tuple[float, ...], t: Floats) -> Floats:
    result = np.zeros_like(t)
    for coefficient in reversed(coefficients):
        result *= t
        result += coefficient
    return result


@dataclass(frozen=True)
class Table:
    """Straight lines between two or more points of rising temperature, held at the ends."""

    temperatures: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, t: ArrayLike) -> Floats:
        knots, values, _, _ = self._stretches
        return np.asarray(np.interp(finite(t), knots[1:], values[1:]))

    def integral(self, t: ArrayLike) -> Floats:
        """The integral from the first temperature."""
        t = finite(t)
        stretch = self._stretches[0, 1:].searchsorted(t, side="right")
        knot, value, slope, area = (column.take(stretch) for column in self._stretches)
        beyond = t - knot
        integral: Floats = area + beyond * (value + (slope * beyond + value)) / 2
        return integral

    def extremes(self) -> tuple[float, float]:
        return min(self.values), max(self.values)

    @property
    def range(self) -> tuple[float, float]:
        return self.temperatures[0], self.temperatures[-1]

    @property
    def usable(self) -> tuple[float, float]:
        return usable_range(*self.range)

    @cached_property
    def _stretches(self) -> Floats:
        """Below the first point, and from each point on: the point, its value, the slope, and the integral up to it."""
        knots, values = (np.array([each[0], *each], np.float64) for each in (self.temperatures, self.values))
        slopes = np.diff(self.values) / np.diff(self.temperatures)
        areas = np.cumsum(np.diff(knots) * (values[:-1] + values[1:]) / 2)
        return np.array([knots, values, [0.0, *slopes, 0.0], [0.0, *areas]])


Curve: TypeAlias = Polynomial | Table
