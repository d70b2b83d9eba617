"""The alarms and the sensors that were out of the ordinary at a past moment, from the journal."""

from dataclasses import dataclass
from typing import Any

from daq.core.alarms import PRIORITIES, STATES
from daq.core.events import Event
from daq.engine.alarms.machine import ALARM_REGISTER
from daq.engine.engine import Engine
from daq.history.reader import History

_STATES = {"alarm": STATES, "sensor": ("in-service", "out-of-service", "substituted")}
_ORDINARY = ("normal", "suppressed", "in-service")


@dataclass(frozen=True)
class Standing:
    name: str
    since: int
    """When it left its ordinary state, or was set aside."""
    details: dict[str, Any]
    """Those of its last event."""


def standing_at(engine: Engine, history: History, time: int) -> tuple[list[Standing], list[Standing]]:
    """The alarms, the highest priority first, and the sensors. Those that the plant no longer has are left out."""
    found: dict[str, dict[str, Standing]] = {kind: {} for kind in _STATES}
    for entry in history.entries(None, time):
        if not isinstance(entry, Event) or entry.details.get("state") not in _STATES.get(entry.kind, ()):
            continue
        before, state = found[entry.kind].pop(entry.subject, None), entry.details["state"]
        if state not in _ORDINARY:
            since = before.since if before and state in ("acknowledged", "returned") else entry.time
            found[entry.kind][entry.subject] = Standing(entry.subject, since, dict(entry.details))
    alarms = [each for name, each in found["alarm"].items() if name in engine.facts[ALARM_REGISTER].alarms]
    alarms.sort(key=lambda each: (-PRIORITIES.index(each.details["priority"]), each.since))
    return alarms, [each for name, each in sorted(found["sensor"].items()) if name in engine.infos]
