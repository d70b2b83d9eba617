"""How much time each row stands for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daq.core.arrays import Bools, Ints
from daq.core.block import Block
from daq.core.times import MINUTE

GAP_FACTOR = 3
REGULAR_SPREAD = 1.5
"""The most by which the quartiles of regular steps differ."""
UNEVEN_GAP_FACTOR = 30
"""Enough neighbours that two outages close together do not hide each other."""
SHORTEST_UNEVEN_GAP = 5 * MINUTE
NEIGHBOURS = 8
"""Steps on each side that say what is usual."""
_FEWEST_NEIGHBOURS = 3
_JITTER = 0.05
_REACH = 2 * NEIGHBOURS + 4
"""No row further away than this affects a row's time or span."""
_ABSENT = np.iinfo(np.int64).max


@dataclass(frozen=True)
class SpanRule:
    stamp: Literal["instant", "start", "end"] = "instant"
    """Whether a row is a sample at its time, or a mean over an interval that starts or ends there."""
    scan: int = 0
    """The usual step is taken to be at least this."""
    max_gap: int | None = None
    """If set, a step is a gap exactly when it is longer."""

    @property
    def averaged(self) -> bool:
        return self.stamp != "instant"


def spans_of(stamps: Ints, rule: SpanRule) -> tuple[Ints, Ints]:
    """The time at which each row ends, and its span, for a whole series of strictly rising stamps."""
    if len(stamps) < 2:
        spans = np.full(len(stamps), rule.scan if rule.averaged else 0, np.int64)
        return stamps + spans if rule.stamp == "start" else stamps, spans
    steps = np.diff(stamps)
    if rule.max_gap is None and not rule.averaged and steps.max() / GAP_FACTOR <= steps.min():
        return stamps, np.concatenate([[0], steps])
    sides = _NeighbouringSteps(steps)
    gaps = _gaps(steps, sides, rule.scan) if rule.max_gap is None else steps > rule.max_gap
    if rule.stamp == "instant":
        return stamps, np.concatenate([[0], np.where(gaps, 0, steps)])
    before, after = (np.where(side > 0, np.minimum(side, steps), steps) for side in sides.quantile(0.5))
    # A mean covers its own interval only, so it never stands in for rows that are missing beside it.
    interval = _interval_where_rows_are_missing(steps, sides)
    before, after = (np.where(interval > 0, interval, np.where(gaps, side, steps)) for side in (before, after))
    if rule.stamp == "end":
        return stamps, np.concatenate([after[:1], after])
    lengths = np.concatenate([before, before[-1:]])
    return stamps + lengths, lengths


def _interval_where_rows_are_missing(steps: Ints, sides: "_NeighbouringSteps") -> Ints:
    """The log's interval for each step that is a multiple of it, and else 0. Short steps show it among many holes."""
    short = np.array([*sides.quantile(0.15), *sides.quantile(0.3)])
    interval = np.maximum(short.max(axis=0), 1)
    rows = np.rint(steps / interval)
    regular = short.min(axis=0) >= (1 - _JITTER) * interval
    return np.where(regular & (rows > 1) & (np.abs(steps / interval - rows) <= 2 * _JITTER), interval, 0)


def _gaps(steps: Ints, sides: "_NeighbouringSteps", scan: int) -> Bools:
    """Without a regular cadence no row can be said to be missing, so a step must stand out much more."""
    lower, upper = (np.maximum(sides.quantile(share), scan) for share in (0.25, 0.75))
    usual, longest = upper.max(axis=0), np.maximum(*sides.quantile(1))
    regular = (upper <= REGULAR_SPREAD * lower).all(axis=0)
    glaring = (steps > SHORTEST_UNEVEN_GAP) & ((steps / GAP_FACTOR > longest) | (steps / UNEVEN_GAP_FACTOR > usual))
    gaps: Bools = (longest > 0) & (steps / GAP_FACTOR > usual) & (regular | glaring)
    return gaps


class _NeighbouringSteps:
    """The sorted steps before and after each step."""

    def __init__(self, steps: Ints) -> None:
        padding = np.full(NEIGHBOURS, _ABSENT)
        self._windows = np.sort(sliding_window_view(np.concatenate([padding, steps, padding]), NEIGHBOURS), axis=1)
        self._index = np.arange(len(steps))

    def quantile(self, share: float) -> tuple[Ints, Ints]:
        """A side with too few steps takes the other's figure; 0 if there is no other step at all."""
        counts = np.minimum(self._index, NEIGHBOURS), np.minimum(self._index[::-1], NEIGHBOURS)
        before, after = (
            self._windows[self._index + shift, (share * np.maximum(count - 1, 0)).astype(np.int64)]
            for shift, count in zip((0, NEIGHBOURS + 1), counts, strict=True)
        )
        few_before, few_after = (count < _FEWEST_NEIGHBOURS for count in counts)
        smaller = np.minimum(before, after) % _ABSENT
        return (
            np.where(few_before, np.where(few_after, smaller, after), before),
            np.where(few_after, np.where(few_before, smaller, before), after),
        )


def with_spans(blocks: Iterable[Block], rule: SpanRule) -> Iterator[Block]:
    """The same rows with `spans_of` applied, however they are cut into blocks. Their own spans are ignored."""
    past = np.empty(0, np.int64)
    waiting: list[Block] = []

    def release(count: int) -> Iterator[Block]:
        nonlocal past
        stamps = np.concatenate([past, *(block.times for block in waiting)])
        ends, spans = spans_of(stamps, rule)
        start = len(past)
        for block in waiting[:count]:
            rows = slice(start, start := start + len(block))
            yield Block(block.tags, ends[rows], spans[rows], block.values, block.quality)
        past = stamps[:start][-_REACH:]
        del waiting[:count]

    for block in filter(len, blocks):
        waiting.append(block)
        if ready := [index for index in range(1, len(waiting)) if sum(map(len, waiting[index:])) >= _REACH]:
            yield from release(ready[-1])
    yield from release(len(waiting))
