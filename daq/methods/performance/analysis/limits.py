"""When a plant sheds sunlight, whether or not its plant file says so."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from daq.core import units
from daq.core.arrays import Bools, Floats
from daq.core.times import HOUR, SECOND
from daq.engine.engine import Engine
from daq.engine.systems import SystemInfo
from daq.history.reader import History
from daq.methods.expectation.analysis import Samples, find_ceiling, with_ceiling
from daq.methods.expectation.settings import LIMITED
from daq.methods.performance.analysis.records import row_means
from daq.methods.performance.physics.ceiling import plateau_of, threshold_below

_MOST_CANDIDATES = 12
_FORTNIGHT, _SAME_LEVEL = 14, 0.1


@dataclass(frozen=True)
class Ceiling:
    tag: str
    level: float
    """The ceiling's level, in kW."""

    @property
    def formula(self) -> str:
        return f"{self.tag} > {threshold_below(self.level):.10g}"


@dataclass(frozen=True, eq=False)
class Limits:
    whole: Samples
    heat: float | None
    """The field's power at the ceiling, in kW."""
    suggested: Ceiling | None
    """The ceiling found for a system without `limited`."""

    def near(self, samples: Samples) -> Bools:
        """The rows with sun enough to reach the ceiling. Defocusing may begin in them before any signal says so."""
        return with_ceiling(_unlimited(samples), self.heat, _unlimited(self.whole)).limited

    def marked(self, history: History, samples: Samples) -> Samples:
        """The samples of the system or a part, as if the plant file had the suggested `limited`."""
        if self.suggested is None or not len(samples):
            return samples
        limited = row_means(history, [self.suggested.tag], samples)[0] > threshold_below(self.suggested.level)
        return replace(samples, limited=limited, shedding=samples.shedding | limited)


def limits_of(history: History, engine: Engine, system: SystemInfo, samples: Samples) -> Limits:
    """A measured power that stands at a ceiling, such as the turbine's, is a better sign than the field's own heat."""
    unlimited = _unlimited(samples)
    heat = _confirmed(samples, lambda rows: find_ceiling(unlimited.rows(rows)))
    if LIMITED.of(system.settings):
        return Limits(samples, heat, None)
    held, own = history.tags(), system.tags["power"]
    points = [point.tag for point in engine.plant.points if point.tag in held and held[point.tag].unit == units.POWER]
    tags = [*points[:_MOST_CANDIDATES], own]
    sun, hours = samples.readings.beam + samples.readings.diffuse, samples.seconds * SECOND / HOUR

    def plateau(values: Floats) -> float | None:
        return _confirmed(
            samples, lambda rows: plateau_of(values[rows], sun[rows], samples.measured[rows], hours[rows])
        )

    levels = map(plateau, row_means(history, tags, samples))
    found = [Ceiling(tag, level) for tag, level in zip(tags, levels, strict=True) if level]
    found += [Ceiling(own, heat)] if heat else []
    return Limits(samples, heat, max(found, key=lambda each: (each.tag != own, each.level), default=None))


def _confirmed(samples: Samples, find: Callable[[slice], float | None]) -> float | None:
    """The level that `find` sees in all rows, if it also sees it within some one fortnight.

    Over a season, dirt that gathers while the sun grows stronger holds a power level too.
    """
    if (level := find(slice(None))) is None:
        return None
    for day in range(samples.days[0], samples.days[-1] + 1, _FORTNIGHT // 2):
        start, stop = np.searchsorted(samples.days, [day, day + _FORTNIGHT])
        if stop > start and abs((find(slice(start, stop)) or 0.0) / level - 1) < _SAME_LEVEL:
            return level
    return None


def _unlimited(samples: Samples) -> Samples:
    return replace(samples, limited=np.zeros(len(samples), bool), shedding=samples.shedding & ~samples.limited)
