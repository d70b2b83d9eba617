"""Sums of values over intervals: how they are made from rows, merged, stored and found again.

Totals are an array of the five statistics by tags by intervals. Totals of different rows simply merge, so an interval
may draw on several parts and on the journal.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Floats, Ints, Qualities, overwritten
from daq.core.quality import BAD, UNCERTAIN
from daq.core.times import HOUR
from daq.history.errors import Corrupt
from daq.history.layout import GROUP, VALUES_IN_CACHE
from daq.history.packing import join_bytes, split_bytes
from daq.history.parts import BUCKET, EARLIEST, LATEST, Level, Part, grid, load_chunk
from daq.history.records import Summary
from daq.history.snapshot import Run, Snapshot

INTEGRAL, MINIMUM, MAXIMUM, COVERED, DOUBTFUL = range(5)
"""The integral is in value x nanoseconds; the last two are the nanoseconds that were usable, and uncertain."""
_MERGES = (np.add, np.fmin, np.fmax, np.add, np.add)
_NOTHING = np.array([0, np.inf, -np.inf, 0, 0])[:, None, None]
_VALUES_AT_ONCE = 500_000


def empty_totals(tags: int, intervals: int) -> Floats:
    return np.broadcast_to(_NOTHING, (5, tags, intervals)).copy()


class TimeWeights:
    """Rows, cut into a piece for each interval between `edges` that they reach, and weighted by the piece's length.

    `rows` holds each piece's row.
    """

    def __init__(self, times: Ints, spans: Ints, edges: Ints, least_weight: int = 1) -> None:
        """`least_weight` is the nanoseconds that a row without a span counts for."""
        begins = times - np.maximum(spans, 1)
        first = np.maximum(edges.searchsorted(begins, "right") - 1, 0)
        counts = np.maximum(np.minimum(edges.searchsorted(times, "left"), len(edges) - 1) - first, 0)
        rows = np.repeat(np.arange(len(times)), counts)
        intervals = np.arange(len(rows)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
        order = np.argsort(intervals, kind="stable")
        rows, intervals = rows[order], intervals[order]
        overlap = np.minimum(times[rows], edges[intervals + 1]) - np.maximum((times - spans)[rows], edges[intervals])
        self._weights = np.maximum(overlap, least_weight).astype(np.float64)
        self.rows, self._uncut = rows, np.array_equal(rows, np.arange(len(times)))
        self.groups = Groups(intervals)

    def pieces(self, matrix: NDArray[Any]) -> NDArray[Any]:
        """Turns tags by rows into tags by pieces."""
        return matrix if self._uncut else matrix.take(self.rows, 1)

    def add(self, totals: Floats, values: Floats, quality: Qualities) -> None:
        """`values` and `quality` are tags by rows."""
        if not len(self._weights):
            return
        step = max(1, VALUES_IN_CACHE // len(self._weights))
        for first in range(0, len(values), step):
            tags = slice(first, first + step)
            with np.errstate(all="ignore"):
                self._add(totals[:, tags], self.pieces(values[tags]), self.pieces(quality[tags]))

    def _add(self, totals: Floats, values: Floats, quality: Qualities) -> None:
        usable = (quality < BAD) & np.isfinite(values)
        integral, covered = values * self._weights, self._weights[None]
        if not usable.all():
            values, covered = overwritten(values, ~usable & (values == values), np.nan), usable * covered
            np.copyto(integral, 0.0, where=~usable)
        doubtful = usable & (quality >= UNCERTAIN)
        terms = [integral, values, values, covered, *([covered * doubtful] if doubtful.any() else [])]
        self.groups.merge(totals, terms)


class Groups:
    """Pieces that lie in the order of their intervals.

    `intervals` are those that have a piece, and `starts` and `sizes` say which pieces each has.
    """

    def __init__(self, interval_of_each: Ints) -> None:
        self.starts = np.flatnonzero(np.diff(interval_of_each, prepend=-1))
        self.sizes = np.diff(self.starts, append=len(interval_of_each))
        self.intervals = found = interval_of_each[self.starts]
        unbroken = len(found) and found[-1] - found[0] == len(found) - 1
        self.places: slice | Ints = slice(found[0], found[-1] + 1) if unbroken else found
        """The same as `intervals`, but quicker as an index."""

    def reduce(self, terms: NDArray[Any], combine: np.ufunc = np.add) -> NDArray[Any]:
        """Combines tags by pieces into tags by intervals."""
        return terms if terms.shape[1] == len(self.starts) else combine.reduceat(terms, self.starts, axis=1)

    def merge(self, totals: Floats, terms: Iterable[Floats]) -> None:
        """A term may have one row for all tags, and the last may be left out. The extremes pass over NaN."""
        with np.errstate(all="ignore"):
            for total, term, merge in zip(totals, terms, _MERGES, strict=False):
                total[:, self.places] = merge(total[:, self.places], self.reduce(term, merge))


def merge_into(totals: Floats, more: Floats) -> None:
    """Both are of the same intervals."""
    for total, term, merge in zip(totals, more, _MERGES, strict=True):
        merge(total, term, out=total)


def encode(totals: Floats) -> bytes:
    words = totals.view(np.uint64).copy()
    words[..., 1:] ^= totals.view(np.uint64)[..., :-1]
    return split_bytes(words).swapaxes(0, 1).tobytes()


def load_totals(snapshot: Snapshot, part: Part, tags: tuple[str, ...]) -> tuple[Floats, bool]:
    """A roll-up's totals, and whether they are all sound."""
    intervals = len(part.edges()) - 1
    totals, layout = empty_totals(len(tags), intervals), snapshot.layout(part.layout)
    if layout is None:
        return totals, False
    names = snapshot.stored_as(snapshot, layout, part.place, tags, False)
    picks, pieces, found = layout.plan(names, GROUP, raw=False), [], []
    for group, columns, targets in picks:
        try:
            data = load_chunk(snapshot.connection, part.key(group + 1))
        except Corrupt:
            snapshot.report_chunk(part, layout, group)
            continue
        pieces.append(np.frombuffer(data, np.uint8).reshape(5, 8, -1, intervals).take(columns, 2))
        found += targets
    if pieces:
        words = join_bytes(np.concatenate(pieces, axis=2).swapaxes(0, 1))
        totals[:, found] = np.bitwise_xor.accumulate(words, axis=-1).view(np.float64)
    return totals, len(pieces) == len(picks)


def coarsest_level(edges: Ints) -> Level:
    """The coarsest level whose buckets do not straddle an edge."""
    return next((level for level in (Level.HOURS, Level.MINUTES) if not (edges % BUCKET[level]).any()), Level.ROWS)


class TotalsCollector:
    """Collects the totals of some tags from the coarsest data that there is."""

    def __init__(
        self, snapshot: Snapshot, tags: tuple[str, ...], edges: Ints, hours: Mapping[int, Floats] | None = None
    ) -> None:
        """`hours` are these tags' hour totals for some parts of rows, by id, which then need not be read."""
        self._snapshot, self._tags, self._edges, self._hours = snapshot, tags, edges, hours or {}
        self._start, self._end = int(edges[0]), int(edges[-1])
        self.totals = empty_totals(len(tags), len(edges) - 1)

    def add_all(self) -> Floats:
        self.add(coarsest_level(self._edges), EARLIEST, LATEST)
        for run in self._snapshot.journal_runs("time > ? AND time - span < ?", self._start, self._end):
            self._add_rows(run)
        return self.totals

    def add(self, level: Level, after: int, until: int) -> None:
        """Adds the sealed rows with `after < time <= until`, a period that cuts through no part."""
        for part in self._parts(level, after, until):
            if part.id in self._hours:
                self._add_totals(self._hours[part.id], grid(part.begins, part.last_time, HOUR))
                continue
            if level == Level.ROWS:
                self._add_rows(self._snapshot.run_of(part))
                continue
            totals, sound = load_totals(self._snapshot, part, self._tags)
            if sound or not any(self._snapshot.parts(Level.ROWS, part.first_time - 1, part.last_time)):
                self.add(Level(level - 1), after, part.first_time - 1)
                self._add_totals(totals, part.edges())
                after = part.last_time
        if level != Level.ROWS:
            self.add(Level(level - 1), after, until)

    def _parts(self, level: Level, after: int, until: int) -> Iterator[Part]:
        for part in self._snapshot.parts(level, max(after, self._start), until):
            if part.begins >= self._end:
                return
            yield part

    def _add_totals(self, totals: Floats, edges: Ints) -> None:
        first, stop = edges[:-1].searchsorted([self._start, self._end])
        if first < stop:
            intervals = self._edges.searchsorted(edges[first:stop], "right") - 1
            Groups(intervals).merge(self.totals, totals[..., first:stop])

    def _add_rows(self, run: Run) -> None:
        weights = TimeWeights(run.axis.times, run.axis.spans, self._edges)
        step = max(1, _VALUES_AT_ONCE // len(run))
        for first in range(0, len(self._tags), step):
            block = self._snapshot.block(run, self._tags[first : first + step])
            weights.add(self.totals[:, first : first + step], block.values.T, block.quality.T)


def summary(tags: tuple[str, ...], edges: Ints, totals: Floats) -> Summary:
    integral, lowest, highest, covered, doubtful = totals.transpose(0, 2, 1)
    known = covered > 0
    lowest, highest, divisor = np.where(known, lowest, np.nan), np.where(known, highest, np.nan), np.maximum(covered, 1)
    # Rounding must not put a mean outside its extremes: a constant's mean is that constant.
    mean = np.clip(integral / divisor, lowest, highest)
    coverage = np.minimum(covered / np.diff(edges)[:, None], 1)
    return Summary(tags, edges[:-1], edges[1:], mean, lowest, highest, coverage, doubtful / divisor)
