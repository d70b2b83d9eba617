"""How many alarms are in which state, as tags."""

from collections.abc import Sequence

import numpy as np

from daq.core.alarms import AWAITING_ACKNOWLEDGEMENT, IN_ALARM
from daq.engine.alarms.machine import UNKNOWN_FLAG, Register
from daq.engine.alarms.states import SHOWN
from daq.engine.graph import Graph
from daq.engine.ops import Inputs, Op, Rows, Series

_CODES = 2 * UNKNOWN_FLAG


def _codes(*states: str) -> list[int]:
    return [code + flag for code, shown in enumerate(SHOWN) if shown in states for flag in (0, UNKNOWN_FLAG)]


_COUNTS = {
    "active": ("Alarms that stand, acknowledged or not", _codes(*IN_ALARM)),
    "unacknowledged": ("Alarms that wait for an acknowledgement", _codes(*AWAITING_ACKNOWLEDGEMENT)),
    "set_aside": ("Alarms that are shelved or out of service", _codes("shelved", "out-of-service")),
    "unknown": ("Alarms whose condition cannot be judged", list(range(UNKNOWN_FLAG, _CODES))),
}


class _Count(Op):
    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        cells = inputs.values[:, 0].astype(np.int64) * len(rows) + np.arange(len(rows))
        by_code = np.bincount(cells.ravel(), minlength=_CODES * len(rows)).reshape(_CODES, 1, len(rows))
        good = np.zeros((1, len(rows)), np.uint8)
        return [Series(by_code[codes].sum(axis=0, dtype=np.float64), good) for _, codes in _COUNTS.values()]


def publish_counts(graph: Graph) -> None:
    """Call it once every alarm has been added."""
    counts = graph.apply(_Count, Register.of(graph).states or [graph.constant(0)], outputs=len(_COUNTS))
    for (name, (description, _)), ref in zip(_COUNTS.items(), counts, strict=True):
        graph.publish(f"daq.alarms.{name}", ref, ("alarms",), description=description, inputs=(), compact=True)
