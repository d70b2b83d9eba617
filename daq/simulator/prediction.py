"""The model series that a demo's lost-electricity analysis compares its plant with."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from daq.core.arrays import Floats, Ints
from daq.core.times import MINUTE, iso
from daq.methods.losses.settings import LOSSES
from daq.simulator.model import Model
from daq.simulator.weather import Day

Columns: TypeAlias = Callable[[Ints], Mapping[str, Floats]]

DAYS_AHEAD = 3
"""Counted from the start of the demo's first live day."""


def without_storms(days: Sequence[Day]) -> tuple[Day, ...]:
    """Like most performance models, the prediction knows the sun but not that wind will stow the field."""
    return tuple("clear" if day == "windy" else day for day in days)


def series(columns: Columns, start: int, end: int, step: int = 5 * MINUTE) -> str:
    """CSV with the mean of each column over each `step`, stamped at its end."""
    ends = np.arange(start // step + 1, end // step + 2) * step
    values = columns(np.arange(ends[0] - step, ends[-1], MINUTE) + MINUTE // 2)
    means = np.array([column.reshape(len(ends), -1).mean(axis=1) for column in values.values()]).round(4)
    rows = ([iso(time), *(f"{mean:z.6g}" for mean in row)] for time, row in zip(ends.tolist(), means.T, strict=True))
    return "".join(",".join(row) + "\n" for row in (["time", *values], *rows))


def demo_files(model: Model, columns: Columns) -> dict[str, str]:
    """The file that the plant's `losses` section names, for the demo's past days and the coming ones."""
    start, end = model.weather.midnight(-len(model.past)) - 90 * MINUTE, model.weather.midnight(DAYS_AHEAD)
    named = [settings.model for settings in LOSSES.of(model.plant.settings).values()]
    return {each.file: series(columns, start, end) for each in named if each}
