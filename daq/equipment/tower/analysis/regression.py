"""A least-squares line with one round of outlier rejection, and its prediction interval."""

from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Bools, Floats
from daq.physics.steadiness import trend
from daq.physics.uncertainty import t_factor

LEAST_POINTS = 5
_OUTLIER_DEVIATIONS = 2.0
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Fit:
    intercept: float
    slope: float
    deviation: float
    """The standard deviation of the points about the line."""
    count: int
    centre: float
    spread: float
    """The sum of the squared distances of x from `centre`."""
    lowest: float
    highest: float
    """The range of x in which it holds."""

    def at(self, x: Floats) -> Floats:
        return self.intercept + self.slope * x

    def prediction(self, x: Floats) -> Floats:
        """Half the width of the interval that holds 95 % of future points."""
        factor = np.sqrt(1 + 1 / self.count + (x - self.centre) ** 2 / self.spread)
        half: Floats = t_factor(self.count - 2) * self.deviation * factor
        return half

    @property
    def slope_u95(self) -> float:
        return t_factor(self.count - 2) * self.deviation / float(np.sqrt(self.spread))


def fit_line(x: Floats, y: Floats) -> Fit | None:
    """None with too few points, or with only one x."""
    if len(x) < LEAST_POINTS or np.ptp(x) <= _ROUNDING * np.abs(x).max():
        return None
    line = trend(x, y)
    deviation = np.sqrt(np.sum((y - line.at(x)) ** 2) / (len(x) - 2))
    numbers = line.centre, np.sum((x - line.centre) ** 2), x.min(), x.max()
    return Fit(float(line.at(0)), float(line.slope), float(deviation), len(x), *map(float, numbers))


def fit_without_outliers(x: Floats, y: Floats, chosen: Bools) -> tuple[Fit | None, Bools]:
    """Fits the chosen points, drops those beyond two standard deviations, and fits again. Also gives those dropped."""
    first = fit_line(x[chosen], y[chosen])
    if first is None:
        return None, np.zeros(len(x), bool)
    limit = np.maximum(_OUTLIER_DEVIATIONS * first.deviation, _ROUNDING * np.abs(y))
    outliers = chosen & (np.abs(y - first.at(x)) > limit)
    return fit_line(x[chosen & ~outliers], y[chosen & ~outliers]), outliers
