"""Tells a lasting deviation from noise."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from daq.core.arrays import Bools, Floats, Qualities
from daq.core.quality import Reason, bad, is_usable, uncertain
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.points.reading import latest_before
from daq.engine.running import accumulate, latch, latest
from daq.engine.signals.selection import certain, has_code, is_measured

PERIODS = 6
PERIODS_TO_CLEAR = 3
CLEAR_BELOW = 0.7
"""The share of its limit below which a finding clears."""
_MOST_WEIGHT = 3.0
"""A row counts as at most this many limits, so that a spike cannot carry its period."""
_LARGEST_SHOWN = 1000.0


class Verdict(NamedTuple):
    found: Ref
    """0 or 1, never bad."""
    deviation: Ref | None = None


def is_set_aside(quality: Qualities) -> Bools:
    return has_code(quality, bad(Reason.OUT_OF_SERVICE), uncertain(Reason.SUBSTITUTED))


class _Evidence(Op):
    """Cuts the time in which a deviation can be judged into periods, and counts those in a row that lie to one side.

    Time in which it cannot be judged, such as night, neither counts nor interrupts. A row longer than a period counts
    as one, so that no finding rests on a single row.
    """

    state_name = "health-evidence"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._period, self._side = np.maximum(batch.column("duration", np.int64) // PERIODS, 1), batch.column("side")
        count = len(batch)
        whole = ("clock", "clock_then", "periods", "high", "low", "within")
        self.memory = {name: np.zeros(count, np.int64) for name in whole}
        self.memory |= {name: np.zeros(count) for name in ("score", "score_then", "deviation", "deviation_then")}
        self.memory |= {"found": np.zeros(count, bool), "mean": np.full(count, np.nan)}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        deviation, limit, sensor = inputs
        memory = self.memory
        judged = is_usable(deviation.quality) & (limit.values > 0) & is_measured(sensor.quality)
        # Whoever takes a sensor out of service is about to clean or replace it, so the evidence starts afresh.
        afresh = is_set_aside(sensor.quality)
        weight = judged * np.minimum(rows.spans, self._period)
        clock = accumulate(weight, memory["clock"])
        closes = clock // self._period > (clock - weight) // self._period
        ratio = np.where(judged, deviation.values / limit.values, 0.0)
        shown = np.where(judged, np.clip(ratio, -_LARGEST_SHOWN, _LARGEST_SHOWN) * limit.values, 0.0)
        scores = accumulate(np.clip(ratio, -_MOST_WEIGHT, _MOST_WEIGHT) * weight, memory["score"])
        deviations = accumulate(shown * weight, memory["deviation"])
        # Verdicts change only in the few rows where a period ends, so only those are looked at.
        deciding = (closes | afresh).any(axis=0)
        results = [memory[name][:, None].copy() for name in ("found", "mean")]
        if deciding.any():
            decided = self._decide(*(array[:, deciding] for array in (closes, afresh, clock, scores, deviations)))
            results = [np.concatenate(parts, axis=1) for parts in zip(results, decided, strict=True)]
        return [certain(result[:, np.cumsum(deciding)]) for result in results]

    def _decide(self, closes: Any, afresh: Any, clock: Any, scores: Any, deviations: Any) -> tuple[Bools, Floats]:
        """Whether the deviation is found, and its mean over the last period."""
        memory, ends = self.memory, closes | afresh
        length = clock - latest_before(clock, ends, memory["clock_then"])
        score = (scores - latest_before(scores, ends, memory["score_then"])) / length
        mean = (deviations - latest_before(deviations, ends, memory["deviation_then"])) / length
        score = np.where(score * self._side < 0, 0.0, score)
        periods = accumulate(closes.astype(np.int64), memory["periods"])

        def in_a_row(name: str, holds: Bools) -> Any:
            return periods - latest(periods, closes & ~holds | afresh, memory[name])

        beyond = np.maximum(in_a_row("high", score > 1), in_a_row("low", score < -1)) >= PERIODS
        within = in_a_row("within", np.abs(score) < CLEAR_BELOW) >= PERIODS_TO_CLEAR
        return latch(beyond, within | afresh, memory["found"]), latest(mean, closes, memory["mean"])


def lasting(
    graph: Graph, key: str, sensor: Ref, deviation: Ref, limit: Ref, duration: int, side: Literal[-1, 0, 1] = 0
) -> Verdict:
    """Whether the deviation stays beyond the limit for the duration. Where either is bad, nothing is judged.

    `side` restricts it to readings that are too low or too high.
    """
    found, mean = graph.apply(_Evidence, [deviation, limit, sensor], outputs=2, key=key, duration=duration, side=side)
    return Verdict(found, mean.with_unit(deviation.unit))
