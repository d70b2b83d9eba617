"""Energies and their ratios from the roll-ups: quick over years, and still there when the rows have been dropped."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from daq.analysis.averages import averages, ratio
from daq.analysis.period import Period
from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.quality import GOOD, Reason, bad
from daq.core.times import HOUR, MINUTE
from daq.history.reader import History
from daq.physics.runs import true_runs

RECORDED = "daq.alarms.active"
"""Every row has this tag, and it is never bad, so its coverage is the time for which anything was recorded."""

_CELLS_AT_ONCE = 1_000_000
_MOSTLY = 0.5
_ROUNDING = 1e-9
_NO_TIME = 1e-8
"""Hours. The roll-ups weigh a row without a span, such as the first after a gap, as a nanosecond."""


@dataclass(frozen=True, eq=False)
class Integrals:
    """Each matrix is intervals by tags."""

    edges: Ints
    sums: Floats
    """The integrals, in the tag's unit times hours; 0 where nothing is known, so that sums of them are plain."""
    hours: Floats
    """The time with a good or uncertain value."""
    uncertain_hours: Floats
    maximum: Floats

    @classmethod
    def nothing(cls, edges: Ints, tags: int) -> "Integrals":
        shape = len(edges) - 1, tags
        return cls(edges, np.zeros(shape), np.zeros(shape), np.zeros(shape), np.full(shape, np.nan))

    @property
    def integral(self) -> Floats:
        """kW gives kWh. NaN where nothing is known."""
        return np.where(self.hours > 0, self.sums, np.nan)

    def sunlight(self, column: int, recorded: int) -> Floats:
        """The integral of a sun's power. It is zero at night without any reading, which says nothing about the day.

        `recorded` is the column of `RECORDED`.
        """
        unseen = (self.sums[:, column] == 0) & (self.hours[:, column] < self.hours[:, recorded] - _NO_TIME)
        return np.where(unseen, np.nan, self.integral[:, column])

    @property
    def mean(self) -> Floats:
        return ratio(self.sums, self.hours)

    @property
    def coverage(self) -> Floats:
        return np.round(self.hours * HOUR / np.diff(self.edges)[:, None], 12).clip(max=1)

    @property
    def uncertain(self) -> Floats:
        """The share of the covered time."""
        return ratio(self.uncertain_hours, self.hours)

    def keep(self, intervals: Bools) -> None:
        """Forgets all other intervals."""
        for matrix in (self.sums, self.hours, self.uncertain_hours):
            matrix[~intervals] = 0
        self.maximum[~intervals] = np.nan

    def beside(self, other: "Integrals") -> "Integrals":
        """These integrals, with the tags of other integrals over the same intervals."""
        keys = ("sums", "hours", "uncertain_hours", "maximum")
        return Integrals(self.edges, *(np.hstack([getattr(self, key), getattr(other, key)]) for key in keys))

    def merged(self, edges: Ints) -> "Integrals":
        """The same integrals over longer intervals, whose edges are among its own."""
        firsts = np.searchsorted(self.edges, edges[:-1])
        sums, hours, uncertain = (
            np.add.reduceat(part, firsts) for part in (self.sums, self.hours, self.uncertain_hours)
        )
        return Integrals(edges, sums, hours, uncertain, np.fmax.reduceat(self.maximum, firsts))


def integrals(history: History, tags: Sequence[str], edges: Ints) -> Integrals:
    """The integrals between any rising edges. Only the odd minutes and seconds at an edge are taken from finer data."""
    cuts = [rounded for size in (MINUTE, HOUR) for rounded in (edges // size * size, -(-edges // size) * size)]
    fine = np.unique(np.concatenate([edges, *cuts]).clip(edges[0], edges[-1]))
    found = Integrals.nothing(fine, len(tags))
    alignment = (fine % MINUTE == 0).astype(int) + (fine % HOUR == 0)
    for stretch in _equal_runs(np.minimum(alignment[:-1], alignment[1:])):
        times = fine[stretch.start : stretch.stop + 1]
        width = max(1, _CELLS_AT_ONCE // len(times))
        for first in range(0, len(tags), width):
            cells = stretch, slice(first, first + width)
            part = history.aggregate_between(tags[cells[1]], times)
            hours = part.coverage * (np.diff(times) / HOUR)[:, None]
            hours[hours < _NO_TIME] = 0
            found.sums[cells], found.hours[cells] = np.where(hours > 0, part.mean * hours, 0), hours
            found.uncertain_hours[cells], found.maximum[cells] = part.uncertain * hours, part.maximum
    return found.merged(edges)


def paired_integrals(history: History, tags: Sequence[str], edges: Ints) -> Integrals:
    """The same over the time in which every one of the tags is known, as a ratio of energies needs.

    An hour with gaps is settled from its rows. Where those are gone, only its complete minutes count.
    """
    found = integrals(history, tags, with_hours(history, edges))
    complete, hours_alone = (found.coverage == 1).all(axis=1), found.hours[:, 0].copy()
    unsettled = ~complete & (found.hours > 0).all(axis=1)
    found.keep(complete)
    for stretch, times in stretches(found.edges, unsettled):
        rows = averages(history, tags, times, derive=_paired)
        lengths = np.diff(times) / HOUR
        for column in range(len(tags)):
            both, cells = rows[f"paired {column}"], (stretch, column)
            found.sums[cells], found.hours[cells] = np.nan_to_num(both.integral), both.coverage * lengths
            found.uncertain_hours[cells], found.maximum[cells] = both.uncertain * found.hours[cells], both.maximum
        unsettled[stretch] = rows["alone"].coverage * lengths < hours_alone[stretch] - _ROUNDING
    for stretch, times in stretches(found.edges, unsettled):
        minutes = integrals(history, tags, Period(int(times[0]), int(times[-1]), history.zone()).grid(MINUTE))
        minutes.keep((minutes.coverage == 1).all(axis=1))
        hours = minutes.merged(times)
        found.sums[stretch], found.hours[stretch] = hours.sums, hours.hours
        found.uncertain_hours[stretch], found.maximum[stretch] = hours.uncertain_hours, hours.maximum
    return found.merged(edges)


def minute_blocks(history: History, tags: Sequence[str], period: Period) -> Iterator[Block]:
    """The roll-ups as rows of one minute, for what would take too long from the rows, or outlasts them."""
    edges, size = period.grid(MINUTE), max(_CELLS_AT_ONCE // (len(tags) + 1), 1)
    for first in range(0, len(edges) - 1, size):
        found = integrals(history, [*tags, RECORDED], edges[first : first + size + 1])
        held = found.hours[:, -1] > 0
        hours, spans = found.hours[held], np.round(found.hours[held, -1] * HOUR).astype(np.int64)
        known = hours[:, :-1] >= _MOSTLY * hours[:, -1:]
        quality = np.where(known, np.uint8(GOOD), bad(Reason.NO_DATA))
        if held.any():
            yield Block(
                tuple(tags), found.edges[1:][held], spans, np.where(known, found.mean[held, :-1], np.nan), quality
            )


def recorded_share(history: History, period: Period) -> float:
    """The share of a period for which the history holds anything."""
    return float(integrals(history, [RECORDED], np.array([period.start, period.end])).coverage[0, 0])


def with_hours(history: History, edges: Ints) -> Ints:
    """The edges, and every full hour between them that the history reaches."""
    first, last = history.extent() or (0, 0)
    hours = np.arange(max(first, edges[0]) // HOUR, min(last, edges[-1]) // HOUR + 2, dtype=np.int64) * HOUR
    return np.union1d(edges, hours.clip(edges[0], edges[-1]))


def stretches(edges: Ints, chosen: Bools) -> Iterator[tuple[slice, Ints]]:
    """Each unbroken run of chosen intervals, with its edges."""
    for first, stop in true_runs(chosen).tolist():
        yield slice(first, stop), edges[first : stop + 1]


def _equal_runs(labels: Ints) -> Iterator[slice]:
    first = 0
    for _, run in groupby(labels.tolist()):
        stop = first + len(list(run))
        yield slice(first, stop)
        first = stop


def _paired(block: Block) -> Block:
    """The first tag as it is, then every tag with the worst quality of them all."""
    width = len(block.tags)
    worst = np.repeat(block.quality.max(axis=1, keepdims=True), width, axis=1)
    values, quality = np.hstack([block.values[:, :1], block.values]), np.hstack([block.quality[:, :1], worst])
    return Block(("alone", *(f"paired {column}" for column in range(width))), block.times, block.spans, values, quality)
