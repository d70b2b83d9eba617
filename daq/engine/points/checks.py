"""The checks that a point may ask for: rate of change, frozen, and a condition of validity."""

from collections.abc import Sequence

import numpy as np

from daq.config.sources import Point
from daq.core.arrays import Bools, Floats
from daq.core.quality import Reason, is_held, is_usable
from daq.core.times import SECOND
from daq.engine.arithmetic import judge
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.points.reading import Ranges, latest_before, reject
from daq.engine.running import accumulate, latch, latest, previous

_ROUNDING = 1 + 1e-9


class _InRange(Op):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._ranges = Ranges(batch)

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        ((values, quality),) = inputs
        return [Series(values, self._ranges.check(values, quality))]


class _Rate(Op):
    """A reading passes if it can follow the one before it, or the last one that could follow its own predecessor.

    The first accepts a real step at its second reading; the second accepts the reading after a spike. Readings out of
    range count as predecessors, and time without readings earns no allowance, so that a logged mean that is part-way
    out of a fault fails too.
    """

    state_name = "point-rate"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._ranges, self._limit = Ranges(batch), batch.column("limit") * _ROUNDING / SECOND
        count = len(batch)
        self.memory = {name: np.full(count, np.nan) for name in ("last", "anchor")}
        self.memory |= {name: np.zeros(count, np.int64) for name in ("clock", "last_at", "anchor_at")}
        self.memory |= {name: np.zeros(count, bool) for name in ("usable", "jumped", "started")}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        ((values, quality),) = inputs
        memory, usable = self.memory, is_usable(quality)
        fresh = usable & ~is_held(quality)
        clock = accumulate(usable * rows.spans, memory["clock"])

        def follows(name: str, readings: Bools) -> Bools:
            change: Floats = np.abs(values - latest_before(values, readings, memory[name]))
            allowed: Floats = self._limit * (clock - latest_before(clock, readings, memory[f"{name}_at"]))
            return change <= allowed

        first = ~latest_before(True, fresh, memory["started"])
        smooth = first | follows("last", fresh) & previous(usable, memory["usable"])
        passes = follows("anchor", fresh & smooth) | smooth
        jumped = latest(~passes, fresh, memory["jumped"])
        return [Series(values, reject(self._ranges.check(values, quality), jumped, Reason.RATE_OF_CHANGE))]


def plausible(graph: Graph, ref: Ref, point: Point) -> Ref:
    """Whether a reading is within the point's range and its largest rate of change."""
    if point.settings.max_rate:
        return graph.apply(_Rate, [ref], key=point.tag, point=point, limit=point.settings.max_rate)[0].with_unit(
            ref.unit
        )
    return graph.apply(_InRange, [ref], point=point)[0].with_unit(ref.unit) if point.settings.range else ref


class _Frozen(Op):
    """Once frozen it stays so until it moves: a value stuck at noon is no better at night."""

    state_name = "point-frozen"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._duration, count = batch.column("duration", np.int64), len(batch)
        self.memory = {"last": np.full(count, np.nan), "since": np.zeros(count, np.int64)}
        self.memory |= {"clock": np.zeros(count, np.int64), "frozen": np.zeros(count, bool)}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (values, quality), enabled = inputs
        usable = is_usable(quality)
        clock = accumulate(usable * rows.spans, self.memory["clock"])
        moved = usable & (values != latest_before(values, usable, self.memory["last"]))
        still_for = clock - latest(clock, moved | ~enabled.true, self.memory["since"])
        frozen = latch(still_for >= self._duration, moved, self.memory["frozen"])
        return [Series(values, reject(quality, frozen, Reason.FROZEN))]


def not_frozen(graph: Graph, ref: Ref, enabled: Ref, duration: int, tag: str) -> Ref:
    return graph.apply(_Frozen, [ref, enabled], key=tag, duration=duration)[0].with_unit(ref.unit)


def _valid(inputs: Inputs) -> Series:
    (values, quality), condition = inputs
    quality = reject(quality, condition.false, Reason.DEVICE_FAULT)
    return Series(values, reject(quality, ~condition.true, Reason.INPUT_MISSING))


def valid_when(graph: Graph, ref: Ref, condition: Ref) -> Ref:
    return judge(graph, _valid, ref, condition, unit=ref.unit)
