"""Shares the gap between a field's expected and its actual heat out among causes, so that nothing is left over."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daq.analysis.averages import total
from daq.core.arrays import Bools, Floats, Ints
from daq.methods.performance.analysis.operation import Operation
from daq.methods.performance.analysis.records import Reasons
from daq.methods.performance.physics.series import Series

CAUSES = ("outage", "stow", "dumping", "shade", "startup_and_night", "optical", "unexplained")
UNMODELLED = "unmodelled"
"""Heat that was measured while an input of the model was not known. It enters as a negative loss."""
OUT_OF_FOCUS = "unexplained"

_RARE = ("shade", UNMODELLED)
_ROUNDING = 1e-4
_IN_STOW = 0.02
_ALL_BUT_STOWED = 0.05
_LEAST_DAYS = 5
_LEAST_EVIDENCE = 0.5
"""Hours of full sun, below which a period has no optical factor."""


@dataclass(frozen=True)
class Account:
    """One period in kWh. `expected` less the `losses` is `energy`. NaN where nothing is known."""

    energy: float
    expected: float
    """What a clean field would give in that weather, at its working temperature and all in focus."""
    optical_factor: float
    optical_u95: float
    losses: Mapping[str, float]
    stow: Mapping[str, float]
    """The loss to stow, by its causes."""
    coverage: float

    @property
    def achieved(self) -> float:
        """The actual heat over the expected, in the time for which both are known."""
        return (self.energy + self.losses.get(UNMODELLED, 0.0)) / self.expected if self.expected > 0 else math.nan


@dataclass(frozen=True, eq=False)
class Ledger:
    """Sums for each day, in kWh or in hours."""

    energy: Floats
    modelled_hours: Floats
    expected: Floats
    losses: Mapping[str, Floats]
    """`unexplained` still holds the optical loss."""
    stow: Mapping[str, Floats]
    usable: Floats
    """What the whole optical factor was worth, outside stow, outage and dumping."""
    evidence: Floats
    """The same in the rows that show the collectors' state."""
    excess: Floats
    """The heat above the model's in those rows."""
    peak: float
    """kW absorbed in full sun."""

    def factor(self, days: slice) -> float:
        evidence = float(self.evidence[days].sum())
        return 1 + float(self.excess[days].sum()) / evidence if evidence > _LEAST_EVIDENCE * self.peak else math.nan

    @cached_property
    def factors(self) -> Series:
        return Series.of(np.array([self.factor(slice(day, day + 1)) for day in range(len(self.energy))]), self.evidence)

    @cached_property
    def _scatter(self) -> float:
        """The standard deviation of a factor that rests on 1 kWh, from how the days differ."""
        series = self.factors
        if len(series) < _LEAST_DAYS:
            return math.nan
        return series.scatter() * math.sqrt(float((self.evidence[series.days] / series.weights).min()))

    def factor_u95(self, days: slice) -> float:
        """The random part only."""
        return math.nan if math.isnan(self.factor(days)) else 2 * self._scatter / math.sqrt(self.evidence[days].sum())

    def account(self, days: slice, hours: float, lasting: Floats) -> Account:
        """`lasting` is each day's optical factor without that day's scatter, which stays unexplained."""
        coverage = min(float(self.modelled_hours[days].sum()) / hours, 1.0)
        energy = total(self.energy[days])
        if not coverage:
            return Account(energy, math.nan, math.nan, math.nan, {}, {}, 0.0)
        losses = {cause: float(each[days].sum()) for cause, each in self.losses.items()}
        losses["optical"] = float((1 - lasting[days]) @ self.usable[days])
        losses["unexplained"] -= losses["optical"]
        ordered = {cause: losses[cause] for cause in (*CAUSES, UNMODELLED) if losses[cause] or cause not in _RARE}
        stow = {cause: kwh for cause, each in self.stow.items() if (kwh := float(each[days].sum()))}
        expected = float(self.expected[days].sum())
        return Account(energy, expected, self.factor(days), self.factor_u95(days), ordered, stow, coverage)


def ledger_of(operation: Operation, reasons: Reasons, day: Ints, metered: Floats) -> Ledger:
    """`day` numbers the day of each row. `metered` is each day's energy as the summary gives it, or NaN."""
    measured, known, days = np.isfinite(operation.power), operation.known, len(metered)

    def daily(values: Floats, chosen: Bools = known) -> Floats:
        return np.bincount(day[chosen], (values * operation.hours)[chosen], days).astype(np.float64)

    expected, in_focus = operation.potential(), operation.potential(operation.focus)
    defocus, settling = expected - in_focus, in_focus - operation.modelled
    shortfall = operation.modelled - operation.power

    in_stow = sum(reasons.stow.values(), np.zeros(len(day)))
    outage = known & reasons.outage
    dumping = known & operation.limited & ~outage
    # Where the share in focus is not measured, the model knows nothing of a stow, and all the shortfall is the stow's.
    all_stowed = operation.focus < _ALL_BUT_STOWED if reasons.has_tracking else in_stow > _IN_STOW
    stowed = known & all_stowed & (expected > 0) & ~outage & ~dumping
    shade = known & operation.shaded & ~(outage | dumping | stowed)
    outage |= known & operation.idle & ~(dumping | stowed | shade)
    free = known & ~(outage | dumping | stowed | shade)

    # A field that stands still is not warming up, so there the whole gap goes to the reason for it.
    standing = known & (operation.idle | ((outage | stowed) & (expected > 0)))
    explained = defocus + shortfall + np.where(standing, settling, 0.0)
    lost_to_stow = np.where(stowed, explained, np.where(free, defocus, 0.0))
    named = np.maximum(in_stow, np.maximum(1 - operation.focus, 1e-9) * reasons.has_tracking).clip(min=1e-9)
    stow = {cause: daily(lost_to_stow * share / named) for cause, share in reasons.stow.items()}
    stow[OUT_OF_FOCUS] = stow.get(OUT_OF_FOCUS, 0.0) + daily(lost_to_stow * (1 - in_stow / named))
    judged, ones = free & operation.telling, np.ones(len(day))
    energy = np.where(np.isnan(metered) & (daily(ones, measured) > 0), daily(operation.power, measured), metered)
    beyond = daily(operation.power) - np.nan_to_num(energy)
    unmodelled = np.where(np.abs(beyond) > _ROUNDING * daily(np.abs(operation.power)), beyond, 0.0)
    # A plant that beat its model at the ceiling dumped nothing that day.
    dumped = daily(explained, dumping)
    return Ledger(
        energy=energy,
        modelled_hours=daily(ones),
        expected=daily(expected),
        losses={
            "outage": daily(explained, outage),
            "stow": daily(lost_to_stow),
            "dumping": dumped.clip(min=0),
            "shade": daily(explained, shade),
            "startup_and_night": daily(settling, known & ~standing),
            "unexplained": daily(shortfall, free) + dumped.clip(max=0) + beyond - unmodelled,
            UNMODELLED: unmodelled,
        },
        stow=stow,
        usable=daily(operation.gain, free),
        evidence=daily(operation.gain, judged),
        excess=-daily(shortfall, judged),
        peak=operation.peak,
    )
