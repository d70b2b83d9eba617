"""Names a flowmeter that has stepped and a radiometer that reads low, from one day's gains after another.

Each watch keeps all that it knows in one array, which it changes in place, so the engine can save it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daq.analysis.estimation import DEVIATION_PER_MEDIAN
from daq.core.arrays import Floats
from daq.methods.expectation.physics.gains import Gains

LEAST_STEP, LEAST_SOILING = 0.05, 0.05
_UNEVEN = 0.12
"""How far defocusing may set a part apart from its neighbours. A plant spares some parts, and may change which."""
_KEPT, _LEAST_BEFORE, _LEAST_AFTER, _MOST_AFTER = 45, 7, 3, 21
"""Numbers of sunny days."""
_LEAST_SCATTER = 0.005
_MEDIAN_COST = 1.25
"""A median's error is this many times a mean's."""
_HEAT_ERRORS, _WITNESS_ERRORS = 3.5, 3.0
"""How many standard errors a step must measure."""
_ALIKE = 0.6, 2.0
"""The range of the witness's step over the heat's."""
_ABRUPT = 0.7
"""The share of a step that must lie between the days just before and just after it. Soiling comes slowly."""
_WEEK, _UNTIL_USUAL = 5, 15
"""Sunny days: those that give a level, and those after which a level counts as usual."""
_CLEARS_AT = 0.6
_LEAST_NEIGHBOURS = 2


class Fault(NamedTuple):
    since: int
    """The first day that shows it."""
    size: float
    """The share by which the sensor reads high."""
    error: float
    """The standard error of that."""


class _Watch:
    """The state's first row is the fault, the second a level, and the rest are the last days, oldest first."""

    SHAPE = 2 + _KEPT, 3

    def __init__(self, state: Floats | None = None) -> None:
        state = np.full(self.SHAPE, np.nan) if state is None else state
        self._fault, self._level, self._days = state[0], state[1], state[2:]

    @property
    def fault(self) -> Fault | None:
        since, size, error = self._fault.tolist()
        return None if math.isnan(since) else Fault(int(since), size, error)

    def _remember(self, *day: float) -> Floats:
        self._days[:] = np.vstack([self._days[1:], day])
        known: Floats = self._days[np.isfinite(self._days[:, 0])]
        return known


class FlowWatch(_Watch):
    """Compares the last days with those before, so the model need not be right, only steady."""

    def forget(self, since: int) -> None:
        """Drops the days on which it was compared with a wrong neighbour."""
        self._days[self._days[:, 0] >= since] = np.nan

    def strays(self, heat: float) -> float:
        """How far a day's gain and the two before it lie from the earlier ones."""
        known = self._days[np.isfinite(self._days[:, 0]), 1]
        if self.fault or math.isnan(heat) or len(known) < _LEAST_BEFORE:
            return 0.0
        return abs(float(np.median([*known[-2:], math.log(heat)]) - np.median(known[:-2])))

    def add(self, day: int, gains: Gains, *, suspect: bool = True, doubt: float = 0.0) -> None:
        """Both the heat and its witness must step by more than `doubt`."""
        if math.isnan(gains.heat + gains.witness):
            return
        days = self._remember(day, math.log(gains.heat), math.log(gains.witness))
        if fault := self.fault:
            left = (np.median(days[-_LEAST_AFTER:, 1:], axis=0) - self._level[1:]) / math.log1p(fault.size)
            if (left < 0.5).all():
                # Otherwise the way back would count as the next step.
                self._days[:-_LEAST_AFTER][self._days[:-_LEAST_AFTER, 0] >= fault.since] = np.nan
                self._fault[:] = np.nan
        elif suspect and len(days) >= _LEAST_BEFORE + _LEAST_AFTER:
            self._look_for_step(days, doubt)

    def _look_for_step(self, days: Floats, doubt: float) -> None:
        def misfit(split: int) -> float:
            return sum(float(np.abs(part - np.median(part)).sum()) for part in np.split(days[:, 1], [split]))

        split = min(range(max(_LEAST_BEFORE, len(days) - _MOST_AFTER), len(days)), key=misfit)
        before, after = days[:split, 1:], days[split:, 1:]
        if len(after) < _LEAST_AFTER:
            return
        old, new = np.median(before, axis=0), np.median(after, axis=0)
        errors = _scatter(np.vstack([before - old, after - new])) * math.sqrt(1 / len(before) + 1 / len(after))
        heat, witness = steps = new - old
        clear = (np.abs(steps) > np.maximum(errors * (_HEAT_ERRORS, _WITNESS_ERRORS), doubt)).all()
        jump = np.median(after[:_LEAST_AFTER, 0]) - np.median(before[-_LEAST_AFTER:, 0])
        if clear and abs(heat) >= LEAST_STEP and jump / heat > _ABRUPT and _ALIKE[0] < witness / heat < _ALIKE[1]:
            self._fault[:], self._level[1:] = (days[split, 0], math.expm1(heat), errors[0] * math.exp(heat)), old


def watch_flows(
    watches: Sequence[FlowWatch], groups: Sequence[str], day: int, gains: Floats, *, defocuses: bool
) -> None:
    """`gains` are (parts, 3). Parts of one group share their weather, so each is divided by the others' median.

    A meter that steps moves that median. So only the one that strays most is suspected, and once named it is corrected.
    """
    mended = gains / np.array([1 + each.fault.size if each.fault else 1.0 for each in watches])[:, None]
    neighbours = [
        [other for other, theirs in enumerate(groups) if group and theirs == group and other != own]
        for own, group in enumerate(groups)
    ]
    compared = [
        Gains(*(own / [_middle(kind) for kind in mended[others].T] if others else own).tolist())
        for own, others in zip(gains, neighbours, strict=True)
    ]
    strays = [watch.strays(own.heat) for watch, own in zip(watches, compared, strict=True)]
    known = [watch.fault for watch in watches]
    for watch, own, stray, others in zip(watches, compared, strays, neighbours, strict=True):
        suspect = all(stray >= strays[other] for other in others)
        watch.add(day, own, suspect=suspect, doubt=_UNEVEN if others and defocuses else 0.0)
    for watch, before, others in zip(watches, known, neighbours, strict=True):
        if not before and (fault := watch.fault):
            for other in others:
                watches[other].forget(fault.since)


def _middle(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) >= _LEAST_NEIGHBOURS else math.nan


class LightWatch(_Watch):
    """Collectors cannot be better than clean, so more heat than then means more light than the radiometer reads."""

    def add(self, day: int, gains: Gains, clean: float | None, shortfall: float) -> None:
        """`clean` is the gain of clean collectors. Without it, the best level of earlier weeks stands in.

        A radiometer that reads low by more than `shortfall` has lost the sun, which is not judged here.
        """
        if not gains.light < 1 / (1 - shortfall):
            return
        days = self._remember(day, math.log(gains.light), self.fault is not None)
        if len(usual := days[:-_UNTIL_USUAL][-_WEEK:]) == _WEEK and not usual[:, 2].any():
            self._level[0] = np.fmax(self._level[0], np.median(usual[:, 1]))
        excesses = days[:, 1] - (self._level[0] if clean is None else math.log(clean))
        if len(days) < _WEEK or math.isnan(excess := float(np.median(excesses[-_WEEK:]))):
            return
        error = float(_scatter(np.diff(days[:, 1:2], axis=0))[0]) / math.sqrt(2 * _WEEK)
        if self.fault is None and excess > LEAST_SOILING + 2 * error:
            first = np.flatnonzero(np.append(True, excesses < LEAST_SOILING / 2)[: -_WEEK // 2 + 1])[-1]
            self._fault[:] = days[first, 0], math.expm1(-excess), error * math.exp(-excess)
            self._days[self._days[:, 0] >= days[first, 0], 2] = True
        elif excess < _CLEARS_AT * LEAST_SOILING:
            self._fault[:] = np.nan


def _scatter(deviations: Floats) -> Floats:
    """Of each column, as it counts in a median."""
    typical: Floats = np.median(np.abs(deviations), axis=0)
    return _MEDIAN_COST * np.maximum(DEVIATION_PER_MEDIAN * typical, _LEAST_SCATTER)
