"""Measurement uncertainty by the method of ASME PTC 19.1, as NREL/SR-5500-48895 (6.1) lays it out."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Floats, Ints
from daq.core.times import SECOND

COVERAGE_FACTOR = 2.0
AVERAGING = 10 * SECOND
RELATIVE_STEP, LEAST_STEP = 1e-6, 1e-8
"""A perturbation is small enough to stay on one side of a table's knot or of boiling, and far above rounding."""


def sensitivity(function: Callable[[Floats], Floats], inputs: Floats, index: int) -> Floats:
    """The change of the result per unit of one input, by central differences. Inputs run along the first axis."""
    step = RELATIVE_STEP * np.abs(inputs[index]) + LEAST_STEP
    above, below = inputs.copy(), inputs.copy()
    above[index] += step
    below[index] -= step
    slope: Floats = (function(above) - function(below)) / (above[index] - below[index])
    return slope


def averages(times: Ints, weights: Floats, values: Floats, period: int = AVERAGING) -> Floats:
    """The weighted mean over each period that has rows. A row stamped at a period's end belongs to it."""
    _, sample = np.unique((times - 1) // period, return_inverse=True)
    means: Floats = np.bincount(sample, weights * values) / np.bincount(sample, weights)
    return means


def t_factor(freedom: int) -> float:
    """Student's t for a two-sided interval of 95 %."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def uncertainty_of_mean(samples: Floats, count: int) -> float:
    """s / sqrt(N), where `count` of the samples are new readings. NaN if they are too few to show any scatter."""
    return float(np.std(samples, ddof=1)) / math.sqrt(count) if min(count, len(samples)) > 1 else math.nan


@dataclass(frozen=True)
class Contribution:
    """What one independent source of error does to a result, as a standard uncertainty in the result's unit."""

    source: str
    amount: float
    random: bool = False


@dataclass(frozen=True)
class Estimate:
    """A result with its uncertainty budget. Everything is absolute, in the result's unit."""

    value: float
    budget: tuple[Contribution, ...]
    """Largest first."""
    unstated: tuple[str, ...] = ()
    """Inputs whose uncertainty nobody has stated. The budget leaves them out, so it is too small by that much."""

    @classmethod
    def of(cls, value: float, contributions: Iterable[Contribution], unstated: Sequence[str] = ()) -> "Estimate":
        return cls(value, tuple(sorted(contributions, key=lambda item: -item.amount)), tuple(unstated))

    @property
    def systematic(self) -> float:
        """b"""
        return math.hypot(*(item.amount for item in self.budget if not item.random))

    @property
    def random(self) -> float:
        """S"""
        return math.hypot(*(item.amount for item in self.budget if item.random))

    @property
    def u95(self) -> float:
        return COVERAGE_FACTOR * math.hypot(self.systematic, self.random)

    def share(self, contribution: Contribution) -> float:
        """Its part of the variance."""
        return (COVERAGE_FACTOR * contribution.amount / self.u95) ** 2 if self.u95 else 0.0

    def u95_if(self, source: str, factor: float) -> float:
        """The U95 if that source's uncertainty were `factor` times as large: what a better instrument would buy."""
        amounts = (item.amount * (factor if item.source == source else 1.0) for item in self.budget)
        return COVERAGE_FACTOR * math.hypot(*amounts)

    def scaled(self, factor: float) -> "Estimate":
        budget = (Contribution(item.source, item.amount * abs(factor), item.random) for item in self.budget)
        return Estimate(self.value * factor, tuple(budget), self.unstated)
