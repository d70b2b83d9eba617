"""What people entered: remarks, status codes, outages, hand-taken readings and the marks of a test's levels.

The journal never changes. An action with `replaces`, the id of an entry, strikes that entry out: a correction is a new
entry in its place, and a withdrawal leaves none.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import orjson

from daq.analysis.period import Period
from daq.core.actions import (
    LOG_LEVEL,
    LOG_OUTAGE,
    LOG_REMARK,
    LOG_STATUS,
    LOG_WITHDRAW,
    READING_ENTER,
    READING_WITHDRAW,
)
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.times import parse_time
from daq.core.units import FRACTION
from daq.history.reader import History

NAMES = {LOG_REMARK: "remark", LOG_STATUS: "status", LOG_OUTAGE: "outage", READING_ENTER: "reading", LOG_LEVEL: "level"}
"""The kinds of entry."""
KINDS = (*NAMES, LOG_WITHDRAW, READING_WITHDRAW)
"""The actions that change the logbook."""
READINGS = (READING_ENTER, READING_WITHDRAW)


@dataclass(frozen=True)
class Strike:
    """Who struck an entry out, when and why."""

    time: int
    by: str
    comment: str
    withdrawn: bool
    """Otherwise it was corrected."""


@dataclass(frozen=True)
class Entry:
    kind: str
    """A key of `NAMES`."""
    time: int
    """The time that it concerns; an outage's start."""
    entered: int
    by: str
    target: str
    """A status code, the system of an outage or a level, or a reading's tag."""
    comment: str
    cause: str = ""
    end: int | None = None
    """The end of an outage; None while it lasts."""
    value: float | None = None
    id: str = ""
    struck: Strike | None = None
    level: str = ""

    def concerns(self, period: Period) -> bool:
        if self.kind == LOG_OUTAGE:
            return self.time < period.end and (self.end is None or self.end > period.start)
        return period.holds(self.time)


def read_logbook(
    history: History, period: Period | None = None, kind: str | None = None, struck: bool = False, levels: bool = False
) -> list[Entry]:
    """The entries that concern a period, whenever they were made, in the order of the times that they concern.

    Levels belong to their own test's report, so they come only by `kind` or with `levels`.
    """
    kinds = [kind] if kind else [one for one in NAMES if levels or one != LOG_LEVEL]
    entries = entries_of(history.actions(kind=(*kinds, LOG_WITHDRAW, READING_WITHDRAW)), struck)
    return [entry for entry in entries if period is None or entry.concerns(period)]


def entries_of(actions: Iterable[Action], struck: bool = False) -> list[Entry]:
    """With `struck`, also those that were corrected or withdrawn."""
    entries: dict[str, Entry] = {}
    outages: dict[tuple[str, int], str] = {}
    for action in (action for action in actions if action.kind in KINDS):
        entry, replaced = entry_of(action) if action.kind in NAMES else None, action.details.get("replaces")
        if entry and entry.kind == LOG_OUTAGE:
            # Before entries had ids, an outage replaced the one with the same system and start.
            replaced = action.details.get("replaces", outages.get((entry.target, entry.time)))
            outages[entry.target, entry.time] = entry.id
        if (old := entries.get(str(replaced))) and not old.struck:
            entries[old.id] = replace(old, struck=Strike(action.time, action.by, action.comment, entry is None))
            if entry and _only_ends(entry, old):
                del entries[old.id]
        if entry:
            entries[entry.id] = entry
    found = (entry for entry in entries.values() if struck or not entry.struck)
    return sorted(found, key=lambda entry: (entry.time, entry.entered))


def _only_ends(new: Entry, old: Entry) -> bool:
    """To end an outage corrects nothing."""
    same = (new.kind, new.target, new.time, new.cause) == (LOG_OUTAGE, old.target, old.time, old.cause)
    return same and old.end is None and new.end is not None and old.comment in ("", new.comment)


def readings_as_taken(actions: Iterable[Action]) -> list[Action]:
    """The readings that stand after these actions, each as if it had been entered when it was taken."""
    return [
        Action(one.time, READING_ENTER, one.target, one.by, one.comment, {"value": one.value, "entered": one.entered})
        for one in entries_of(action for action in actions if action.kind in READINGS)
    ]


def id_of(action: Action) -> str:
    """It follows from the action alone, so it stays the same in a merged or restored history."""
    parts = action.time, action.kind, action.target, action.by, action.comment, dict(action.details)
    return sha256(orjson.dumps(parts, option=orjson.OPT_SORT_KEYS | orjson.OPT_SERIALIZE_NUMPY)).hexdigest()[:10]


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
        id=id_of(action),
        level=str(details.get("level") or ""),
    )


def dated_back_to(action: Action) -> int | None:
    """The earliest past time from which an action on a reading changes the results, if it reaches into the past."""
    times = [action.details.get(key) for key in ("at", "struck_at")] if action.kind in READINGS else []
    earliest = min((time for time in times if isinstance(time, int)), default=action.time)
    return earliest if earliest < action.time or "struck_at" in action.details else None


def spell_reading(value: float, unit: str) -> str:
    return f"{value * 100:g} %" if unit == FRACTION else f"{value:g} {unit}".strip()


def _time(value: Any) -> int | None:
    """Nanoseconds, or ISO 8601."""
    if isinstance(value, str):
        try:
            return parse_time(value)
        except InputError:
            return None
    return int(value) if isinstance(value, int | float) and abs(value) < 2**63 else None
