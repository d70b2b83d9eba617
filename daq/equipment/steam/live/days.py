"""Availability and utilisation, which FWDC-TR-84-39 (Table 3) counts in whole days."""

from collections.abc import Sequence
from datetime import date
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from daq.core import units
from daq.core.arrays import Bools, Floats
from daq.core.quality import GOOD, Reason, is_usable, uncertain
from daq.engine import arithmetic, sun
from daq.engine.arithmetic import compute, judge
from daq.engine.graph import Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import accumulate, stretches
from daq.engine.systems import heat
from daq.engine.systems.part import Part

LEAST_OPERATION = 15 * 60.0
LEAST_SEEN = 3 * 3600.0
"""Seconds of daylight that must be on record to call a day idle or down."""


class DayKinds(NamedTuple):
    judged: Bools
    available: Bools
    operated: Bools


def classify(seen: Floats, down: Floats, operating: Floats) -> DayKinds:
    """Classifies days by their seconds of daylight: on record, down for repairs, and in operation."""
    ran = operating >= LEAST_OPERATION
    judged = ran | (seen >= LEAST_SEEN)
    available = judged & (down <= seen / 2)
    return DayKinds(judged, available, available & ran)


class _MonthSoFar(Op):
    """Inputs: daylight, down and operating. Outputs: availability and utilisation."""

    state_name = "operating-days"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        count = len(batch)
        self.memory = {"seconds": np.zeros((count, 3)), "days": np.zeros((count, 3)), "day": np.zeros(count, np.int64)}

    def _begin(self, day: int) -> None:
        seconds, days, last = (self.memory[name] for name in ("seconds", "days", "day"))
        ended = last != day
        days[ended] += np.transpose(classify(*seconds[ended].T))
        days[last <= day - date.fromordinal(day).day] = 0
        seconds[ended], last[:] = 0, day

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        light, down, operating = inputs
        seen = down.true | is_usable(operating.quality) & (down.false | operating.true)
        amounts = np.array([seen, down.true, operating.true]) * light.true * rows.seconds
        counts, past = np.empty(amounts.shape), np.empty(len(rows))
        for part in stretches(rows.days):
            day = int(rows.days[part.start])
            self._begin(day)
            today = (accumulate(amounts[layer, :, part], self.memory["seconds"][:, layer]) for layer in range(3))
            counts[:, :, part] = self.memory["days"].T[:, :, None] + np.array(classify(*today))
            past[part] = date.fromordinal(day).day - 1
        judged, available, operated = counts
        quality = np.where(judged < past, uncertain(Reason.INCOMPLETE), np.uint8(GOOD))
        return [Series(available / judged, quality), Series(operated / available, quality)]


def declare(system: Part) -> None:
    graph = system.graph
    system.define("operating", partial(_operating, system), "", "1 while the oil circulates and gains heat by day")

    @cache
    def month() -> list[Ref]:
        down = system["down"].ref if "down" in system else graph.constant(0.0)
        return graph.apply(_MonthSoFar, [_daylight(system), down, system["operating"].ref], outputs=2, key=system.name)

    if "down" in system:
        about = "Share of this month's days on which it was not down for repairs"
        system.define("availability", lambda: month()[0], units.FRACTION, about)
    system.define("utilisation", lambda: month()[1], units.FRACTION, "Share of this month's available days that it ran")


def _daylight(system: Part) -> Ref:
    return compute(system.graph, np.greater, sun.position(system.graph)[0], 0.0)


def _operating(system: Part) -> Ref:
    graph = system.graph
    flowing = compute(graph, np.greater, system["mass_flow"].ref, heat.trickle(system))
    gaining = compute(graph, np.greater, system["power"].ref, 0.0)
    return judge(graph, arithmetic.all_true, _daylight(system), flowing, gaining)
