"""A power block's starts, and its efficiency against load in the time between them."""

from dataclasses import dataclass

import numpy as np

from daq.analysis.averages import ratio
from daq.analysis.integrals import integrals
from daq.analysis.period import Period
from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import HOUR, MINUTE
from daq.engine.systems import SystemInfo
from daq.equipment.power_block.settings import PowerBlockSettings
from daq.history.reader import History
from daq.physics.runs import true_runs

STEP = MINUTE
LEAST_STANDSTILL = 10 * MINUTE
"""A shorter dip of the gross power is no stop."""
LONGEST_WARM_UP = 6 * HOUR
_MARGIN = 72 * HOUR
"""Read around a period, so that a start comes out the same in any period that holds it."""
_TRICKLE = 0.01
_BINS = 10


@dataclass(frozen=True)
class Start:
    time: int
    """When it began to generate."""
    standstill_hours: float
    warm_up_minutes: float
    """How long heat had flowed by then."""
    heat_kwh: float
    """All heat until it had settled, less what its electricity would have taken once settled."""


@dataclass(frozen=True, eq=False)
class LoadBins:
    load: Floats
    """The mean gross power as a share of the rated one, or else of the highest."""
    gross: Floats
    efficiency: Floats
    hours: Floats


class Operation:
    """A period's minutes, with some before and after it. NaN is unknown."""

    def __init__(self, history: History, system: SystemInfo, period: Period) -> None:
        assert isinstance(system.settings, PowerBlockSettings)
        self._settings, self._period = system.settings, period
        first, last = history.extent() or (period.start, period.start)
        start, end = max(period.start - _MARGIN, first - HOUR), min(period.end + _MARGIN, last)
        self._edges: Ints = np.arange(start // STEP, max(start, end) // STEP + 2, dtype=np.int64) * STEP
        tags = [system.tags.get(role, f"{system.name}.{role}") for role in ("gross", "heat")]
        self._gross, self._heat = integrals(history, tags, self._edges).mean.T
        self._running: Bools = self._gross > self._settings.least_gross
        # A row that is an hour's mean mixes the start with what follows it.
        self._settling = max(self._settings.settles // STEP, _row_length(self._gross), 1)
        self._settled = np.zeros(len(self._gross), bool)
        for begins, stop in self._runs():
            self._settled[begins + self._settling : max(stop - self._settling, 0)] = True
        self._settled &= self._running & (self._heat > 0)

    def _runs(self) -> list[tuple[int, int]]:
        """First and stop of each time of generation. Neither a dip nor a gap in the data ends one."""
        runs: list[tuple[int, int]] = []
        for first, stop in true_runs(self._running).tolist():
            if runs and np.isfinite(self._gross[runs[-1][1] : first]).sum() * STEP < LEAST_STANDSTILL:
                first = runs.pop()[0]
            runs.append((first, stop))
        return runs

    def starts(self) -> list[Start]:
        found, stopped = [], None
        for first, stop in self._runs():
            time, seen = int(self._edges[first]), first > 0 and np.isfinite(self._gross[stopped or 0 : first]).any()
            if seen and self._period.start <= time < self._period.end:
                stood = self._gross[stopped:first] if stopped else np.array([np.nan])
                hours = len(stood) * STEP / HOUR if np.isfinite(stood).all() else np.nan
                found.append(Start(time, hours, *self._warm_up(stopped or 0, first, stop)))
            stopped = stop
        return found

    def _warm_up(self, stopped: int, first: int, stop: int) -> tuple[float, float]:
        settled = min(first + self._settling, stop)
        after = slice(settled, min(settled + self._settling, stop))
        efficiency = ratio(self._gross[after].sum(), self._heat[after].sum())
        if np.isnan(efficiency):
            # It stopped again too soon, so the days around it stand in.
            near = slice(max(first - _MARGIN // STEP, 0), first + _MARGIN // STEP)
            efficiency = ratio(*(values[near][self._settled[near]].sum() for values in (self._gross, self._heat)))
        earliest = max(stopped, first - LONGEST_WARM_UP // STEP)
        cold = np.flatnonzero(self._heat[earliest:first] <= _TRICKLE * self._heat[first:settled].max())
        began = earliest + int(cold[-1]) + 1 if len(cold) else earliest
        heat = self._heat[began:settled].sum() - ratio(self._gross[first:settled].sum(), efficiency)
        minutes = (first - began) * STEP / MINUTE if np.isfinite(self._heat[began:settled]).all() else np.nan
        return minutes, float(np.rint(heat * STEP / HOUR)) + 0.0

    def against_load(self) -> LoadBins:
        """Ratios of energies in tenths of the load, without the time after each start and before each stop."""
        inside = (self._edges[:-1] >= self._period.start) & (self._edges[:-1] < self._period.end)
        used = self._settled & inside
        gross, heat = self._gross[used], self._heat[used]
        full = self._settings.rated or float(gross.max(initial=1.0))
        _, bins, minutes = np.unique(np.rint(gross / full * _BINS), return_inverse=True, return_counts=True)
        electric, thermal = (np.bincount(bins, values).astype(np.float64) for values in (gross, heat))
        return LoadBins(electric / minutes / full, electric / minutes, ratio(electric, thermal), minutes * STEP / HOUR)


def _row_length(values: Floats) -> int:
    """In steps: the usual time for which a value above zero stays the same. A steady set point counts as an hour."""
    changes = np.flatnonzero((values[1:] > 0) & ~np.isclose(values[1:], values[:-1], rtol=1e-6, atol=0))
    return min(int(np.median(np.diff(changes))), HOUR // STEP) if len(changes) > 1 else 1
