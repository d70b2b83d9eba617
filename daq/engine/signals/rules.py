"""The rules that choose between redundant sensors, after SAND88-8000. Arrays are (sensors, groups, rows)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from daq.core.arrays import Bools, Floats, Ints, ordered_sum

_ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Tolerance:
    """The larger of a share and an amount. Both are (groups, 1)."""

    relative: Floats
    absolute: Floats

    def holds(self, values: Floats, middle: Floats) -> Bools:
        """False for NaN."""
        return np.abs(values - middle) <= np.maximum(self.relative * np.abs(middle), self.absolute) * _ROUNDING

    def pair_agrees(self, first: Floats, second: Floats) -> Bools:
        return self.holds(first, (first + second) / 2)


class SensorChoice(NamedTuple):
    used: Bools
    agreeing: Bools


def median(values: Floats) -> Floats:
    """The median of the numbers along the first axis; NaN where there is none."""
    ordered, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)[None]
    lower, upper = (np.take_along_axis(ordered, at, axis=0)[0] for at in (np.maximum(count - 1, 0) // 2, count // 2))
    middle: Floats = (lower + upper) / 2
    return middle


def weighted_mean(values: Floats, weights: Any) -> Floats:
    """Values of no weight may be NaN."""
    weights = weights.astype(np.float64)
    return ordered_sum(np.where(weights > 0, values * weights, 0.0)) / ordered_sum(weights)


def _position(values: Floats) -> Ints:
    return np.arange(len(values))[:, None, None]


def _only(values: Floats, index: Any) -> Bools:
    chosen: Bools = (_position(values) == index) & ~np.isnan(values)
    return chosen


def _highest(values: Floats) -> Bools:
    return _only(values, np.where(np.isnan(values), -np.inf, values).argmax(axis=0))


def _inner(values: Floats, dropped: Any) -> Bools:
    """All but so many at each end."""
    ranks = np.empty(values.shape, np.int64)
    np.put_along_axis(ranks, np.argsort(values, axis=0, kind="stable"), _position(values), axis=0)
    inner: Bools = (ranks >= dropped) & (ranks < (~np.isnan(values)).sum(axis=0) - dropped)
    return inner & ~np.isnan(values)


def _vote(values: Floats, tolerance: Tolerance) -> SensorChoice:
    """The first pair that agrees, else the highest. A sensor that agrees with neither of the pair is the odd one."""
    count = (~np.isnan(values)).sum(axis=0)
    first, second = np.full(count.shape, -1), np.full(count.shape, -1)
    for index in range(len(values) - 1):
        undecided = (first < 0) & (count > 1)
        if not undecided.any():
            break
        partners = tolerance.pair_agrees(values[index], values[index + 1 :])
        found = undecided & partners.any(axis=0)
        first, second = np.where(found, index, first), np.where(found, index + 1 + partners.argmax(axis=0), second)
    paired = first >= 0
    used = np.where(paired, _only(values, first) | _only(values, second), _highest(values))
    agreeing = used & (paired | (count == 1))
    for chosen in (first, second) if len(values) > 2 else ():
        agreeing |= paired & tolerance.pair_agrees(values, np.take_along_axis(values, chosen[None], axis=0))
    return SensorChoice(used, agreeing)


def choose(rule: str, values: Floats, tolerance: Tolerance | None) -> SensorChoice:
    """The result is the mean of the sensors used. Those left out are NaN in `values`."""
    present = ~np.isnan(values)
    match rule:
        case "vote" if tolerance:
            return _vote(values, tolerance)
        case "median":
            used = _inner(values, (present.sum(axis=0) - 1) // 2)
        case "trimmed":
            used = _inner(values, (present.sum(axis=0) > 2).astype(np.int64))
        case "highest":
            used = _highest(values)
        case "lowest":
            used = _highest(-values)
        case "first":
            used = _only(values, present.argmax(axis=0))
        case _:
            used = present
    return SensorChoice(used, tolerance.holds(values, median(values)) if tolerance else present)
