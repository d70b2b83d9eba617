"""Signals that people enter by hand, such as a mirror's cleanliness."""

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from daq.config.signals import ManualSettings
from daq.core.actions import READING_ENTER, READING_WITHDRAW
from daq.core.events import Action, Event
from daq.core.quality import GOOD, Reason, bad, uncertain
from daq.core.times import iso
from daq.core.units import FRACTION, parse_unit
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.points.overrides import value_refusal


class _ManualReading(Op):
    state_name = "entered"
    noun = "reading"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._settings: list[ManualSettings] = [parameters["settings"] for parameters in batch.parameters]
        self._default = np.array([[math.nan if each.default is None else each.default] for each in self._settings])
        self._valid_for = np.array([[each.valid_for or np.iinfo(np.int64).max] for each in self._settings], np.int64)
        self._shares: list[bool] = [parameters["share"] for parameters in batch.parameters]
        self.memory = {"value": np.full(len(batch), np.nan), "time": np.zeros(len(batch), np.int64)}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        value, time = self.memory["value"][:, None], self.memory["time"][:, None]
        valid = ~np.isnan(value) & (rows.times - time <= self._valid_for)
        absent = np.where(np.isnan(value), bad(Reason.NO_DATA), bad(Reason.STALE))
        otherwise = np.where(np.isnan(self._default), absent, uncertain(Reason.SUBSTITUTED))
        return [Series(np.where(valid, value, self._default), np.where(valid, np.uint8(GOOD), otherwise))]

    def refusal(self, action: Action, node: int) -> str | None:
        if action.kind not in (READING_ENTER, READING_WITHDRAW):
            return f"a reading can only be entered or withdrawn; '{action.kind}' is unknown"
        if not action.by.strip():
            return "give the name of the person who took the reading"
        if action.kind == READING_WITHDRAW:
            return None
        taken = action.details.get("at", action.time)
        if type(taken) is not int or not 0 <= taken <= action.time:
            return "give 'at' as the time at which the reading was taken, which cannot lie in the future"
        limits, value = self._settings[node].range, action.details.get("value")
        refusal = value_refusal(action, limits)
        if refusal and limits and self._shares[node] and isinstance(value, int | float):
            return f"{value * 100:g} % is outside the range of {limits[0] * 100:g} to {limits[1] * 100:g} %"
        return refusal

    def act(self, action: Action, node: int) -> Sequence[Event]:
        if action.details.get("struck_at") == self.memory["time"][node]:
            # The reading before it is not remembered. The recalculation that follows brings it back.
            self.memory["value"][node], self.memory["time"][node] = np.nan, 0
        if action.kind == READING_WITHDRAW:
            withdrawal = {"value": None, "withdrawn": True, "by": action.by, "comment": action.comment}
            return [Event(action.time, "reading", self.keys[node], withdrawal)]
        value, taken = float(action.details["value"]), action.details.get("at", action.time)
        if taken >= self.memory["time"][node]:
            self.memory["value"][node], self.memory["time"][node] = value, taken
        details = {"value": value, "at": iso(taken), "by": action.by, "comment": action.comment}
        return [Event(action.time, "reading", self.keys[node], details)]


def forget_readings(ops: Iterable[Op], times: Collection[int]) -> None:
    """Clears the signals whose reading was taken at one of these times, so that the logbook can give them anew."""
    for op in ops:
        if isinstance(op, _ManualReading):
            known = np.isin(op.memory["time"], list(times))
            op.memory["value"][known], op.memory["time"][known] = np.nan, 0


def entered(graph: Graph, name: str, settings: ManualSettings, declared: str | None) -> Ref:
    unit = parse_unit(declared)
    if (unit.gain, unit.offset) != (1, 0):
        return graph.mistake(("signals", name, "unit"), f"entries are made in the standard unit, {unit.standard}")
    share = unit.standard == FRACTION
    (ref,) = graph.apply(_ManualReading, [graph.constant(0)], key=name, settings=settings, share=share)
    return ref.with_unit(unit.standard)
