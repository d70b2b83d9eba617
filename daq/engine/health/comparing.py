"""What the comparisons share: the middle, the limit, and the times at which a comparison means nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from daq.config.base import Where
from daq.core import units
from daq.core.arrays import Floats
from daq.core.quality import Reason, is_usable, uncertain
from daq.core.times import MINUTE
from daq.engine.arithmetic import compute, judge
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.points.reading import latest_before
from daq.engine.running import accumulate, latest
from daq.engine.signals import rules
from daq.engine.signals.selection import certain, has_code, is_measured

LEAST_SHARE_OF_PEAK = 0.2
SETTLING_TIME = 10 * MINUTE


def _median_of_enough(inputs: Inputs) -> Series:
    """The last input is how many readings it takes."""
    measured = is_measured(inputs.quality[:-1])
    middle = rules.median(np.where(measured, inputs.values[:-1], np.nan))
    return certain(np.where(measured.sum(axis=0) >= inputs.values[-1], middle, np.nan))


def median_of(graph: Graph, refs: Sequence[Ref], least: int) -> Ref:
    """The median, which is not applicable with fewer than `least` readings."""
    return judge(graph, _median_of_enough, *refs, least, unit=refs[0].unit)


def limit_of(middle: Floats, share: Floats, amount: Floats, enabled: Floats) -> Any:
    return np.where(enabled != 0, np.maximum(share * np.abs(middle), amount), np.nan)


def deviation_of(graph: Graph, ref: Ref, middle: Ref, unit: str) -> Ref:
    return compute(graph, np.subtract, ref, middle, unit=units.DIFFERENCE_OF.get(unit, unit))


class _NearPeak(Op):
    state_name = "health-peak"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.memory = {"peak": np.zeros(len(batch))}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        ((values, quality),) = inputs
        size = np.where(has_code(quality, uncertain(Reason.DISAGREES)), np.nan, np.abs(values))
        return [certain(size > LEAST_SHARE_OF_PEAK * accumulate(size, self.memory["peak"], np.fmax))]


def not_near_zero(graph: Graph, ref: Ref, key: str) -> Ref:
    """Whether a value is large enough for a share of it to mean something, going by the largest seen."""
    return graph.apply(_NearPeak, [ref], key=key)[0]


def unless_lost(deviation: Floats, limit: Floats, lost: Floats) -> Any:
    """No limit for soiling while the reading is so low that the sensor has lost the sun."""
    return np.where(deviation < -lost, np.nan, limit)


class _LimitOnceSettled(Op):
    """Blanks the limit while the value has moved by more than twice that within the last one or two settling times."""

    state_name = "health-settled"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.memory = {name: np.full(len(batch), np.nan) for name in ("mark", "mark_before", "earlier")}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        limit, (values, quality) = inputs
        ticks = is_usable(quality) & (rows.observed // SETTLING_TIME > (rows.observed - rows.spans) // SETTLING_TIME)
        mark = latest(values, ticks, self.memory["mark"])
        earlier = latest(latest_before(values, ticks, self.memory["mark_before"]), ticks, self.memory["earlier"])
        moving = np.fmax(np.abs(values - mark), np.abs(values - earlier)) > 2 * limit.values
        return [Series(np.where(moving, np.nan, limit.values), limit.quality)]


def once_settled(graph: Graph, limit: Ref, middle: Ref, unit: str, key: str) -> Ref:
    """Thermometers in different wells and pipes lag each other, so they are not compared during a transient."""
    if unit not in (units.TEMPERATURE, units.TEMPERATURE_DIFFERENCE):
        return limit
    return graph.apply(_LimitOnceSettled, [limit, middle], key=key)[0]


def sun_is_high(graph: Graph, where: Where) -> Ref:
    """A low sun shades some sensors and some loops every day."""
    return compute(graph, np.greater, graph.tag("sun.elevation", where), graph.plant.settings.health.min_elevation)
