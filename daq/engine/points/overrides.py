"""Taking a sensor out of service, or giving it a substitute value, for a stated time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from daq.config.sources import Point
from daq.core.actions import SENSOR_REMOVE, SENSOR_RESTORE, SENSOR_SUBSTITUTE
from daq.core.arrays import Floats, Ints
from daq.core.events import Action, Event
from daq.core.quality import Reason, bad, uncertain
from daq.core.times import DAY, iso
from daq.engine.ops import Batch, Inputs, Op, Rows, Series

LONGEST_OVERRIDE = 366 * DAY


@dataclass(frozen=True)
class Override:
    tag: str
    state: Literal["out-of-service", "substituted"]
    value: float | None
    by: str
    comment: str
    since: int
    until: int

    def as_json(self) -> dict[str, Any]:
        return {**vars(self), "since": iso(self.since), "until": iso(self.until)}


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def value_refusal(action: Action, limits: tuple[float, float] | None) -> str | None:
    """What is wrong with the value that a person typed, if anything."""
    value = action.details.get("value")
    if not _is_number(value):
        return "give 'value' as a finite number"
    if limits and not limits[0] <= action.details["value"] <= limits[1]:
        return f"{value:g} lies outside the range of {limits[0]:g} to {limits[1]:g}"
    return None


class Overrides(Op):
    """A point's last step. Only the few sensors with an override cost anything."""

    state_name = "point"
    noun = "sensor"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._points: list[Point] = [parameters["point"] for parameters in batch.parameters]
        self._arrays: tuple[Ints, Ints, Floats] | None = None

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        return [self.overridden(rows, *inputs)]

    def overridden(self, rows: Rows, series: Series) -> Series:
        if not self.notes:
            return series
        nodes, until, substitutes = self._in_force()
        values, quality = series.values.copy(), series.quality.copy()
        active = rows.times <= until
        codes = np.where(np.isnan(substitutes), bad(Reason.OUT_OF_SERVICE), uncertain(Reason.SUBSTITUTED))
        values[nodes] = np.where(active, substitutes, values[nodes])
        quality[nodes] = np.where(active, codes, quality[nodes])
        for at in np.flatnonzero(~active[:, -1]):
            tag, time = self.keys[nodes[at]], int(rows.times[active[at].sum()])
            rows.events.append(Event(time, "sensor", tag, {"state": "in-service", "cause": "expired"}))
            del self.notes[tag]
            self._arrays = None
        return Series(values, quality)

    def _in_force(self) -> tuple[Ints, Ints, Floats]:
        if self._arrays is None:
            nodes = sorted(self.nodes[tag] for tag in self.notes)
            notes = [self.notes[self.keys[node]] for node in nodes]
            self._arrays = (
                np.array(nodes, np.int64),
                np.array([[note["until"]] for note in notes], np.int64),
                np.array([[math.nan if note["value"] is None else note["value"]] for note in notes]),
            )
        return self._arrays

    def restore(self, saved: Mapping[str, NDArray[Any]], theirs: Ints, ours: Ints) -> None:
        super().restore(saved, theirs, ours)
        self._arrays = None

    def refusal(self, action: Action, node: int) -> str | None:
        point, until = self._points[node], action.details.get("until")
        if action.kind not in (SENSOR_REMOVE, SENSOR_SUBSTITUTE, SENSOR_RESTORE):
            return f"a sensor can be removed, substituted or restored; '{action.kind}' is none of these"
        if point.diagnostic:
            return f"'{point.tag}' tells the health of a link or of the daemon, and is not a sensor"
        if not action.by.strip():
            return "give the name of the person who does this"
        if action.kind == SENSOR_RESTORE:
            return None if point.tag in self.notes else f"'{point.tag}' is in service"
        if not _is_number(until) or not 0 < action.details["until"] - action.time <= LONGEST_OVERRIDE:
            return "give an expiry that lies in the future, by at most 366 days"
        if action.kind == SENSOR_REMOVE:
            return None
        if point.text or point.settings.counter:
            return f"'{point.tag}' is a {'text' if point.text else 'counter'}, and takes no substitute"
        return value_refusal(action, point.settings.range)

    def act(self, action: Action, node: int) -> Sequence[Event]:
        tag, who = self.keys[node], {"by": action.by, "comment": action.comment}
        self._arrays = None
        if action.kind == SENSOR_RESTORE:
            del self.notes[tag]
            return [Event(action.time, "sensor", tag, {"state": "in-service", "cause": "restored", **who})]
        value = float(action.details["value"]) if action.kind == SENSOR_SUBSTITUTE else None
        what = {"state": "out-of-service" if value is None else "substituted", "value": value, **who}
        until = int(action.details["until"])
        self.notes[tag] = {**what, "since": action.time, "until": until}
        return [Event(action.time, "sensor", tag, {**what, "until": iso(until)})]
