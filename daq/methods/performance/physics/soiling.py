"""Soiling, cleanings and degradation from the daily optical factor, and what washing is worth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from daq.core.arrays import Floats
from daq.methods.performance.physics.rate import soiling_rate
from daq.methods.performance.physics.series import Series, Size, level_stretches, persistence

LEAST_DAYS = 8
YEAR = 365
LEAST_RATE = 0.0001
"""A slower fall, of under 4 % a year, cannot be told from the seasons."""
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
        return _is_clear(self.rate)

    @property
    def cleanings(self) -> list[Step]:
        return [step for step in self.steps if step.size.value > 0]

    @property
    def clean(self) -> float:
        """The factor of the clean field: the usual one just after a cleaning, or else about the highest."""
        after = self.fitted[np.isin(self.series.days, [step.day for step in self.cleanings])]
        return max(float(np.quantile(self.fitted, 0.9)), float(np.median(after)) if len(after) else 0.0)


def _is_clear(rate: Size) -> bool:
    """No negative rate is tried, so an interval must keep well away from zero to rule it out."""
    return rate.low >= max(LEAST_RATE, rate.value / 4)


def course_of(series: Series) -> Course | None:
    """None with too few days."""
    series = series.without_outliers()
    if len(series) < LEAST_DAYS:
        return None
    rate, scatter = soiling_rate(series), series.scatter()
    slope = rate.value if _is_clear(rate) else 0.0
    level = series.tilted(slope)
    # Weather lasts for days, so neighbouring days agree better than the lines do. That alone is no step.
    residuals = (level.values - _means(level, level_stretches(level, scatter, _DROP_COST))) * np.sqrt(level.weights)
    scatter = max(scatter, float(residuals.std()) * math.sqrt(persistence(residuals)))
    stretches = level_stretches(level, scatter, _DROP_COST)
    steps = (_step(level, *pair, scatter) for pair in pairwise(stretches))
    clear = [step for step in steps if abs(step.size.value) >= _LEAST_STEP and not step.size.holds(0)]
    return Course(series, stretches, _means(level, stretches) - slope * series.days, rate, clear)


def _means(series: Series, stretches: Sequence[slice]) -> Floats:
    return np.concatenate([np.full(len(series[each]), series[each].mean().value) for each in stretches])


def _step(level: Series, earlier: slice, later: slice, scatter: float) -> Step:
    before, after = level[earlier][-_BESIDE_A_STEP:], level[later][:_BESIDE_A_STEP]
    error = scatter * math.sqrt(1 / before.weights.sum() + 1 / after.weights.sum())
    size = Size.around(after.mean().value - before.mean().value, error, len(before) + len(after) - 2)
    return Step(int(before.days[-1]), int(after.days[0]), size)


def _as_if_washed(course: Course) -> Series:
    """From the first cleaning on, without the dirt that gathered since the last one."""
    washed = np.array([step.day for step in course.cleanings])
    series = course.series[course.series.days >= washed[0]]
    since = series.days - washed[np.searchsorted(washed, series.days, "right") - 1]
    return replace(series, values=series.values + course.rate.value * since)


def degradation(*courses: Course) -> Size | None:
    """The share lost in a year, from days a year apart (Jordan et al. 2018). It needs three months of such pairs.

    The courses follow each other, and number their days alike.
    """
    never_cleaned = len(courses) == 1 and not courses[0].cleanings
    if any(course.soils for course in courses) and not never_cleaned:
        # Dirt is no degradation, and only a cleaning shows how much of it there was.
        parts = [_as_if_washed(course) for course in courses if course.cleanings]
    else:
        parts = [course.series for course in courses]
    if not parts:
        return None
    series = Series(
        np.concatenate([part.days for part in parts]),
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.weights for part in parts]),
    )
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
