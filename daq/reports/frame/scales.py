"""The units in which a plot's axes are shown."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from daq.core.arrays import Floats
from daq.reports.frame.plots import Axis, Plot
from daq.reports.frame.wording import Style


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
