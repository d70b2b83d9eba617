"""Ramp rates and rainflow cycles (ASTM E1049) of metal temperatures, which decide a receiver's life."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import rainflow

from daq.analysis.period import Period
from daq.core.arrays import Floats, Ints
from daq.core.quality import is_usable
from daq.core.times import MINUTE, SECOND
from daq.equipment.tower.analysis.samples import require_recorded
from daq.equipment.tower.live.receiver import Receiver
from daq.equipment.tower.settings.receiver import MetalSettings
from daq.history.reader import History

_TAGS_AT_ONCE = 24
_SWING = 30 * SECOND
"""Of each 30 s, only the highest and the lowest reading count for cycles. A tube cannot swing faster."""


@dataclass(frozen=True)
class Cycle:
    end: int
    range: float
    count: float
    """1, or 0.5 for a half cycle."""


@dataclass(eq=False)
class MetalRecord:
    """One sensor. The arrays have a value per day, and NaN where it gave none. Rates are in K/min."""

    tag: str
    highest: Floats
    heating: Floats
    cooling: Floats
    fast_ramps: Floats
    """How often `ramp_limit` was passed."""
    covered: Floats
    """Nanoseconds."""
    cycles: list[Cycle] = field(default_factory=list)


def metal_records(history: History, receiver: Receiver, days: Sequence[Period]) -> list[MetalRecord]:
    require_recorded(history, receiver.metal)
    settings, records = receiver.settings.metal, []
    for first in range(0, len(receiver.metal), _TAGS_AT_ONCE):
        tags = receiver.metal[first : first + _TAGS_AT_ONCE]
        some = [MetalRecord(tag, *np.full((5, len(days)), np.nan)) for tag in tags]
        turns: list[list[tuple[Ints, Floats]]] = [[] for _ in tags]
        for index, day in enumerate(days):
            rows = history.read(tags, day.start - 2 * settings.ramp_over, day.end)
            today = rows.times > day.start
            for record, kept in zip(some, turns, strict=True):
                values, quality = rows.column(record.tag)
                values = np.where(is_usable(quality), values, np.nan)
                if (known := today & np.isfinite(values)).any():
                    rates = ramp_rates(rows.times, rows.spans, values, settings.ramp_over)
                    _note_ramps(record, index, rates, int(today.argmax()), settings)
                    record.highest[index], record.covered[index] = values[known].max(), rows.spans[known].sum()
                    kept.append(_turning_points(rows.times[known], values[known], settings.least_cycle))
        for record, kept in zip(some, turns, strict=True):
            if kept:
                times, values = (np.concatenate(each) for each in zip(*kept, strict=True))
                record.cycles = count_cycles(times, values, settings.least_cycle)
        records += some
    return records


def ramp_rates(times: Ints, spans: Ints, values: Floats, over: int) -> Floats:
    """K/min, from the last row that is at least `over` earlier. NaN across a gap."""
    earlier = np.searchsorted(times, times - over, "right") - 1
    gaps = np.cumsum(np.diff(times, prepend=times[0]) > spans)
    whole = (earlier >= 0) & (gaps == gaps[earlier])
    return np.where(whole, (values - values[earlier]) * MINUTE / np.where(whole, times - times[earlier], 1), np.nan)


def _note_ramps(record: MetalRecord, day: int, rates: Floats, first: int, settings: MetalSettings) -> None:
    if np.isnan(rates[first:]).all():
        return
    record.heating[day], record.cooling[day] = (max(np.nanmax(sign * rates[first:]), 0.0) for sign in (1, -1))
    if limit := settings.ramp_limit:
        # A ramp lasts until the rate is back below half the limit, so that noise does not count it again.
        state = np.select([rates > limit, rates < -limit, np.abs(rates) < limit / 2], [1.0, -1.0, 0.0], np.nan)
        decided = np.flatnonzero(np.isfinite(state))
        begins = (state[decided] != 0) & (np.diff(state[decided], prepend=0) != 0)
        record.fast_ramps[day] = np.count_nonzero(decided[begins] >= first)


def _turning_points(times: Ints, values: Floats, least: float) -> tuple[Ints, Floats]:
    """The turning points without the small closed cycles, which change no other, so that years fit in memory."""
    order = np.lexsort((values, times // _SWING))
    last = np.flatnonzero(np.diff(times // _SWING, append=-1))
    rows = np.unique([0, len(times) - 1, *order[last], *order[np.append(0, last[:-1] + 1)]])
    keep = {0, len(rows) - 1}
    for size, _, count, start, end in rainflow.extract_cycles(values[rows].tolist()):
        if size >= least or count < 1:
            keep |= {start, end}
    rows = rows[sorted(keep)]
    return times[rows], values[rows]


def count_cycles(times: Ints, values: Floats, least: float) -> list[Cycle]:
    # The library needs three points to see even a half cycle.
    found = rainflow.extract_cycles([*values.tolist(), float(values[-1])])
    return [
        Cycle(int(times[min(end, len(times) - 1)]), size, count) for size, _, count, _, end in found if size >= least
    ]
