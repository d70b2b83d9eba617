"""An exact total from a meter's running count, which may wrap, reset or glitch."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from daq.config.points import CounterSettings
from daq.config.sources import Point
from daq.core.events import Event
from daq.core.quality import Reason, is_held, is_usable
from daq.core.times import MINUTE, SECOND
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.points.reading import latest_before, reject
from daq.engine.running import accumulate, latest

SLOWEST_UPDATE = 15 * MINUTE
"""A meter may refresh its register less often than it is polled, so a step may make up for this much standstill."""


class _Count(NamedTuple):
    raw: float
    time: int
    total: float


class _Counter(Op):
    """Plausible steps are summed as arrays. Each implausible one is a break, which is settled by itself.

    It works in raw counts, so that whole numbers stay whole.
    """

    state_name = "point-counter"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._gain, self._wrap = batch.column("gain"), batch.column("wrap")
        self._limit = batch.column("limit") / self._gain / SECOND
        count = len(batch)
        self.memory = {name: np.full(count, np.nan) for name in ("count", "count_2")}
        self.memory |= {name: np.zeros(count) for name in ("sum", "sum_1", "sum_2", "base")}
        self.memory |= {name: np.zeros(count, np.int64) for name in ("time", "time_2", "moved_at")}
        self.memory |= {name: np.zeros(count, bool) for name in ("broke_1", "doubted")}

    def _step(self, change: Any, duration: Any, nodes: Any) -> Any:
        """How far it counted; NaN if it cannot have."""
        step = np.where(change < 0, change + self._wrap[nodes], change)
        return np.where((step >= 0) & (step <= self._limit[nodes] * duration + 1), step, np.nan)

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (counts, _), (_, quality) = inputs
        memory, now = self.memory, rows.elapsed
        fresh = is_usable(quality) & (~is_held(quality))
        # The reading before, and the one before that.
        count_1, time_1 = latest_before(counts, fresh, memory["count"]), latest_before(now, fresh, memory["time"])
        count_2 = latest_before(count_1, fresh, memory["count_2"])
        time_2 = latest_before(time_1, fresh, memory["time_2"])
        still = np.minimum(now - latest_before(now, fresh & (counts != count_1), memory["moved_at"]), SLOWEST_UPDATE)
        # Time spent at zero earns nothing: the jump that ends it may be the old count coming back.
        steps = self._step(counts - count_1, np.maximum(now - time_1, still * (count_1 != 0)), slice(None))
        breaks = fresh & np.isnan(steps) & ~np.isnan(count_1)
        broke_before = latest_before(breaks, fresh, memory["broke_1"])
        sums = accumulate(np.where(fresh & ~np.isnan(steps), steps, 0.0), memory["sum"])
        sums_2 = latest_before(latest_before(sums, fresh, memory["sum_1"]), fresh, memory["sum_2"])
        bases, doubted, base = np.zeros(counts.shape), np.zeros(counts.shape, bool), memory["base"].copy()
        for node, row in np.argwhere(breaks).tolist():
            at = node, row
            last = _Count(float(count_1[at]), int(time_1[at]), float(sums[at] + base[node]))
            before = _Count(float(count_2[at]), int(time_2[at]), float(sums_2[at] + base[node]))
            earlier = [] if broke_before[at] else [before, last]
            total, state = self._settle(node, float(counts[at]), int(now[row]), earlier)
            bases[at] = base[node] = total - sums[at]
            doubted[at] = state != "counter-resumed"
            if earlier or not doubted[at]:
                details = {"state": state, "from": last.raw, "to": float(counts[at])}
                rows.events.append(Event(int(rows.times[row]), "sensor", self.keys[node], details))
        totals = (sums + latest(bases, breaks, memory["base"])) * self._gain
        return [Series(totals, reject(quality, latest(doubted, fresh, memory["doubted"]), Reason.RATE_OF_CHANGE))]

    def _settle(self, node: int, count: float, time: int, earlier: list[_Count]) -> tuple[float, str]:
        """The total at a break. `earlier` has the two readings before it, unless the last was a break itself."""
        key = self.keys[node]
        note = self.notes.get(key)
        # The count before the last break still matters as long as the meter has not counted on from that break.
        before_break = [_Count(*note["anchor"])] if note and (not earlier or earlier[-1].raw == note["count"]) else []
        for anchor in [*before_break, *earlier[:1]]:
            step = self._step(count - anchor.raw, time - anchor.time, node).item()
            if not math.isnan(step):
                self.notes[key] = {"anchor": [count, time, anchor.total + step], "count": None}
                return anchor.total + step, "counter-resumed"
        anchor = (earlier or before_break)[-1]
        self.notes[key] = {"anchor": list(anchor), "count": count}
        if count < anchor.raw and not math.isnan(self._step(count, time - anchor.time, node).item()):
            return anchor.total + count, "counter-reset"
        return anchor.total, "counter-jumped"


def add_total(graph: Graph, raw: Ref, checked: Ref, point: Point, settings: CounterSettings, gain: float) -> None:
    if gain <= 0:
        graph.mistake((*point.where, "scale"), "a counter's scale must be more than zero")
        return
    wrap = settings.wrap or math.nan
    (total,) = graph.apply(_Counter, [raw, checked], key=point.tag, gain=gain, wrap=wrap, limit=settings.max_rate)
    description = "What the meter has counted since its first reading, through wraps, resets and glitches"
    graph.publish(f"{point.tag}.total", total, point.where, unit=checked.unit, description=description)
