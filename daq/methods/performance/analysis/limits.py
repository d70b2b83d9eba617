"""When a plant sheds sunlight, whether or not its plant file says so."""

import math
from dataclasses import dataclass, replace

import numpy as np

from daq.core import units
from daq.core.arrays import Bools, Floats
from daq.engine.engine import Engine
from daq.engine.systems import SystemInfo
from daq.history.reader import History
from daq.methods.expectation.analysis import Samples, find_ceiling, near_ceiling
from daq.methods.expectation.settings import LIMITED
from daq.methods.performance.analysis.records import row_means

_MOST_CANDIDATES = 12
_MARGIN = 0.06
"""How far below its ceiling a plant is taken to begin shedding."""
_AT_CEILING, _WELL_BELOW = 0.025, (0.2, 0.7)
"""The field's heat: within this share of its ceiling, and between these shares of it."""
_MOSTLY = 0.8


@dataclass(frozen=True)
class Ceiling:
    tag: str
    level: float
    """The ceiling's level, in kW."""

    @property
    def threshold(self) -> float:
        """A round figure a little below the level."""
        threshold = self.level * (1 - _MARGIN)
        return round(threshold, 2 - math.floor(math.log10(threshold)))

    @property
    def formula(self) -> str:
        return f"{self.tag} > {self.threshold:.10g}"


@dataclass(frozen=True, eq=False)
class Limits:
    whole: Samples
    heat: float | None
    """The field's power at the ceiling, in kW."""
    suggested: Ceiling | None
    """The ceiling found for a system without `limited`."""

    def near(self, samples: Samples) -> Bools:
        """The rows with sun enough to reach the ceiling. Defocusing may begin in them before any signal says so."""
        return near_ceiling(samples, self.heat, self.whole)

    def marked(self, history: History, samples: Samples) -> Samples:
        """The samples of the system or a part, as if the plant file had the suggested `limited`."""
        if self.suggested is None or not len(samples):
            return samples
        limited = row_means(history, [self.suggested.tag], samples)[0] > self.suggested.threshold
        return replace(samples, limited=limited, shedding=samples.shedding | limited)


def limits_of(history: History, engine: Engine, system: SystemInfo, samples: Samples) -> Limits:
    """A measured power that marks the ceiling, such as the turbine's, is a better sign than the field's own heat."""
    heat = find_ceiling(samples)
    if heat is None or LIMITED.of(system.settings):
        return Limits(samples, heat, None)
    held, share = history.tags(), samples.measured * samples.aperture / 1e3 / heat
    points = [point.tag for point in engine.plant.points if point.tag in held and held[point.tag].unit == units.POWER]
    tags = points[:_MOST_CANDIDATES]
    levels = (_level(values, share) for values in (row_means(history, tags, samples) if tags else ()))
    found = [Ceiling(tag, level) for tag, level in zip(tags, levels, strict=True) if level]
    return Limits(samples, heat, max(found, key=lambda each: each.level, default=Ceiling(system.tags["power"], heat)))


def _level(values: Floats, share: Floats) -> float | None:
    """Where a power stands while the heat's `share` of its ceiling is 1, if it is lower with less heat."""
    known = np.isfinite(values)
    at = values[known & (np.abs(share - 1) < _AT_CEILING)]
    below = values[known & (share > _WELL_BELOW[0]) & (share < _WELL_BELOW[1])]
    if not len(at) or not len(below) or (level := float(np.median(at))) <= 0:
        return None
    marks = min(np.mean(np.abs(at / level - 1) < _MARGIN), np.mean(below < level * (1 - _MARGIN))) >= _MOSTLY
    return level if marks else None
