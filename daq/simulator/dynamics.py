"""Lags and on-off periods. Their memory is finite, so a model needs no state and is the same live and offline."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import SECOND
from daq.physics.runs import true_runs

FOREVER = 2**62


class Grid:
    """Even steps that cover `times` and the `memory` before them. The memory must exceed the longest chain of lags."""

    def __init__(self, times: Ints, memory: int, step: int = 10 * SECOND) -> None:
        self.step = step
        self.times: Ints = np.arange((times.min() - memory) // step, times.max() // step + 2) * step

    def mean(self, values: Floats, over: int) -> Floats:
        """The mean of the last `over`, along the last axis."""
        count = max(1, over // self.step)
        total = np.cumsum(np.concatenate([np.repeat(values[..., :1], count, -1), values], -1), -1, np.float64)
        return (total[..., count:] - total[..., :-count]) / count

    def lag(self, values: Floats, delay: int) -> Floats:
        """An S-shaped response that is half done after `delay` and complete after twice that. It keeps totals."""
        return self.mean(self.mean(values, delay), delay)

    def at(self, times: Ints, values: Floats) -> Floats:
        """Values on the grid, interpolated along the last axis."""
        index, rest = np.divmod(times - self.times[0], self.step)
        before = values[..., index]
        result: Floats = before + (values[..., index + 1] - before) * (rest / self.step)
        return result

    def latched(self, begins: Bools, ends: Bools) -> Periods:
        """True from each step where `begins` holds to the next where only `ends` does."""
        steps = np.arange(len(self.times))
        began, ended = (np.maximum.accumulate(np.where(flags, steps, -1)) for flags in (begins, ends & ~begins))
        return Periods.of((self.times[0] + true_runs(began > ended) * self.step).tolist())

    def lasted(self, condition: Bools, duration: int) -> Bools:
        return np.equal(self.mean((~condition).astype(np.float64), duration), 0)


@dataclass(frozen=True)
class Periods:
    """The times at which something is on: from each start up to its end. They are in order and do not overlap."""

    spans: tuple[tuple[int, int], ...] = ()

    @classmethod
    def of(cls, spans: Iterable[tuple[int, int]]) -> Periods:
        merged: list[tuple[int, int]] = []
        for start, end in sorted(spans):
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(end, merged[-1][1])
            elif start < end:
                merged.append((start, end))
        return cls(tuple(merged))

    def __or__(self, other: Periods) -> Periods:
        return Periods.of(self.spans + other.spans)

    def __invert__(self) -> Periods:
        edges = [-FOREVER, *(edge for span in self.spans for edge in span), FOREVER]
        return Periods.of(zip(edges[::2], edges[1::2], strict=True))

    def __sub__(self, other: Periods) -> Periods:
        return ~(~self | other)

    def holds(self, times: Ints) -> Bools:
        inside: Bools = np.searchsorted(np.array(self.spans, np.int64).ravel(), times, side="right") % 2 == 1
        return inside

    def share(self, times: Ints, over: int) -> Floats:
        """How much of the last `over` it was on: a ramp from 0 to 1 and back, such as a drive's travel."""
        covered = np.zeros(len(times), np.int64)
        first, last = int(times.min()) - over, int(times.max())
        for start, end in self.spans:
            if start < last and end > first:
                covered += np.clip(times, start, end) - np.clip(times - over, start, end)
        return covered / over
