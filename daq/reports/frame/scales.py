"""A plot as it is shown: the units of its axes, and no more points on a line than can be seen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from daq.core.arrays import Floats
from daq.reports.frame.plots import Axis, Line, Plot
from daq.reports.frame.wording import Style

_MOST_POINTS = 4000


@dataclass(frozen=True)
class Scale:
    axis: Axis
    style: Style

    def shown(self, values: Any) -> Floats:
        numbers = np.asarray(values, np.float64) * self.style.factor
        return np.where(np.isfinite(numbers), numbers, np.nan)

    @property
    def title(self) -> str:
        return f"{self.axis.label} ({self.style.unit})".strip() if self.style.unit else self.axis.label


def scales_of(plot: Plot) -> tuple[Scale, Scale]:
    return _scale(plot, plot.x, "x"), _scale(plot, plot.y, "y")


def _scale(plot: Plot, axis: Axis, name: str) -> Scale:
    series = (np.asarray(getattr(layer, name, ()), np.float64) for layer in plot.layers)
    largest = [float(np.abs(values[np.isfinite(values)]).max(initial=0)) for values in series]
    return Scale(axis, Style.fitting(largest, axis.unit))


def thinned(line: Line) -> Line:
    """Of each stretch of a long line: its lowest point, its highest, and a gap if it has one."""
    y = np.asarray(line.y, np.float64)
    if len(y) <= _MOST_POINTS:
        return line
    size = -(-3 * len(y) // _MOST_POINTS)
    stretches = np.append(y, np.full(-len(y) % size, y[-1])).reshape(-1, size)
    gaps = np.isnan(stretches)
    picks = np.where(gaps, np.inf, stretches).argmin(1), np.where(gaps, -np.inf, stretches).argmax(1), gaps.argmax(1)
    rows = np.stack(picks) + np.arange(len(stretches)) * size
    rows = np.unique(np.append(rows, len(y) - 1).clip(max=len(y) - 1))
    low, high = (None if side is None else np.asarray(side)[rows] for side in (line.low, line.high))
    return replace(line, x=np.asarray(line.x)[rows], y=y[rows], low=low, high=high)
