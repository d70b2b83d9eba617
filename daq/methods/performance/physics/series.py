"""A value for each of some days, and the steps in it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from daq.core.arrays import Bools, Floats, Ints

LEAST_SCATTER = 0.001
"""No day's optical factor is known better than this, however smooth the series looks."""
_SHORTEST = 3
"""The fewest days between two steps."""
_STEP_COST = 3.0
"""Times the logarithm of the number of days: how much a step must lower the sum of squares, in units of the scatter."""
_OUTLIER = 3.5
_MAD_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class Size:
    """An estimate with its 95 % interval."""

    value: float
    low: float
    high: float

    @classmethod
    def around(cls, value: float, error: float, freedom: float) -> Size:
        half = float(stdtrit(max(freedom, 1.0), 0.975)) * error
        return cls(value, value - half, value + half)

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def times(self, factor: float) -> Size:
        return Size(self.value * factor, *sorted((self.low * factor, self.high * factor)))

    def less(self, other: Size) -> Size:
        value, half = self.value - other.value, math.hypot(self.half_width, other.half_width)
        return Size(value, value - half, value + half)

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high


@dataclass(frozen=True, eq=False)
class Series:
    days: Ints
    """Rising numbers of days; some may be missing."""
    values: Floats
    weights: Floats
    """Up to 1, for a full day of sun."""

    @classmethod
    def of(cls, values: Floats, evidence: Floats, least: float = 0.15) -> Series:
        """A series from a value for every day. Days with under `least` of a good day's evidence are left out."""
        known = np.isfinite(values) & (evidence > 0)
        weights = (evidence / np.quantile(evidence[known], 0.8)).clip(max=1) if known.any() else evidence
        days = np.flatnonzero(known & (weights >= least))
        return cls(days, values[days], weights[days])

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, chosen: slice | Bools) -> Series:
        return Series(self.days[chosen], self.values[chosen], self.weights[chosen])

    def scatter(self) -> float:
        """The standard deviation of a full day, from neighbours' differences, which steps and slopes hardly touch."""
        changes = np.diff(self.values)
        scaled = (changes - np.median(changes)) / np.sqrt(1 / self.weights[1:] + 1 / self.weights[:-1])
        return max(_MAD_TO_DEVIATION * float(np.median(np.abs(scaled))), LEAST_SCATTER)

    def without_outliers(self) -> Series:
        """Leaves out one or two days that stand apart from those on both sides. A step stays."""
        if len(self) < 5:
            return self
        level = self.tilted(-float(np.median(np.diff(self.values) / np.diff(self.days)))).values
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(level, 2, "reflect"), 5)
        apart = np.abs(level - np.median(windows, axis=1)) * np.sqrt(self.weights)
        return self[apart <= _OUTLIER * self.scatter()]

    def tilted(self, slope: float) -> Series:
        return replace(self, values=self.values + slope * self.days)

    def mean(self) -> Size:
        mean = float(np.average(self.values, weights=self.weights))
        residuals = (self.values - mean) * np.sqrt(self.weights)
        deviation = max(math.sqrt(float(residuals @ residuals) / max(len(self) - 1, 1)), LEAST_SCATTER)
        error = deviation * math.sqrt(persistence(residuals) / self.weights.sum())
        return Size.around(mean, error, len(self) - 1)


def persistence(residuals: Floats) -> float:
    """How many days count as one, since a day's error resembles that of the day before."""
    spread = float(residuals @ residuals)
    likeness = min(max(float(residuals[1:] @ residuals[:-1]) / spread, 0.0), 0.9) if spread else 0.0
    return (1 + likeness) / (1 - likeness)


def level_stretches(series: Series, scatter: float, drop_cost: float = 1.0) -> list[slice]:
    """The best division into stretches of constant level (optimal partitioning, Jackson et al. 2005).

    A step down costs `drop_cost` times as much as a step up.
    """
    count, values = len(series), (series.values - series.values.mean()) / scatter
    weight, first, second = (np.append(0, np.cumsum(series.weights * values**power)) for power in range(3))
    penalty = _STEP_COST * math.log(max(count, 20))
    best, previous, level = np.full(count + 1, np.inf), np.zeros(count + 1, int), np.full(count + 1, -np.inf)
    best[0] = 0
    for end in range(min(_SHORTEST, count), count + 1):
        starts = slice(0, max(end - _SHORTEST, 0) + 1)
        sums = first[end] - first[starts]
        means = sums / (weight[end] - weight[starts])
        costs = best[starts] + second[end] - second[starts] - sums * means
        costs += penalty * np.where(means < level[starts], drop_cost, 1.0)
        previous[end] = costs.argmin()
        best[end], level[end] = costs[previous[end]], means[previous[end]]
    edges = [count]
    while edges[-1]:
        edges.append(int(previous[edges[-1]]))
    return [slice(*pair) for pair in pairwise(reversed(edges))]
