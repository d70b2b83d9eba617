"""A condition that must last."""

from collections.abc import Sequence

import numpy as np

from daq.core.quality import combine
from daq.core.times import SECOND
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import NOT_TIMING, time_true


class _HeldFor(Op):
    state_name = "lasted"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.memory = {"since": np.full(len(batch), NOT_TIMING, np.int64)}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        condition, seconds = inputs
        held_for = time_true(condition.true, rows.observed, self.memory["since"])
        return [Series((held_for >= np.rint(seconds.values * SECOND)).astype(np.float64), combine(condition.quality))]


def lasted(graph: Graph, condition: Ref, duration: int, key: str) -> Ref:
    """1 once the condition has been known to hold, without a break, for the duration."""
    return graph.apply(_HeldFor, [condition, graph.constant(duration / SECOND)], key=key)[0]
