"""Joins recordings whose rows fall at different times into one stream of rows."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from daq.core.arrays import Floats, Ints, Qualities
from daq.core.block import Block
from daq.core.quality import HELD, Reason, bad


class Stream:
    """One recording, read a block at a time."""

    def __init__(self, tags: tuple[str, ...], blocks: Iterator[Block], *, averaged: bool) -> None:
        self.tags, self.blocks, self._averaged = tags, blocks, averaged
        self.ahead = Block.empty(tags)
        self._last = Block.missing(tags, np.zeros(1, np.int64), np.zeros(1, np.int64))

    def refill(self) -> bool:
        while not len(self.ahead) and (block := next(self.blocks, None)) is not None:
            self.ahead = block.select(self.tags)
        return bool(len(self.ahead))

    def take(self, times: Ints) -> tuple[Floats, Qualities, Ints]:
        """Its readings at these times, and how far back from each time its own spans reach."""
        ahead = self.ahead
        if not len(ahead):
            rows = np.zeros(len(times), np.int64)
            after_end = Block.missing(self.tags, times[:1], times[:1]) if self._averaged else self._last
            return after_end.values[rows], after_end.quality[rows] | np.uint8(HELD), rows
        following = ahead.times.searchsorted(times)
        own = ahead.times[following] == times
        reach = np.maximum(times - (ahead.times - ahead.spans)[following], 0)
        # A mean stands for the time before its stamp. A sample is held until the next one, or until it goes stale.
        known = Block.join([self._last, ahead])
        rows = following + (own | self._averaged)
        values, quality = known.values[rows], known.quality[rows]
        quality[~own] |= HELD
        if self._averaged:
            values[~own & (reach == 0)], quality[~own & (reach == 0)] = np.nan, bad(Reason.NO_DATA)
        used = int(ahead.times.searchsorted(times[-1], side="right"))
        self._last, self.ahead = known.rows(used, used + 1), ahead.rows(used, None)
        return values, quality, reach


def merge(streams: Sequence[Stream], most_rows: int) -> Iterator[Block]:
    """A row for each time that any recording has."""
    if len(streams) == 1:
        yield from streams[0].blocks
        return
    tags = tuple(tag for stream in streams for tag in stream.tags)
    before: int | None = None
    while running := [stream for stream in streams if stream.refill()]:
        horizon = min(int(stream.ahead.times[-1]) for stream in running)
        times = reduce(np.union1d, (stream.ahead.times[:most_rows] for stream in running))[:most_rows]
        times = times[times <= horizon]
        values, quality, reaches = zip(*(stream.take(times) for stream in streams), strict=True)
        reach = np.max(reaches, axis=0)
        steps = np.diff(times, prepend=times[0] - reach[0] if before is None else before)
        before = int(times[-1])
        yield Block(tags, times, np.minimum(steps, reach), np.hstack(values), np.hstack(quality))
