"""Whether a stretch of samples is steady: the two published filters, and guards against what they let through.

Samples run along the first axis. Any further axes are separate stretches, judged at once.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from daq.core.arrays import Bools, Floats, Ints, ordered_sum
from daq.core.times import HOUR, MINUTE, SECOND

Method: TypeAlias = Literal["guarded", "variability", "line-fit"]
Measure: TypeAlias = Literal["variability", "deviation", "drift"]
Parameter: TypeAlias = Literal["flow", "ani", "inlet", "outlet", "area", "dni", "pressure", "incident", "power"]
MEASURES: tuple[Measure, ...] = get_args(Measure)
PARAMETERS: tuple[Parameter, ...] = get_args(Parameter)

LEAST_SAMPLES = 5
LINE_FIT_SAMPLES = 11
TIMING: dict[Method, tuple[int, int]] = {
    "guarded": (10 * SECOND, 15 * MINUTE),
    "variability": (10 * SECOND, 15 * MINUTE),
    "line-fit": (3 * MINUTE, 33 * MINUTE),
}
"""The time between samples, and the window."""
FIELD_ANI_GRADIENT, SUBFIELD_ANI_GRADIENT = 0.0208, 0.039
"""W/m2 per second that cost 1 % of the measured power (NREL/SR-5500-48895, 4.4.3)."""

_SECONDS_PER_HOUR = HOUR / SECOND


@dataclass(frozen=True)
class Trend:
    """What the criteria need to know of a stretch. NaN where it has too few samples."""

    count: Floats
    mean: Floats
    variability: Floats
    """The standard deviation of the mean, s / sqrt(N)."""
    deviation: Floats
    """The largest distance of a sample from the least-squares line."""
    slope: Floats
    """The trend's slope, per second."""
    centre: Floats
    """The mean of the samples' times."""

    @property
    def drift(self) -> Floats:
        """The size of the slope, per hour."""
        return np.abs(self.slope) * _SECONDS_PER_HOUR

    def at(self, seconds: ArrayLike) -> Floats:
        """The fitted line."""
        fitted: Floats = self.mean + self.slope * np.subtract(seconds, self.centre)
        return fitted


def trend(seconds: ArrayLike, values: ArrayLike, counted: ArrayLike = True) -> Trend:
    """A sample that is not `counted` (a held reading, say) is left out. A counted NaN makes every result NaN."""
    times, samples, used = np.broadcast_arrays(np.asarray(seconds, float), np.asarray(values, float), counted)
    all_used = used.all()

    def only_used(terms: Floats) -> Floats:
        return terms if all_used else np.where(used, terms, 0.0)

    with np.errstate(all="ignore"):
        count = used.sum(axis=0).astype(np.float64)
        centre, mean = (ordered_sum(only_used(column)) / count for column in (times, samples))
        along, off = only_used(times - centre), only_used(samples - mean)
        slope = ordered_sum(along * off) / ordered_sum(along * along)
        variability = np.sqrt(ordered_sum(off * off) / (count - 1) / count)
        return Trend(count, mean, variability, np.abs(off - slope * along).max(axis=0), slope, centre)


@dataclass(frozen=True)
class Criterion:
    parameter: Parameter
    measure: Measure
    limit: float
    """In the parameter's unit, or a share of its mean. For a drift, per hour."""
    relative: bool = False

    @property
    def name(self) -> str:
        return f"{self.parameter} {self.measure}"

    def value(self, found: Trend) -> Floats:
        """The measure, in the terms of the limit."""
        amount: Floats = getattr(found, self.measure)
        with np.errstate(all="ignore"):
            return amount / np.abs(found.mean) if self.relative else amount


def _shares(measure: Measure, limits: Mapping[Parameter, float]) -> tuple[Criterion, ...]:
    return tuple(Criterion(parameter, measure, limit, relative=True) for parameter, limit in limits.items())


VARIABILITY = _shares("variability", {"flow": 0.005, "ani": 0.005, "inlet": 0.002, "outlet": 0.002})
"""NREL/SR-5500-48895, Table 4-1."""
LINE_FIT = _shares(
    "deviation",
    {"dni": 0.01, "area": 0.01, "outlet": 0.01, "pressure": 0.01}
    | {"flow": 0.03, "inlet": 0.03, "incident": 0.02, "power": 0.02},  # type: ignore[arg-type]
)
"""SAND88-8000, "Evaluation Method". The area stands for the number of heliostats in tracking."""
# The deviations leave room for the scatter in the guideline's own example (Table 6-1). 5 K/h is ISO 24194's drift.
_GUARDS = (
    *_shares("deviation", {"flow": 0.05, "ani": 0.05, "area": 0.01}),
    *(Criterion(end, "deviation", 5.0) for end in ("inlet", "outlet")),
    *_shares("drift", {"flow": 0.15, "area": 0.02}),
    *(Criterion(end, "drift", 5.0) for end in ("inlet", "outlet")),
)


def criteria(method: Method, *, subfield: bool = False) -> tuple[Criterion, ...]:
    if method != "guarded":
        return VARIABILITY if method == "variability" else LINE_FIT
    gradient = SUBFIELD_ANI_GRADIENT if subfield else FIELD_ANI_GRADIENT
    return (*VARIABILITY, *_GUARDS, Criterion("ani", "drift", gradient * _SECONDS_PER_HOUR))


@dataclass(frozen=True)
class Check:
    criterion: Criterion
    value: Floats
    """NaN where it cannot be worked out, which does not pass."""

    @property
    def passed(self) -> Bools:
        return self.value <= self.criterion.limit

    @property
    def margin(self) -> Floats:
        """The share of the limit that is left: 0 at the limit, and negative beyond it."""
        return 1 - self.value / self.criterion.limit


def check(wanted: Iterable[Criterion], trends: Mapping[str, Trend]) -> list[Check]:
    """Each criterion whose parameter has a trend. The caller must report the others as unchecked."""
    return [Check(item, item.value(trends[item.parameter])) for item in wanted if item.parameter in trends]


@dataclass(frozen=True)
class SteadyPoints:
    index: Ints
    """The tenth sample of each steady stretch."""
    values: Mapping[str, Floats]
    """The fitted line there, for every column that was given."""


def line_fit_points(
    seconds: ArrayLike,
    columns: Mapping[str, ArrayLike],
    wanted: Sequence[Criterion] = LINE_FIT,
    *,
    period: float = TIMING["line-fit"][0] / SECOND,
) -> SteadyPoints:
    """The search of SAND88-8000 through samples `period` seconds apart: on by 11 after a hit, by one after a miss.

    No stretch spans a missing sample, or a NaN in a column that a criterion judges.
    """
    size, times = LINE_FIT_SAMPLES, np.asarray(seconds, float)
    if len(times) < size:
        return SteadyPoints(np.empty(0, np.int64), {name: np.empty(0) for name in columns})
    windows = sliding_window_view(times, size).T
    trends = {
        name: trend(windows, sliding_window_view(np.asarray(column, float), size).T) for name, column in columns.items()
    }
    steady = np.diff(windows, axis=0).max(axis=0) < 1.5 * period
    for result in check(wanted, trends):
        steady &= result.passed
    starts: list[int] = []
    for start in np.flatnonzero(steady).tolist():
        if not starts or start >= starts[-1] + size:
            starts.append(start)
    hits = np.array(starts, np.int64)
    return SteadyPoints(hits + size - 2, {name: found.at(windows[-2])[hits] for name, found in trends.items()})
