"""What outputs, the web and reports know about an alarm.

A change of state is an `Event` of kind "alarm". Its details are `state`, `previous`, `trigger`, `priority`,
`description`, `alarm_kind`, `annunciation` (true when it calls the operator anew), `active` and `latched`. An
annunciation adds `value`, `unit`, `tags` and `action`; an operator's action adds `by` and `comment`; a shelf `until`.
"""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

from daq.core.times import DAY, iso

Priority: TypeAlias = Literal["low", "medium", "high", "critical"]
AlarmState: TypeAlias = Literal[
    "normal", "unacknowledged", "acknowledged", "returned", "shelved", "suppressed", "out-of-service"
]

PRIORITIES: tuple[Priority, ...] = get_args(Priority)
"""Lowest first."""
STATES: tuple[AlarmState, ...] = get_args(AlarmState)
IN_ALARM: tuple[AlarmState, ...] = ("unacknowledged", "acknowledged")
AWAITING_ACKNOWLEDGEMENT: tuple[AlarmState, ...] = ("unacknowledged", "returned")
VERBS = ("ack", "reset", "shelve", "unshelve", "remove", "restore")
"""An `Action` of kind "alarm.ack" and so on. "alarm.shelve" needs a comment, and `until` in nanoseconds."""
LONGEST_SHELF = DAY
"""Unless an alarm states its own."""


@dataclass(frozen=True, slots=True)
class AlarmStatus:
    name: str
    state: AlarmState
    priority: Priority
    description: str = ""
    action: str = ""
    """What the operator should do."""
    kind: str = "formula"
    since: int | None = None
    """When it entered this state; None if it has always been normal."""
    raised: int | None = None
    """When it was last annunciated."""
    value: float | None = None
    """The value at that time."""
    unit: str = ""
    active: bool = False
    """The condition holds, or held when it was last known."""
    unknown: bool = False
    """The condition cannot be judged now: its data is bad, or a substitute."""
    latched: bool = False
    """The condition has gone, and the alarm waits for a reset."""
    shelved_until: int | None = None
    by: str = ""
    """Who acted last since it was annunciated."""
    comment: str = ""
    tags: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    longest_shelf: int = LONGEST_SHELF

    def as_json(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in self.__slots__}
        times = {name: iso(fields[name]) for name in ("since", "raised", "shelved_until") if fields[name] is not None}
        fields["longest_shelf_seconds"] = fields.pop("longest_shelf") / 1e9
        return fields | times | {"tags": list(self.tags), "groups": list(self.groups)}
