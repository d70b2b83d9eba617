"""What people entered: remarks, status codes, outages and hand-taken readings."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from daq.analysis.period import Period
from daq.core.actions import LOG_OUTAGE, LOG_REMARK, LOG_STATUS, READING_ENTER
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.times import parse_time
from daq.history.reader import History

KINDS = (LOG_REMARK, LOG_STATUS, LOG_OUTAGE, READING_ENTER)


@dataclass(frozen=True)
class Entry:
    kind: str
    """One of `KINDS`."""
    time: int
    """The time that it concerns; an outage's start."""
    entered: int
    by: str
    target: str
    """A status code, an outage's system or a reading's tag."""
    comment: str
    cause: str = ""
    end: int | None = None
    """The end of an outage; None while it lasts."""
    value: float | None = None

    def concerns(self, period: Period) -> bool:
        if self.kind == LOG_OUTAGE:
            return self.time < period.end and (self.end is None or self.end > period.start)
        return period.holds(self.time)


def read_logbook(history: History, period: Period | None = None, kind: str | None = None) -> list[Entry]:
    """The entries that concern a period, whenever they were made, in the order of the times that they concern."""
    entries = entries_of(history.actions(kind=kind or KINDS))
    return [entry for entry in entries if period is None or entry.concerns(period)]


def entries_of(actions: Iterable[Action]) -> list[Entry]:
    """An outage that is entered again with the same system and start replaces the first: that is how one is ended."""
    entries: dict[object, Entry] = {}
    for number, action in enumerate(actions):
        if action.kind in KINDS:
            entry = entry_of(action)
            entries[(entry.target, entry.time) if entry.kind == LOG_OUTAGE else number] = entry
    return sorted(entries.values(), key=lambda entry: (entry.time, entry.entered))


def entry_of(action: Action) -> Entry:
    details, outage = action.details, action.kind == LOG_OUTAGE
    times = (_time(details.get("start")) if outage else None, _time(details.get("at")), action.time)
    value = details.get("value")
    return Entry(
        kind=action.kind,
        time=next(time for time in times if time is not None),
        entered=action.time,
        by=action.by,
        target=action.target,
        comment=action.comment,
        cause=str(details.get("cause") or ""),
        end=_time(details.get("end")) if outage else None,
        value=float(value) if isinstance(value, int | float) and math.isfinite(value) else None,
    )


def _time(value: Any) -> int | None:
    """Nanoseconds, or ISO 8601."""
    if isinstance(value, str):
        try:
            return parse_time(value)
        except InputError:
            return None
    return int(value) if isinstance(value, int | float) and abs(value) < 2**63 else None
