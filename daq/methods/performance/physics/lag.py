"""Compares parallel parts with each other. They share one sun, so no weather sensor can set one of them apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from daq.core.arrays import Floats, Ints
from daq.methods.performance.physics.series import Series, Size, level_stretches

LEAST_LAG = 0.02
"""Sound flowmeters may differ by this much."""
_LEAST_DAYS, _SHORT_SPELL = 4, 12
_LEAST_SUN = 3.0
"""The least sunshine, in full days. The shadows of clouds fall unevenly, so a few dull days prove nothing."""
_MANY = 8
"""From this many parts on, their own spread says what is usual."""
_FAR_OUT = 4.5
"""Times their median distance from the middle, which makes three standard deviations."""
_GUESS_ERROR = 0.08
"""How far an aperture that was guessed from the highest heat may be off, against its neighbours'."""


@dataclass(frozen=True)
class Lag:
    first: int
    last: int
    size: Size
    """The share by which it falls short of the others."""
    from_the_start: bool
    lasts: bool
    lately: tuple[int, Size] | None
    """If its size has changed: since which day, and to what."""


def in_step(values: Floats, day: Ints) -> Floats:
    """Hours by parts, each shifted to the timing of the usual part.

    A part with longer pipes gives its heat later: less by morning and more by evening. That cancels over a day, but
    not over the few hours in which a plant at its ceiling collects freely.
    """
    usual, rows = np.full(len(values), np.nan), np.isfinite(values).any(axis=1)
    usual[rows] = np.nanmedian(values[rows], axis=1)
    change = np.nan_to_num(np.gradient(usual)) if len(usual) > 1 else np.zeros(1)
    leads = [_lead(own - usual, usual, change, day) for own in values.T]
    return values - np.outer(change, leads)


def _lead(gap: Floats, usual: Floats, change: Floats, day: Ints) -> float:
    """In hours: the median over the days of `lead` in gap = share * usual + lead * change."""
    known = np.isfinite(gap)

    def daily(first: Floats, second: Floats) -> Floats:
        return np.bincount(day[known], (first * second)[known]).astype(np.float64)

    level, mixed, moving = daily(usual, usual), daily(usual, change), daily(change, change)
    determinant = level * moving - mixed**2
    # In a day that only rises or only falls, a delay looks like a lag.
    whole = determinant > level * moving / 2
    leads = (level * daily(change, gap) - mixed * daily(usual, gap))[whole] / determinant[whole]
    return float(np.median(leads)) if len(leads) >= _LEAST_DAYS else 0.0


def against_the_others(shares: Floats) -> Floats:
    """Days by parts: each value over the median of that day's other parts, less 1."""
    found = np.full(shares.shape, np.nan)
    for day, row in enumerate(shares):
        known = np.flatnonzero(np.isfinite(row))
        if len(known) < 2:
            continue
        order = known[row[known].argsort()]
        # Without the part itself, the middle of the sorted rest lies one place on for those before it.
        middles = (len(known) - 2) // 2, (len(known) - 1) // 2
        others = np.mean([row[order[middle + (np.arange(len(known)) <= middle)]] for middle in middles], axis=0)
        found[day, order] = row[order] / np.where(others > 0, others, np.nan) - 1
    return found


def from_its_own_start(series: Series) -> Series:
    """For a part whose aperture is a guess: what it lacked from the first is taken for that guess's error."""
    sound = series.without_outliers()
    if len(sound) < _LEAST_DAYS:
        return series
    first = sound[: max(level_stretches(sound, sound.scatter())[0].stop, _SHORT_SPELL)].mean().value
    return replace(series, values=(1 + series.values) / (1 + first) - 1) if -_GUESS_ERROR < first < 0 else series


def least_lag(group: Sequence[Series]) -> float:
    """What counts as lagging among these parts.

    Whatever makes sound parts differ from day to day, such as their shares of the flow or the time of day at which
    they can be compared, may also last for a season. So a lag must come near that scatter, however many days show it.
    """
    known = [series for series in group if len(series) >= _LEAST_DAYS]
    if not known:
        return LEAST_LAG
    spread = float(np.median([abs(np.median(series.values)) for series in known])) if len(known) >= _MANY else 0.0
    return max(LEAST_LAG, 0.75 * float(np.median([series.scatter() for series in known])), _FAR_OUT * spread)


def lags_in(series: Series, least: float) -> list[Lag]:
    """The spells in which a part stayed clearly behind."""
    series = series.without_outliers()
    if len(series) < _LEAST_DAYS:
        return []
    stretches = level_stretches(series, series.scatter())
    lags = []
    for behind, run in groupby(stretches, lambda stretch: series[stretch].mean().value <= -least):
        joined = list(run)
        spell = series[joined[0].start : joined[-1].stop]
        size = spell.mean().times(-1)
        # Of many short spells, some look bad by chance.
        needed = max(least * 2 / 3, 3 * series.scatter() if len(spell) < _SHORT_SPELL else 0.0)
        if behind and len(spell) >= _LEAST_DAYS and spell.weights.sum() >= _LEAST_SUN and size.low >= needed:
            last = series[joined[-1]]
            latest = last.mean().times(-1)
            lately = (int(last.days[0]), latest) if abs(latest.value - size.value) >= LEAST_LAG else None
            ends = joined[0].start == 0, joined[-1].stop == len(series)
            lags.append(Lag(int(spell.days[0]), int(spell.days[-1]), size, *ends, lately))
    return lags
