"""The live check of heat against light. It cannot look ahead, so a fault passes for stored heat at first."""

from collections.abc import Sequence

import numpy as np

from daq.core.quality import Reason, bad
from daq.engine.graph import Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import accumulate, latest
from daq.engine.systems.part import Part
from daq.physics.heat_balance import excess_power


class _Credible(Op):
    state_name = "heat-balance"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.memory = {name: np.zeros(len(batch)) for name in ("excess", "settled", "warmth")}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        power, incident, inlet, outlet, aperture, capacity = inputs.values
        excess, memory = excess_power(power, incident, outlet - inlet, aperture), self.memory
        over, mean = excess > 0, (inlet + outlet) / 2
        total = accumulate(np.where(over, excess * rows.seconds, 0.0), memory["excess"])
        owed = total - latest(total, excess <= 0, memory["settled"])
        warmth = np.fmax(latest(mean, excess <= 0, memory["warmth"]), mean)
        wrong = over & (owed > capacity * (warmth - inlet))
        return [Series(power, np.where(wrong, bad(Reason.IMPOSSIBLE), inputs.quality[0]))]


def credible_power(part: Part) -> Ref:
    """The power, but bad once it has exceeded the light by more than the field can have stored."""
    graph, capacity = part.graph, part.heat_capacity()
    if not capacity or "inlet" not in part or "outlet" not in part:
        return part["power"].ref
    inputs = [part[role].ref for role in ("power", "incident", "inlet", "outlet")]
    sizes = [graph.constant(part.aperture or 0.0), graph.constant(capacity)]
    return graph.apply(_Credible, [*inputs, *sizes], key=part.name)[0]
