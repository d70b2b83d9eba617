"""What every point goes through: sentinels, staleness, scale and unit. Plain points need no other operation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.config.sources import Point
from daq.core.arrays import Bools, Floats, Ints, Qualities
from daq.core.quality import BAD, HELD, Reason, bad
from daq.core.times import MINUTE, SECOND
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.points.overrides import Overrides
from daq.engine.running import latest, previous

STALE_INTERVALS = 3
SHORTEST_STALE = 3 * SECOND
"""One time-out on a shared bus must not make its neighbours stale, however fast the scan."""
SHORTEST_LEARNT_STALE = 10 * SECOND
FIRST_STALE = 15 * MINUTE
"""The interval assumed for a point whose interval only its data can tell, until two readings have told it."""

OVERLOAD = 1e20
"""Nothing that has a unit is this large. Instruments send 9.9e37 or the largest float for "no reading"."""

_ROUNDING = 1e-9


def read(graph: Graph, op: type[Op], raw: Ref, point: Point, linear: tuple[float, float]) -> Ref:
    # Points that must learn their interval run apart, so that the others do not pay for it.
    shared = graph.plant.settings.scan, point.interval is None and point.settings.stale is None
    return graph.apply(op, [raw], key=point.tag, shared=shared, point=point, linear=linear)[0]


def reject(quality: Qualities, where: Bools, reason: Reason) -> Qualities:
    """Makes values bad. One that is bad already keeps its reason."""
    return np.where(where & (quality < BAD), bad(reason), quality) if where.any() else quality


def latest_before(values: Any, where: Bools, carry: NDArray[Any]) -> NDArray[Any]:
    """The value at the latest earlier row at which `where` held."""
    first = carry.copy()
    return previous(latest(values, where, carry), first)


class Ranges:
    """The plausible ranges of a batch's points."""

    def __init__(self, batch: Batch) -> None:
        ranges = [parameters["point"].settings.range for parameters in batch.parameters]
        self._needed = any(ranges)
        limits = np.array([limits or (-np.inf, np.inf) for limits in ranges] if self._needed else [(0.0, 0.0)])
        # 4500 x 0.1 is a little more than 450.
        slack = _ROUNDING * np.maximum(np.abs(limits), 1e-3)
        self._low, self._high = limits[:, :1] - slack[:, :1], limits[:, 1:] + slack[:, 1:]

    def check(self, values: Floats, quality: Qualities) -> Qualities:
        if not self._needed:
            return quality
        return reject(quality, (values < self._low) | (values > self._high), Reason.OUT_OF_RANGE)


def _stale_after(point: Point, scan: int) -> int:
    return point.settings.stale or max(STALE_INTERVALS * max(point.interval or 0, scan), SHORTEST_STALE)


def _sentinel_layers(points: Sequence[Point]) -> tuple[Ints, Floats]:
    """The nodes that have sentinels, and those as (sentinels, nodes, 1), each also as a float32 register holds it."""
    nodes = [node for node, point in enumerate(points) if point.settings.sentinel]
    layers = np.full((max((len(points[node].settings.sentinel) for node in nodes), default=0), len(nodes), 1), np.nan)
    for at, node in enumerate(nodes):
        layers[: len(points[node].settings.sentinel), at, 0] = points[node].settings.sentinel
    with np.errstate(over="ignore"):
        narrow = layers.astype(np.float32).astype(np.float64)
    differs = (np.abs(narrow - layers) > 0).any(axis=(1, 2))
    return np.array(nodes, np.int64), np.concatenate([layers, narrow[differs]])


class Reading(Op):
    state_name = "point-reading"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        points: list[Point] = [parameters["point"] for parameters in batch.parameters]
        linear = np.array([parameters["linear"] for parameters in batch.parameters])
        self._gain, self._offset = linear[:, :1].copy(), linear[:, 1:].copy()
        self._largest = np.array([OVERLOAD if point.settings.unit else np.inf for point in points])[:, None]
        self._with_sentinels, self._sentinels = _sentinel_layers(points)
        scan, self._learns = batch.shared
        self._stale = np.array([_stale_after(point, scan) for point in points], np.int64)[:, None]
        self.memory = {"read_at": np.zeros(len(batch), np.int64)}
        if self._learns:
            self.memory |= {"interval": np.full(len(batch), np.inf), "shorter": np.full(len(batch), np.inf)}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (raw,) = inputs
        values = raw.values * self._gain
        values += self._offset
        quality = reject(raw.quality, ~(np.abs(values) < self._largest), Reason.SENTINEL)
        if len(self._with_sentinels):
            marked = np.zeros(values.shape, bool)
            marked[self._with_sentinels] = (raw.values[self._with_sentinels] == self._sentinels).any(axis=0)
            quality = reject(quality, marked, Reason.SENTINEL)
        return [Series(values, self._check_age(rows, raw.quality, quality))]

    def _check_age(self, rows: Rows, delivered: Qualities, quality: Qualities) -> Qualities:
        fresh, read_at = (delivered & HELD) == 0, self.memory["read_at"]
        if fresh.all() and (len(rows) > 2 or not self._learns):
            if self._learns:
                self.memory["interval"][:], self.memory["shorter"][:] = rows.steps[-1], rows.steps[-2:].min()
            read_at[:] = rows.elapsed[-1]
            return quality
        before = read_at.copy()
        last_read: Any = latest(rows.elapsed, fresh, read_at)
        limit = self._learnt_limits(rows, fresh, previous(last_read, before)) if self._learns else self._stale
        return reject(quality, rows.elapsed - last_read > limit, Reason.STALE)

    def _learnt_limits(self, rows: Rows, fresh: Bools, read_before: Ints) -> Any:
        """Three times the shorter of the last two intervals, so that an outage does not pass for the interval."""
        earlier = self.memory["interval"].copy()
        interval = latest(np.where(read_before > 0, rows.elapsed - read_before, np.inf), fresh, self.memory["interval"])
        shorter = latest(np.minimum(interval, previous(interval, earlier)), fresh, self.memory["shorter"])
        learnt = np.where(np.isinf(shorter), FIRST_STALE, np.maximum(STALE_INTERVALS * shorter, SHORTEST_LEARNT_STALE))
        return np.maximum(learnt, self._stale)


class PlainPoints(Overrides):
    """Reading, range and overrides in one pass."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._reading, self._ranges = Reading(batch), Ranges(batch)
        self.memory = self._reading.memory

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        ((values, quality),) = self._reading.run(rows, inputs)
        return [self.overridden(rows, Series(values, self._ranges.check(values, quality)))]
