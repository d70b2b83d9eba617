"""Time-weighted averages and energies between given times, from any number of rows in little memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from daq.core.arrays import Floats, Ints
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.quality import is_held, is_usable
from daq.core.times import HOUR
from daq.history.reader import MAX_SUMMARY_CELLS, History
from daq.history.rollups import TimeWeights, empty_totals

_CELLS_AT_ONCE = 400_000


class Statistics:
    """One tag in each interval. Whatever is not known is NaN, never zero."""

    def __init__(self, edges: Ints, totals: Floats, squares: Floats, count: Ints) -> None:
        self._integral, self._lowest, self._highest, self._covered, self._doubtful = totals
        self._edges, self._squares = edges, squares
        self.count = count
        """Usable samples, without held ones."""

    @cached_property
    def mean(self) -> Floats:
        """Weighted by time."""
        return ratio(self._integral, self._covered)

    @cached_property
    def minimum(self) -> Floats:
        return np.where(np.isfinite(self._lowest), self._lowest, np.nan)

    @cached_property
    def maximum(self) -> Floats:
        return np.where(np.isfinite(self._highest), self._highest, np.nan)

    @cached_property
    def deviation(self) -> Floats:
        """The standard deviation of the samples that `count` counts."""
        return np.sqrt(ratio(self._squares, self.count.astype(np.float64) - 1))

    @cached_property
    def integral(self) -> Floats:
        """The integral over the covered time, in the tag's unit times hours: kW gives kWh."""
        return np.where(self._covered > 0, self._integral / HOUR, np.nan)

    @cached_property
    def coverage(self) -> Floats:
        """The share of the interval with a good or uncertain value."""
        coverage: Floats = self._covered / np.diff(self._edges)
        return coverage

    @cached_property
    def uncertain(self) -> Floats:
        """The share of the covered time in which the value was uncertain."""
        uncertain: Floats = self._doubtful / np.maximum(self._covered, 1)
        return uncertain


@dataclass(frozen=True, eq=False)
class Averages:
    """The intervals `starts < time <= ends`. `averages[tag]` gives a tag's statistics."""

    starts: Ints
    ends: Ints
    by_tag: dict[str, Statistics]

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, tag: str) -> Statistics:
        return self.by_tag[tag]


def averages(
    history: History,
    tags: Sequence[str],
    edges: Sequence[int] | Ints,
    *,
    together: bool = False,
    derive: Callable[[Block], Block] | None = None,
) -> Averages:
    """Statistics between rising `edges`, such as `period.grid(5 * MINUTE)`. A row that spans an edge is shared out.

    `derive` turns each block of `tags` into the columns that are wanted, for what must be computed row by row. With
    `together` a row counts only where every column is usable, as a ratio of energies needs.
    """
    names = tuple(dict.fromkeys(tags))
    blocks = rows_covering(history, names, int(edges[0]), int(edges[-1]))
    if derive:
        return averages_of(map(derive, blocks), derive(Block.empty(names)).tags, edges, together=together)
    return averages_of(blocks, names, edges, together=together)


def rows_covering(history: History, tags: Sequence[str], start: int, end: int) -> Iterator[Block]:
    """The rows of a period, and the one after it if that reaches back into it."""
    yield from history.blocks(tags, start, end, max_values=_CELLS_AT_ONCE)
    for block in islice(history.blocks(tags, end, max_values=1), 1):
        if block.times[0] - block.spans[0] < end:
            yield block


def averages_of(
    blocks: Iterable[Block], tags: tuple[str, ...], edges: Sequence[int] | Ints, *, together: bool = False
) -> Averages:
    """The same from blocks in rising time."""
    times = np.asarray(edges, np.int64)
    if (np.diff(times) <= 0).any():
        raise ValueError("the edges must rise")
    if len(times) * len(tags) > MAX_SUMMARY_CELLS:
        raise InputError(f"{len(times) - 1:,} intervals of {len(tags)} tags are too many; choose a shorter period")
    sums = _Sums(times, len(tags))
    for block in blocks:
        if len(block):
            sums.add(block.select(tags), together)
    return Averages(times[:-1], times[1:], {tag: sums.statistics(index) for index, tag in enumerate(tags)})


def total(values: Floats) -> float:
    """The sum of those that are known; NaN if none is."""
    return float(np.nansum(values)) if np.isfinite(values).any() else float("nan")


def ratio(part: Floats | float, whole: Floats | float) -> Floats:
    """NaN where `whole` is not above zero."""
    with np.errstate(all="ignore"):
        return np.where(np.greater(whole, 0), np.divide(part, whole), np.nan)


class _Sums:
    """The history's time-weighted totals, and the spread of the samples beside them."""

    def __init__(self, edges: Ints, width: int) -> None:
        self.edges, self.totals = edges, empty_totals(width, len(edges) - 1)
        shape = width, len(edges) - 1
        self.sample_mean, self.squares, self.count = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64)

    def add(self, block: Block, together: bool) -> None:
        spans = np.minimum(block.spans, np.diff(block.times, prepend=block.times[0] - block.spans[0]))
        weights = TimeWeights(block.times, spans, self.edges, least_weight=0)
        if not len(weights.rows):
            return
        values, quality, groups = block.values.T, block.quality.T, weights.groups
        usable = is_usable(quality) & np.isfinite(values)
        if together:
            usable &= usable.all(axis=0)
        weights.add(self.totals, np.where(usable, values, np.nan) if together else values, quality)

        ends_here = block.times[weights.rows] <= np.repeat(self.edges[groups.intervals + 1], groups.sizes)
        fresh, at = weights.pieces(usable & ~is_held(quality)) & ends_here, groups.places
        numbers, before = np.where(fresh, weights.pieces(values), 0.0), self.count[:, at]
        if groups.sizes.max() == 1 and not before.any():
            self.sample_mean[:, at], self.count[:, at] = numbers, fresh
            return
        # Chan's merging of means and squared deviations, which keeps its digits where sums of squares do not.
        count = groups.reduce(fresh.astype(np.int64))
        mean = groups.reduce(numbers) / np.maximum(count, 1)
        squares = groups.reduce(((numbers - np.repeat(mean, groups.sizes, axis=1)) * fresh) ** 2)
        shift, share = mean - self.sample_mean[:, at], count / np.maximum(before + count, 1)
        self.squares[:, at] += squares + shift**2 * before * share
        self.sample_mean[:, at] += shift * share
        self.count[:, at] += count

    def statistics(self, column: int) -> Statistics:
        return Statistics(self.edges, self.totals[:, column], self.squares[column], self.count[column])
