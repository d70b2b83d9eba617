"""How the paint's absorptance has changed between repaintings (SAND88-8000, Figure 12)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.core.times import DAY

REPAINTED = 0.02
"""A rise of the absorptance by more than this is new paint, and not the scatter of the measurement."""
_YEAR = 365.25 * DAY


@dataclass(frozen=True)
class Coat:
    """The measurements of one coat of paint."""

    first: int
    last: int
    count: int
    change_per_year: float
    """The slope of a straight line; NaN for a single measurement."""


def coats(history: Sequence[tuple[int, float]]) -> list[Coat]:
    times, paint = np.array([time for time, _ in history], np.int64), np.array([value for _, value in history])
    found = []
    for rows in np.split(np.arange(len(times)), np.flatnonzero(np.diff(paint) > REPAINTED) + 1):
        if len(rows):
            years = (times[rows] - times[rows[0]]) / _YEAR
            slope = np.polyfit(years, paint[rows], 1)[0] if years[-1] > 0 else np.nan
            found.append(Coat(int(times[rows[0]]), int(times[rows[-1]]), len(rows), float(slope)))
    return found
