"""The alarms as a whole: how many are in which state, and the end of those that a new plant file has dropped."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.alarms import AWAITING_ACKNOWLEDGEMENT, IN_ALARM
from daq.core.events import Event
from daq.engine.alarms.machine import ALARM_REGISTER, UNKNOWN_FLAG, Register
from daq.engine.alarms.states import SHOWN
from daq.engine.graph import Graph
from daq.engine.ops import Batch, Inputs, Op, Rows, Series

_KEY = "all"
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
    """Its note lists the abnormal alarms. One that the next plant lacks would otherwise stand for ever in the log."""

    state_name = "alarm-list"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._register: Register = batch.parameters[0]["register"]

    def _dropped(self) -> dict[str, Any]:
        noted = self.notes.pop(_KEY, {})
        return {name: details for name, details in noted.items() if name not in self._register.alarms}

    def save(self) -> dict[str, NDArray[Any]]:
        self.notes[_KEY] = self._dropped() | {
            s.name: {"previous": s.state, "priority": s.priority, "description": s.description, "alarm_kind": s.kind}
            for op in self._register.ops
            for s in op.statuses(only_abnormal=True)
        }
        return {}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        for name, details in self._dropped().items():
            ended = {"state": "normal", "trigger": "drop", "annunciation": False, "active": False, "latched": False}
            rows.events.append(Event(int(rows.times[0]), "alarm", name, ended | details))
        # States seldom change, so only the rows in which one does are counted.
        states = inputs.values[:, 0]
        changes = np.append(True, (states[:, 1:] != states[:, :-1]).any(axis=0))
        which, count = np.cumsum(changes) - 1, int(changes.sum())
        cells = states.compress(changes, axis=1).astype(np.int64) * count + np.arange(count)
        by_code = np.bincount(cells.ravel(), minlength=_CODES * count).reshape(_CODES, 1, count)
        sums = (by_code[codes].sum(axis=0, dtype=np.float64) for _, codes in _COUNTS.values())
        return [Series(each.take(which, axis=1), np.zeros((1, len(rows)), np.uint8)) for each in sums]


def publish_counts(graph: Graph) -> None:
    """Call it once every alarm has been added."""
    register = graph.facts[ALARM_REGISTER]
    states = register.states or [graph.constant(0)]
    counts = graph.apply(_Count, states, outputs=len(_COUNTS), key=_KEY, register=register)
    for (name, (description, _)), ref in zip(_COUNTS.items(), counts, strict=True):
        graph.publish(f"daq.alarms.{name}", ref, ("alarms",), description=description, inputs=(), compact=True)
