"""Time-weighted averages and energies between given times, from any number of rows in little memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True, eq=False)
class Statistics:
    """One tag in each interval. Whatever is not known is NaN, never zero."""

    mean: Floats
    """Weighted by time."""
    minimum: Floats
    maximum: Floats
    deviation: Floats
    """The standard deviation of the samples that `count` counts."""
    count: Ints
    """Usable samples, without held ones."""
    integral: Floats
    """The integral over the covered time, in the tag's unit times hours: kW gives kWh."""
    coverage: Floats
    """The share of the interval with a good or uncertain value."""
    uncertain: Floats
    """The share of the covered time in which the value was uncertain."""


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
        shape = len(edges) - 1, width
        self.sample_mean, self.squares, self.count = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64)

    def add(self, block: Block, together: bool) -> None:
        spans = np.minimum(block.spans, np.diff(block.times, prepend=block.times[0] - block.spans[0]))
        weights = TimeWeights(block.times, spans, self.edges, least_weight=0)
        rows, bins, firsts = weights.rows, weights.intervals, weights.starts
        if not len(rows):
            return
        usable = is_usable(block.quality) & np.isfinite(block.values)
        if together:
            usable &= usable.all(axis=1, keepdims=True)
        weights.add(self.totals, np.where(usable, block.values, np.nan).T, block.quality.T)

        # Chan's merging of means and squared deviations, which keeps its digits where sums of squares do not.
        sizes, numbers = np.diff(firsts, append=len(rows)), np.where(usable, block.values, 0.0)[rows]
        ends_here = block.times[rows] <= np.repeat(self.edges[bins + 1], sizes)
        fresh = (usable & ~is_held(block.quality))[rows] & ends_here[:, None]
        count = np.add.reduceat(fresh.astype(np.int64), firsts)
        mean = np.add.reduceat(numbers * fresh, firsts) / np.maximum(count, 1)
        squares = np.add.reduceat(((numbers - np.repeat(mean, sizes, axis=0)) * fresh) ** 2, firsts)
        before = self.count[bins]
        shift, share = mean - self.sample_mean[bins], count / np.maximum(before + count, 1)
        self.squares[bins] += squares + shift**2 * before * share
        self.sample_mean[bins] += shift * share
        self.count[bins] += count

    def statistics(self, column: int) -> Statistics:
        (integral, lowest, highest, covered, doubtful), count = self.totals[:, column], self.count[:, column]
        return Statistics(
            mean=ratio(integral, covered),
            minimum=np.where(np.isfinite(lowest), lowest, np.nan),
            maximum=np.where(np.isfinite(highest), highest, np.nan),
            deviation=np.sqrt(ratio(self.squares[:, column], count.astype(np.float64) - 1)),
            count=count,
            integral=np.where(covered > 0, integral / HOUR, np.nan),
            coverage=covered / np.diff(self.edges),
            uncertain=doubtful / np.maximum(covered, 1),
        )
