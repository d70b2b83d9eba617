"""On and off delays, and what missing data does to them. Alarms and stow causes share these rules."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Bools, Ints, Qualities
from daq.core.quality import HELD, Reason, bad, is_bad, uncertain
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import NOT_TIMING, latch, time_true


def is_substitute(quality: Qualities) -> Bools:
    substitute: Bools = (quality | HELD) == (uncertain(Reason.SUBSTITUTED) | HELD)
    return substitute


def is_lost(quality: Qualities) -> Bools:
    """Bad, and not merely "not applicable"."""
    lost: Bools = is_bad(quality) & ((quality | HELD) != (bad(Reason.NOT_APPLICABLE) | HELD))
    return lost


def delay_memory(*shape: int) -> dict[str, NDArray[Any]]:
    timers = {name: np.full(shape, NOT_TIMING, np.int64) for name in ("on_since", "off_since")}
    return {"active": np.zeros(shape, bool), "pending": np.zeros(shape, bool), **timers}


def delayed(
    present: Bools, absent: Bools, gone: Bools, delays: tuple[Ints, Ints], clock: Ints, memory: Mapping[str, Any]
) -> Bools:
    """True from when `present` has lasted the first delay until `gone` has lasted the second.

    Only `absent` stops the on-delay: it runs on through rows where neither is known, so a sensor that drops out now and
    then hides nothing, but it ends only on a row that is `present`. The off-delay starts again after any such row.
    """
    pending = latch(present, absent, memory["pending"])
    on = present & (time_true(pending, clock, memory["on_since"]) >= delays[0])
    off = time_true(gone, clock, memory["off_since"]) >= delays[1]
    return latch(on, off, memory["active"])


class _Sustained(Op):
    state_name = "sustained"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._delays = batch.column("on_delay", np.int64), batch.column("off_delay", np.int64)
        self.memory = delay_memory(len(batch))

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        condition, release = inputs
        absent = condition.false
        active = delayed(condition.true, absent, absent & release.true, self._delays, rows.observed, self.memory)
        return [Series(active.astype(np.float64), np.zeros(active.shape, np.uint8))]


def sustained(
    graph: Graph, condition: Ref, key: str, *, release: Ref | None = None, on_delay: int = 0, off_delay: int = 0
) -> Ref:
    """1 once the condition has lasted, until it is false and `release` has held for the off-delay. It is never bad."""
    inputs = [condition, release or graph.constant(1)]
    return graph.apply(_Sustained, inputs, key=key, on_delay=on_delay, off_delay=off_delay)[0]
