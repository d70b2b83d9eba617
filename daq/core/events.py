"""Things that happen, and things that people do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from daq.core.times import iso


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened to `subject`, a thing of the given kind: an "alarm", a "link", a "sensor"..."""

    time: int
    kind: str
    subject: str
    details: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON values only."""

    def as_json(self) -> dict[str, Any]:
        """The subject goes under its kind, so an alarm's event has `time`, `alarm` and `state`."""
        return {"time": iso(self.time), "kind": self.kind, self.kind: self.subject, **self.details}


@dataclass(frozen=True, slots=True)
class Action:
    """What a person or a program did. It is journalled, and takes effect after every row up to its time."""

    time: int
    kind: str
    """A noun and a verb, such as "alarm.ack", "sensor.substitute" or "test.start"."""
    target: str
    by: str
    comment: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON values only."""

    def as_json(self) -> dict[str, Any]:
        who = {"target": self.target, "by": self.by, "comment": self.comment}
        return {**self.details, "time": iso(self.time), "kind": "action", "action": self.kind, **who}
