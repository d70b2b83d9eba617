"""Totals, means, extremes and slopes over time. Each says through its quality when data is missing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Floats, Ints, Qualities
from daq.core.quality import GOOD, Reason, bad, is_uncertain, is_usable, uncertain
from daq.core.times import EARLIEST_POSSIBLE, SECOND, format_duration, start_of_day
from daq.core.units import FRACTION
from daq.engine.arithmetic import compute
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import accumulate, previous, stretches
from daq.engine.windows import Window

Over: TypeAlias = int | Literal["today", "ever"]
"""A sliding window in nanoseconds, the local day so far, or all time."""

MAX_WINDOW_SCANS = 1_000_000
LEAST_GOOD_SHARE = 0.95
"""A result over time is uncertain when good values cover less of its period than this."""


def _quality(covered: Floats, doubtful: Floats, period: Floats | float) -> Qualities:
    enough = covered - doubtful >= LEAST_GOOD_SHARE * period
    return np.where(covered > 0, np.where(enough, np.uint8(GOOD), uncertain(Reason.INCOMPLETE)), bad(Reason.NO_DATA))


def _weighted(rows: Rows, inputs: Inputs) -> Floats:
    """Seconds covered, seconds uncertain, then each value times seconds, over the rows where all are known."""
    level = inputs.quality.max(axis=0)
    usable = is_usable(level)
    amounts = np.where(usable, inputs.values * rows.seconds, 0.0)
    return np.concatenate([[usable * rows.seconds, is_uncertain(level) * rows.seconds], amounts])


def _totals(sums: Floats, period: Floats | float) -> list[Series]:
    covered, doubtful, *amounts = sums
    quality, certain = _quality(covered, doubtful, period), np.zeros(covered.shape, np.uint8)
    coverage = np.where(covered > 0, np.minimum(covered / period, 1.0), 0.0)
    shares = [Series(covered, certain), Series(coverage, certain), Series(doubtful / covered, certain)]
    return [*shares, *(Series(amount, quality) for amount in amounts)]


class _Windowed(Op):
    """An operation whose memory is one `Window` with several channels per node."""

    remembers_values = True

    def __init__(self, batch: Batch, length: int, layers: int, combine: np.ufunc = np.add) -> None:
        super().__init__(batch)
        self._layers = layers
        self._window = Window(length, len(batch) * layers, combine)

    def _slide(self, rows: Rows, layers: Floats) -> list[Floats]:
        channels = layers.transpose(1, 0, 2).reshape(-1, len(rows))
        parts = self._window.slide_in_parts(rows.times, channels)
        return [part.reshape(-1, self._layers, len(rows)).transpose(1, 0, 2) for part in parts]

    def save(self) -> dict[str, NDArray[Any]]:
        return self._window.save()

    def restore(self, saved: Mapping[str, NDArray[Any]], theirs: Ints, ours: Ints) -> None:
        layers = np.arange(self._layers)
        self._window.restore(saved, *((nodes[:, None] * self._layers + layers).ravel() for nodes in (theirs, ours)))


class _WindowTotal(_Windowed):
    state_name = "window-total"

    def __init__(self, batch: Batch) -> None:
        length, count = batch.shared
        super().__init__(batch, length, count + 2)

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        tail, head = self._slide(rows, _weighted(rows, inputs))
        return _totals(tail + head, self._window.length / SECOND)


class _RunningTotal(Op):
    state_name = "running-total"
    remembers_values = True

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        over, count = batch.shared
        self._daily = over == "today"
        # The last sum is the length of the period, gaps included.
        self.memory = {"sums": np.zeros((len(batch), count + 3)), "day": np.zeros(len(batch), np.int64)}
        self.memory["undated"] = np.zeros(len(batch), bool)

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        # The years that a clock skips when it is first set are no gap.
        undated = np.broadcast_to(rows.clock_doubtful & (rows.times < EARLIEST_POSSIBLE), inputs.values.shape[1:])
        steps = np.where(previous(undated, self.memory["undated"]), rows.seconds, rows.steps / SECOND)[None]
        amounts = np.concatenate([_weighted(rows, inputs), steps])
        sums, carry = np.empty(amounts.shape), self.memory["sums"]
        for part in stretches(rows.days) if self._daily else [slice(None)]:
            if self._daily:
                day = int(rows.days[part.start])
                carry[self.memory["day"] != day] = 0
                self.memory["day"][:] = day
            sums[..., part] = accumulate(amounts[..., part], carry.T)
            if self._daily:
                sums[-1, :, part] = (rows.times[part] - start_of_day(date.fromordinal(day), rows.zone)) / SECOND
        return _totals(sums[:-1], sums[-1])


@dataclass(frozen=True)
class Totals:
    sums: Sequence[Ref]
    """Each input times seconds, summed over the rows where all inputs are known."""
    seconds: Ref
    coverage: Ref
    """The share of the period that those rows cover."""
    uncertain_share: Ref
    """The share of those rows' time in which an input was uncertain."""


def totals(graph: Graph, inputs: Sequence[Ref], over: Over, key: str) -> Totals:
    """Time integrals. With several inputs they cover the same rows, as a ratio of energies needs."""
    op, period = (_RunningTotal, over) if isinstance(over, str) else (_WindowTotal, format_duration(over))
    count = len(inputs)
    outputs = graph.apply(op, inputs, outputs=count + 3, key=f"{key}/{count}/{period}", shared=(over, count))
    return Totals(outputs[3:], outputs[0].with_unit("s"), *(ref.with_unit(FRACTION) for ref in outputs[1:3]))


def mean(graph: Graph, ref: Ref, over: Over, key: str) -> Ref:
    """Weighted by time."""
    total = totals(graph, [ref], over, key)
    return compute(graph, np.divide, total.sums[0], total.seconds, unit=ref.unit)


class _Highest(_Windowed):
    state_name = "window-highest"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch, batch.shared, 1, np.maximum)

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        value, mean_value = inputs
        (tail,), (head,) = self._slide(rows, np.where(is_usable(value.quality), value.values, -np.inf)[None])
        return [Series(np.maximum(tail, head), mean_value.quality)]


def highest(graph: Graph, ref: Ref, length: int, key: str) -> Ref:
    coverage = totals(graph, [ref], length, f"{key}/coverage").sums[0]
    (result,) = graph.apply(_Highest, [ref, coverage], key=f"{key}/{format_duration(length)}", shared=length)
    return result.with_unit(ref.unit)


def lowest(graph: Graph, ref: Ref, length: int, key: str) -> Ref:
    mirrored = highest(graph, compute(graph, np.negative, ref), length, f"{key}/mirrored")
    return compute(graph, np.negative, mirrored, unit=ref.unit)


class _Slope(_Windowed):
    state_name = "window-slope"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch, batch.shared, 6)

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        length = self._window.length / SECOND
        # Times count from the start of their own segment, which keeps their squares small.
        time = rows.times % self._window.length / SECOND
        weight, doubtful, amount = _weighted(rows, inputs)
        moments = [weight, doubtful, amount, weight * time, amount * time, weight * time * time]
        tail, head = self._slide(rows, np.array(moments))
        weight, doubtful, amount, first, mixed, second = tail + head
        second += length * (length * tail[0] - 2 * tail[3])
        first -= length * tail[0]
        mixed -= length * tail[2]
        spread = second - first * first / weight
        slope = np.where(spread > 1e-12 * weight * length**2, (mixed - first * amount / weight) / spread, np.nan)
        return [Series(slope, _quality(weight, doubtful, length))]


def slope(graph: Graph, ref: Ref, length: int, key: str) -> Ref:
    """Change per second, from a least-squares line."""
    return graph.apply(_Slope, [ref], key=f"{key}/{format_duration(length)}", shared=length)[0]
