"""Parts that give less than their neighbours, and whether a meter may be the cause."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from daq.analysis.integrals import integrals
from daq.config.systems import CollectingSystemSettings
from daq.core.arrays import Bools, Floats, Ints
from daq.engine.systems import SystemInfo
from daq.history.reader import History
from daq.methods.performance.physics.lag import Lag, against_the_others, from_its_own_start, in_step, lags_in, least_lag
from daq.methods.performance.physics.series import Series, Size

Suspect: TypeAlias = Literal["meter", "collectors", "unknown"]
Witness: TypeAlias = Literal["field meter", "pressure drop", "night rise", ""]

_WHOLE = 0.98
_LEAST_DAYS_BEFORE = 7
_LEAST_RISE_LAG = 0.05
"""Without flowmeters, the share of the flow that each loop takes moves the rises by some per cent."""


@dataclass(frozen=True, eq=False)
class Hours:
    """The intervals over which parts are compared."""

    edges: Ints
    day: Ints
    """The number of each interval's day."""
    fair: Bools
    """The field collected freely throughout."""
    dark: Bools
    """The fluid circulated with no sun."""

    def daily(self, values: Floats, chosen: Bools) -> Floats:
        return np.bincount(self.day[chosen], values[chosen], self.day[-1] + 1).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Standing:
    """A part among its neighbours."""

    part: SystemInfo
    by_rise: bool
    """It has no power, so its temperature rise is compared."""
    series: Series
    """By day: its heat for each m2 over that of the others, less 1."""


@dataclass(frozen=True)
class Lagging:
    standing: Standing
    lag: Lag
    suspect: Suspect
    witness: Witness


def compare_parts(history: History, system: SystemInfo, hours: Hours) -> tuple[list[Standing], list[Lagging]]:
    standings, lagging = [], []
    guessed = isinstance(system.settings, CollectingSystemSettings) and "aperture" in system.settings.guessed
    for parent in system.walk():
        parts = [part for part in parent.parts if part.level != "panel"]
        metered = [part for part in parts if "power" in part.tags]
        # Loops without a stated size are taken to be alike.
        sized = [part for part in metered if part.aperture] or metered
        unmetered = [part for part in parts if "power" not in part.tags and "rise" in part.tags]
        for group in (each for each in (sized, unmetered) if len(each) > 1):
            found = list(_standings(history, group, hours, by_rise=group is unmetered))
            if guessed and group is sized:
                found = [replace(each, series=from_its_own_start(each.series)) for each in found]
            least = least_lag([each.series for each in found])
            standings += found
            for each in found:
                for lag in lags_in(each.series, max(least, _LEAST_RISE_LAG * each.by_rise)):
                    lagging.append(Lagging(each, lag, *_suspect(history, parent, group, each, lag, hours)))
    return standings, lagging


def _means(history: History, parts: Sequence[SystemInfo], role: str, hours: Hours) -> Floats:
    """Intervals by parts. NaN where a part lacks the role, or where it is not good throughout."""
    found = integrals(history, [part.tags.get(role, f"{part.name}.{role}") for part in parts], hours.edges)
    return np.where((found.coverage >= _WHOLE) & (found.uncertain <= 1 - _WHOLE), found.mean, np.nan)


def _standings(history: History, parts: Sequence[SystemInfo], hours: Hours, by_rise: bool) -> Iterator[Standing]:
    values = _means(history, parts, "rise" if by_rise else "power", hours)
    apertures = np.array([part.aperture or 1.0 for part in parts])
    if any(part.has_tracking for part in parts):
        values[_means(history, parts, "area", hours) < _WHOLE * apertures] = np.nan
    shares, evidence = _daily_shares(in_step(values if by_rise else values / apertures, hours.day), hours, hours.fair)
    for column, part in enumerate(parts):
        yield Standing(part, by_rise, Series.of(shares[:, column], evidence[:, column]))


def _daily_shares(values: Floats, hours: Hours, chosen: Bools) -> tuple[Floats, Floats]:
    """Days by parts: each one's sum over the others' less 1, and the sum that this rests on."""
    known = np.isfinite(values) & chosen[:, None]
    known &= known.sum(axis=1, keepdims=True) > 1
    usual, rows = np.zeros(len(values)), known.any(axis=1)
    usual[rows] = np.nanmedian(values[rows], axis=1)
    own = np.column_stack([hours.daily(column, where) for column, where in zip(values.T, known.T, strict=True)])
    evidence = np.column_stack([hours.daily(usual, where) for where in known.T])
    return against_the_others(own / np.where(evidence > 0, evidence, np.nan)), evidence


def _suspect(
    history: History, parent: SystemInfo, group: Sequence[SystemInfo], standing: Standing, lag: Lag, hours: Hours
) -> tuple[Suspect, Witness]:
    """Asks other instruments whether they saw what a wrong meter would show, when the lag began."""
    if lag.from_the_start or standing.by_rise:
        return "unknown", ""
    own = group.index(standing.part)
    cleared: Witness = ""
    for witness, series in _witnesses(history, parent, group, own, hours):
        if (shift := _shift(series, lag)) is None:
            continue
        if shift.high < -lag.size.value / 2:
            return "meter", witness
        if shift.low > -lag.size.value / 2 and witness == "field meter":
            cleared = witness
    return ("collectors", cleared) if cleared else ("unknown", "")


def _witnesses(
    history: History, parent: SystemInfo, group: Sequence[SystemInfo], own: int, hours: Hours
) -> Iterator[tuple[Witness, Series]]:
    """Daily series that fall by the lag's size if a meter is its cause, and otherwise stay level."""

    def daily_ratio(top: Floats, bottom: Floats, chosen: Bools) -> Series:
        known = chosen & np.isfinite(top + bottom)
        evidence = hours.daily(bottom, known)
        return Series.of(hours.daily(top, known) / np.where(evidence > 0, evidence, np.nan), evidence)

    if not parent.summed and "power" in parent.tags:
        powers = _means(history, group, "power", hours)
        whole = _means(history, [parent], "power", hours)[:, 0]
        listed = powers.sum(axis=1)
        known = hours.fair & np.isfinite(listed + whole)
        if known.any() and listed[known].sum() > 0.9 * whole[known].sum() > 0:
            share = listed[known].sum() / whole[known].sum()
            yield "field meter", daily_ratio(listed - share * whole, powers[:, own], hours.fair)
    drops = _means(history, group, "inlet_pressure", hours) - _means(history, group, "outlet_pressure", hours)
    passing = _means(history, group, "mass_flow", hours) / np.sqrt(np.where(drops > 0, drops, np.nan))
    shares, evidence = _daily_shares(passing, hours, hours.fair)
    yield "pressure drop", Series.of(shares[:, own], evidence[:, own])
    rises = _means(history, group, "rise", hours)
    by_day = rises[hours.fair & np.isfinite(rises[:, own]), own]
    if len(by_day):
        offset = rises[:, own] - np.median(np.delete(rises, own, axis=1), axis=1)
        yield "night rise", daily_ratio(offset, np.full(len(offset), by_day.mean()), hours.dark)


def _shift(series: Series, lag: Lag) -> Size | None:
    before, during = series[series.days < lag.first], series[(series.days >= lag.first) & (series.days <= lag.last)]
    return during.mean().less(before.mean()) if len(before) >= _LEAST_DAYS_BEFORE and len(during) >= 3 else None
