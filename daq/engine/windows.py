"""Sums, minima and maxima over a sliding stretch of time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Floats, Ints
from daq.engine.running import accumulate

_NEUTRAL: dict[np.ufunc, float] = {np.add: 0.0, np.minimum: np.inf, np.maximum: -np.inf}
_SHORT_SEGMENT = 200
_MOST_PADDING = 3


class Window:
    """Combines the rows whose time lies within `length` before each row, that row included.

    Time is cut into fixed segments of the window's length, so a window is the tail of one segment and the head of the
    next (van Herk, 1992). Nothing is ever subtracted: no rounding error builds up over years, and a spike leaves no
    trace once it has passed.
    """

    def __init__(self, length: int, channels: int, combine: np.ufunc = np.add) -> None:
        self.length = length
        self._combine, self._neutral = combine, _NEUTRAL[combine]
        self._segment: int | None = None
        self._count = 0
        self._times: Ints = np.empty(0, np.int64)
        self._values: Floats = np.empty((channels, 0))
        self._head: Floats = np.full(channels, self._neutral)
        self._tail_times: Ints = np.empty(0, np.int64)
        self._tails: Floats = np.full((channels, 1), self._neutral)

    def segment_of(self, times: Ints) -> Ints:
        return times // self.length

    def slide_in_parts(self, times: Ints, values: Floats) -> tuple[Floats, Floats]:
        """What the segment before each row's own contributes, and what its own does."""
        tails, heads = np.empty(values.shape), np.empty(values.shape)
        segments = self.segment_of(times)
        parts = [0, len(times)] if segments[0] == segments[-1] else self._parts(segments)
        for rows in map(slice, parts, parts[1:]):
            several = segments[rows.start] != segments[rows.stop - 1]
            slide = self._slide_through_segments if several else self._slide_within_segment
            tails[:, rows], heads[:, rows] = slide(times[rows], values[:, rows])
        return tails, heads

    def _parts(self, segments: Ints) -> list[int]:
        """Where to cut the rows: at each segment, but many short segments of like length go together."""
        edges = np.concatenate([[0], np.flatnonzero(np.diff(segments)) + 1, [len(segments)]])
        inner = np.diff(edges[1:-1])
        together = len(inner) > 2 and inner.max() <= min(_SHORT_SEGMENT, _MOST_PADDING * inner.mean())
        cuts: list[int] = (edges[[0, 1, -2, -1]] if together else edges).tolist()
        return cuts

    def _slide_within_segment(self, times: Ints, values: Floats) -> tuple[Floats, Floats]:
        self._enter(int(times[0]) // self.length)
        self._keep(times, values)
        return self._tails_at(times), accumulate(values, self._head, self._combine)

    def _tails_at(self, times: Ints) -> Floats:
        return self._tails.take(self._tail_times.searchsorted(times - self.length, side="right"), axis=1)

    def _slide_through_segments(self, times: Ints, values: Floats) -> tuple[Floats, Floats]:
        """Whole segments side by side, each combining its rows in the usual order. A later segment must follow."""
        segments = self.segment_of(times)
        first = np.append(True, segments[1:] != segments[:-1])
        starts, number = np.flatnonzero(first), np.cumsum(first) - 1
        place = np.arange(len(times)) - starts[number]
        cells = (place + 1) * len(starts) + number
        # Places in a segment come first, so that each step works on one long array. Both ends are neutral.
        forward = np.full((int(place.max()) + 3, len(starts), len(values)), self._neutral)
        forward.reshape(-1, len(values))[cells] = values.T
        backward = forward.copy()
        for step in range(1, len(forward) - 1):
            self._combine(forward[step - 1], forward[step], out=forward[step])
            self._combine(backward[-step], backward[-step - 1], out=backward[-step - 1])
        oldest = times.searchsorted(times - self.length, side="right")
        tails = backward.reshape(-1, len(values)).take(np.where(number[oldest] < number, cells[oldest], 0), axis=0).T
        self._enter(int(segments[0]))
        tails[:, : starts[1]] = self._tails_at(times[: starts[1]])
        self._segment, self._count = int(segments[-1]), 0
        self._keep(times[starts[-1] :], values[:, starts[-1] :])
        return tails, forward.reshape(-1, len(values)).take(cells, axis=0).T

    def _enter(self, segment: int) -> None:
        if segment == self._segment:
            return
        count = self._count if segment - 1 == self._segment else 0
        self._tail_times = self._times[:count].copy()
        self._tails = np.full((len(self._head), count + 1), self._neutral)
        self._tails[:, :count] = self._combine.accumulate(self._values[:, :count][:, ::-1], axis=1)[:, ::-1]
        self._segment, self._count = segment, 0
        self._head[:] = self._neutral

    def _keep(self, times: Ints, values: Floats) -> None:
        start, self._count = self._count, self._count + len(times)
        if self._count > len(self._times):
            room = self._count + self._count // 4 - len(self._times)
            self._times, self._values = np.pad(self._times, (0, room)), np.pad(self._values, ((0, 0), (0, room)))
        self._times[start : self._count] = times
        self._values[:, start : self._count] = values

    def save(self) -> dict[str, NDArray[Any]]:
        passed = self._tail_times.searchsorted(self._times[self._count - 1] - self.length) if self._count else 0
        return {
            "times": self._times[: self._count],
            "values": self._values[:, : self._count],
            "tail_times": self._tail_times[passed:],
            "tails": self._tails[:, passed:],
        }

    def restore(self, saved: Mapping[str, NDArray[Any]], theirs: Ints, ours: Ints) -> None:
        """Channels may come from several saved windows, of which the younger ones have seen fewer rows."""
        if not len(saved["times"]):
            return
        times = np.union1d(self._times[: self._count], saved["times"])
        values = np.full((len(self._head), len(times)), self._neutral)
        values[:, times.searchsorted(self._times[: self._count])] = self._values[:, : self._count]
        values[np.ix_(ours, times.searchsorted(saved["times"]))] = saved["values"][theirs]
        self._times, self._values, self._count = times, values, len(times)
        self._segment = int(self.segment_of(times)[-1])
        self._head[:] = self._neutral
        accumulate(values, self._head, self._combine)

        tail_times = np.union1d(self._tail_times, saved["tail_times"])
        with_end = np.append(tail_times, np.iinfo(np.int64).max)
        self._tails = self._tails[:, self._tail_times.searchsorted(with_end)]
        self._tails[ours] = saved["tails"][theirs][:, saved["tail_times"].searchsorted(with_end)]
        self._tail_times = tail_times
