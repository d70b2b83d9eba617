"""A matrix of times by tags: the one shape in which values travel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from daq.core.arrays import Bools, Floats, Ints, Qualities, take_columns
from daq.core.quality import Reason, bad

_LISTS_KEPT = 16
_seen: dict[int, tuple[tuple[str, ...], dict[str, int]]] = {}


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of values, each with a quality.

    `times` are nanoseconds since 1970 UTC and rise strictly. A row stands for the `spans` nanoseconds that end at its
    time, and every total and mean weighs it by that. Time between rows that no span covers is a gap.

    In results a bad value is NaN. In raw readings a rejected value stays as it was delivered.
    """

    tags: tuple[str, ...]
    times: Ints
    spans: Ints
    values: Floats
    quality: Qualities

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def missing(cls, tags: tuple[str, ...], times: Ints, spans: Ints, reason: Reason = Reason.NO_DATA) -> Block:
        shape = (len(times), len(tags))
        return cls(tags, times, spans, np.full(shape, np.nan), np.full(shape, bad(reason)))

    @classmethod
    def empty(cls, tags: tuple[str, ...]) -> Block:
        return cls.missing(tags, np.empty(0, np.int64), np.empty(0, np.int64))

    @classmethod
    def join(cls, blocks: Sequence[Block]) -> Block:
        """The rows of consecutive blocks with the same tags."""
        if len(blocks) == 1:
            return blocks[0]
        return cls(
            blocks[0].tags,
            np.concatenate([block.times for block in blocks]),
            np.concatenate([block.spans for block in blocks]),
            np.concatenate([block.values for block in blocks]),
            np.concatenate([block.quality for block in blocks]),
        )

    def rows(self, start: int | None, stop: int | None) -> Block:
        cut = slice(start, stop)
        return Block(self.tags, self.times[cut], self.spans[cut], self.values[cut], self.quality[cut])

    def where(self, chosen: Bools) -> Block:
        return Block(self.tags, self.times[chosen], self.spans[chosen], self.values[chosen], self.quality[chosen])

    def column(self, tag: str) -> tuple[Floats, Qualities]:
        index = positions(self.tags)[tag]
        return self.values[:, index], self.quality[:, index]

    def select(self, tags: tuple[str, ...]) -> Block:
        """The same rows with these tags, in this order. A tag that the block lacks has no data."""
        if tags is self.tags or tags == self.tags:
            return self
        if not self.tags:
            return Block.missing(tags, self.times, self.spans)
        known = positions(self.tags)
        source = np.array([known.get(tag, -1) for tag in tags], np.intp)
        values, quality = take_columns(np.asarray(self.values, np.float64), source), take_columns(self.quality, source)
        values[:, source < 0], quality[:, source < 0] = np.nan, bad(Reason.NO_DATA)
        return Block(tags, self.times, self.spans, values, quality)


def positions(tags: tuple[str, ...]) -> dict[str, int]:
    """Each tag's column. The result is shared: do not change it."""
    # By identity first: a tuple's hash is worked out anew each time, which takes a millisecond for 50,000 tags.
    if (known := _seen.get(id(tags))) is None:
        if len(_seen) >= _LISTS_KEPT:
            _seen.clear()
        known = _seen[id(tags)] = tags, _positions(tags)
    return known[1]


def forget_positions() -> None:
    """Call this after a reload, so that the lists of replaced plants do not stay in memory."""
    _seen.clear()
    _positions.cache_clear()


@lru_cache(maxsize=_LISTS_KEPT)
def _positions(tags: tuple[str, ...]) -> dict[str, int]:
    return {tag: index for index, tag in enumerate(tags)}
