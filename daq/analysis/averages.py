"""Time-weighted averages and energies between given times, from any number of rows in little memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from daq.core.arrays import Floats, Ints
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.quality import is_held, is_uncertain, is_usable
from daq.core.times import HOUR
from daq.history.reader import MAX_SUMMARY_CELLS, History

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
    """Over the covered time, in the tag's unit times hours: kW gives kWh."""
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


def _pieces(block: Block, edges: Ints) -> tuple[Ints, Ints, Ints]:
    """The rows, cut where they span an edge: each piece's row, end and length."""
    begins = block.times - block.spans
    cuts = edges[np.searchsorted(edges, begins[0], "right") : np.searchsorted(edges, block.times[-1])]
    at = np.searchsorted(block.times, cuts)
    inside = (begins[at] < cuts) & (cuts < block.times[at])
    rows = np.insert(np.arange(len(block)), at[inside], at[inside])
    ends = np.insert(block.times, at[inside], cuts[inside])
    return rows, ends, ends - np.maximum(begins[rows], np.concatenate([begins[:1], ends[:-1]]))


class _Sums:
    def __init__(self, edges: Ints, width: int) -> None:
        self.edges = edges
        shape = len(edges) - 1, width
        self.integral, self.sample_mean, self.squares = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        self.covered, self.doubtful, self.count = (np.zeros(shape, np.int64) for _ in range(3))
        self.minimum, self.maximum = np.full(shape, np.nan), np.full(shape, np.nan)

    def add(self, block: Block, together: bool) -> None:
        rows, ends, lengths = _pieces(block, self.edges)
        inside = (ends > self.edges[0]) & (ends <= self.edges[-1])
        rows, ends, lengths = rows[inside], ends[inside], lengths[inside]
        if not len(rows):
            return
        bins, firsts, sizes = np.unique(np.searchsorted(self.edges, ends) - 1, return_index=True, return_counts=True)
        values, quality = block.values[rows], block.quality[rows]
        usable = is_usable(quality) & np.isfinite(values)
        if together:
            usable &= usable.all(axis=1, keepdims=True)
        known, numbers = np.where(usable, values, np.nan), np.where(usable, values, 0.0)
        weights = usable * lengths[:, None]
        self.integral[bins] += np.add.reduceat(numbers * weights, firsts)
        self.covered[bins] += np.add.reduceat(weights, firsts)
        self.doubtful[bins] += np.add.reduceat(weights * is_uncertain(quality), firsts)
        self.minimum[bins] = np.fmin(self.minimum[bins], np.fmin.reduceat(known, firsts))
        self.maximum[bins] = np.fmax(self.maximum[bins], np.fmax.reduceat(known, firsts))

        # Chan's merging of means and squared deviations, which keeps its digits where sums of squares do not.
        fresh = usable & ~is_held(quality) & (ends == block.times[rows])[:, None]
        count = np.add.reduceat(fresh.astype(np.int64), firsts)
        mean = np.add.reduceat(numbers * fresh, firsts) / np.maximum(count, 1)
        squares = np.add.reduceat(((numbers - np.repeat(mean, sizes, axis=0)) * fresh) ** 2, firsts)
        before = self.count[bins]
        shift, share = mean - self.sample_mean[bins], count / np.maximum(before + count, 1)
        self.squares[bins] += squares + shift**2 * before * share
        self.sample_mean[bins] += shift * share
        self.count[bins] += count

    def statistics(self, column: int) -> Statistics:
        covered, count = self.covered[:, column].astype(np.float64), self.count[:, column]
        return Statistics(
            mean=ratio(self.integral[:, column], covered),
            minimum=self.minimum[:, column],
            maximum=self.maximum[:, column],
            deviation=np.sqrt(ratio(self.squares[:, column], count.astype(np.float64) - 1)),
            count=count,
            integral=np.where(covered > 0, self.integral[:, column] / HOUR, np.nan),
            coverage=covered / np.diff(self.edges),
            uncertain=self.doubtful[:, column] / np.maximum(covered, 1),
        )
