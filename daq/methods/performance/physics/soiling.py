"""Soiling, cleanings and degradation from the daily optical factor, and what washing is worth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from daq.core.arrays import Floats
from daq.methods.performance.physics.series import Series, Size, level_stretches, persistence

LEAST_DAYS = 8
YEAR = 365
LEAST_RATE = 0.0002
"""A slower fall, of under 7 % a year, cannot be told from the seasons."""
_TRIED_RATES = (0, 0.0005, 0.001, 0.002, 0.004, 0.008)
_DROP_COST = 2.0
"""Dirt gathers slowly and goes at once, so a step down needs this many times the evidence of a step up."""
_LEAST_STEP = 0.015
_BESIDE_A_STEP = 10
"""The days on each side from which a step is sized."""
_LEAST_MONTHS_PAIRED = 3


@dataclass(frozen=True)
class Step:
    """A cleaning if its size is positive. It came after the day `after`, and no later than `day`."""

    after: int
    day: int
    size: Size


@dataclass(frozen=True, eq=False)
class Course:
    """The optical factor as lines of one slope, with steps between them."""

    series: Series
    stretches: Sequence[slice]
    fitted: Floats
    rate: Size
    """The loss of optical factor in a day."""
    steps: Sequence[Step]

    @property
    def soils(self) -> bool:
        return self.rate.low > 0 and self.rate.value >= LEAST_RATE

    @property
    def cleanings(self) -> list[Step]:
        return [step for step in self.steps if step.size.value > 0]

    @property
    def clean(self) -> float:
        """The factor of the clean field: the usual one just after a cleaning, or else about the highest."""
        after = self.fitted[np.isin(self.series.days, [step.day for step in self.cleanings])]
        return max(float(np.quantile(self.fitted, 0.9)), float(np.median(after)) if len(after) else 0.0)


def course_of(series: Series) -> Course | None:
    """None with too few days. The steps are found for a rate, and the rate for those steps, from several starts."""
    series = series.without_outliers()
    if len(series) < LEAST_DAYS:
        return None
    scatter = series.scatter()
    stretches = _best_division(series, scatter, _TRIED_RATES)
    # Weather lasts for days, so neighbouring days agree better than the lines do. That alone is no step.
    residuals = (series.values - _lines(series, stretches)) * np.sqrt(series.weights)
    scatter = max(scatter, float(residuals.std()) * math.sqrt(persistence(residuals)))
    stretches = _best_division(series, scatter, (*_TRIED_RATES, _rate(series, stretches)))
    fitted, rate = _lines(series, stretches), _rate(series, stretches)
    steps = (_step(series.tilted(rate), *pair, scatter) for pair in pairwise(stretches))
    clear = [step for step in steps if abs(step.size.value) >= _LEAST_STEP and not step.size.holds(0)]
    return Course(series, stretches, fitted, _rate_with_interval(series, stretches, fitted, scatter), clear)


def _best_division(series: Series, scatter: float, rates: Sequence[float]) -> list[slice]:
    def settled(rate: float) -> tuple[list[slice], float]:
        stretches, _ = level_stretches(series.tilted(rate), scatter, _DROP_COST)
        return level_stretches(series.tilted(_rate(series, stretches)), scatter, _DROP_COST)

    return min(map(settled, rates), key=lambda found: found[1])[0]


def _moments(series: Series, stretches: Sequence[slice]) -> tuple[Floats, Floats]:
    """For each stretch, the weighted sums of squares of the days, and of their products with the fall."""
    spreads, falls = [], []
    for part in (series[stretch] for stretch in stretches):
        days = part.days - np.average(part.days, weights=part.weights)
        spreads.append(part.weights @ days**2)
        falls.append(-(part.weights * days) @ part.values)
    return np.array(spreads), np.array(falls)


def _rate(series: Series, stretches: Sequence[slice]) -> float:
    spreads, falls = _moments(series, stretches)
    return max(float(falls.sum() / spreads.sum()), 0.0)


def _lines(series: Series, stretches: Sequence[slice]) -> Floats:
    rate = _rate(series, stretches)
    level = series.tilted(rate)
    means = [
        np.full(len(level[each]), np.average(level[each].values, weights=level[each].weights)) for each in stretches
    ]
    return np.concatenate(means) - rate * series.days


def _rate_with_interval(series: Series, stretches: Sequence[slice], fitted: Floats, scatter: float) -> Size:
    """The wider of what the days' scatter gives and what the stretches' disagreement gives."""
    spreads, falls = _moments(series, stretches)
    rate, count = _rate(series, stretches), len(stretches)
    within = Size.around(rate, scatter / math.sqrt(spreads.sum()), len(fitted) - count - 1)
    if count < 3:
        return within
    error = math.sqrt(((falls - rate * spreads) ** 2).sum() * count / (count - 1)) / float(spreads.sum())
    return max(within, Size.around(rate, error, count - 1), key=lambda size: size.half_width)


def _step(level: Series, earlier: slice, later: slice, scatter: float) -> Step:
    before, after = level[earlier][-_BESIDE_A_STEP:], level[later][:_BESIDE_A_STEP]
    error = scatter * math.sqrt(1 / before.weights.sum() + 1 / after.weights.sum())
    size = Size.around(after.mean().value - before.mean().value, error, len(before) + len(after) - 2)
    return Step(int(before.days[-1]), int(after.days[0]), size)


def degradation(course: Course) -> Size | None:
    """The share lost in a year, from days a year apart (Jordan et al. 2018). It needs three months of such pairs."""
    series = course.series
    if course.soils and len(course.cleanings) >= 2:
        washed = np.array([step.day for step in course.cleanings])
        series = series[series.days >= washed[0]]
        since = series.days - washed[np.searchsorted(washed, series.days, "right") - 1]
        series = replace(series, values=series.values + course.rate.value * since)
    later = np.searchsorted(series.days, series.days + YEAR).clip(max=len(series) - 1)
    apart = series.days[later] - series.days
    paired = (apart >= YEAR) & (apart <= YEAR + 8)
    losses = (1 - series.values[later] / series.values)[paired] * YEAR / apart[paired]
    # The days of one month share their weather and their dirt, so each month counts once.
    months = series.days[paired] // 30
    medians = np.array([np.median(losses[months == month]) for month in np.unique(months)])
    if len(medians) < _LEAST_MONTHS_PAIRED:
        return None
    return Size.around(float(medians.mean()), float(medians.std(ddof=1)) / math.sqrt(len(medians)), len(medians) - 1)


def best_interval(rate: float, cost: float, worth: float) -> float:
    """The days between washes at which dirt and washing together cost least.

    `worth` is what the whole optical factor earns in a day, without the heat that is dumped anyway.
    """
    return math.sqrt(2 * cost / (rate * worth))
