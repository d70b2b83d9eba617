"""Events and actions, which share one table."""

import sqlite3
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, takewhile
from typing import Any, NamedTuple

import numpy as np

from daq.core.arrays import Ints
from daq.core.events import Action, Event
from daq.history.errors import Corrupt
from daq.history.packing import pack_json, unpack_json
from daq.history.records import Damage
from daq.history.snapshot import Snapshot

Entry = Event | Action
Kinds = str | Iterable[str] | None
"""One kind, several, or all."""


class Size(NamedTuple):
    """About what the entries up to a position take in the file, with their indexes."""

    position: int
    bytes: int


def size(snapshot: Snapshot, known: Size) -> Size:
    """Only the entries after those that are `known` are read."""
    query = """SELECT max(position), total(length(data) + 3 * length(kind) + 2 * length(subject) + 90)
        FROM log WHERE position > ?"""
    position, added = snapshot.connection.execute(query, (known.position,)).fetchone()
    return Size(position or known.position, known.bytes + int(added))


def number(position: int, times: Ints, events: Sequence[Event], actions: Sequence[Action]) -> tuple[Ints, list[int]]:
    """Positions for the rows of one commit, and for its actions followed by its events.

    Each entry goes after the rows up to its time, so a batch may end at any position. Both kinds keep their order.
    """
    rows = np.arange(len(times), dtype=np.int64)
    if not events and not actions:
        return position + 1 + rows, []
    places = [
        np.maximum.accumulate(times.searchsorted(np.array([entry.time for entry in entries], np.int64), "right"))
        for entries in (actions, events)
    ]
    order = np.argsort(np.concatenate([2 * rows + 1, 2 * places[0], 2 * places[1]]), kind="stable")
    positions = position + 1 + np.argsort(order)
    return positions[: len(times)], positions[len(times) :].tolist()


def _key(position: int, action: int, time: int, kind: str, subject: str) -> str:
    return f"{position} {action} {time} {kind} {subject}"


def _valid(value: Any) -> Any:
    """Text from a device or a browser can hold half of a surrogate pair, which must not cost a scan its commit."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, dict):
        return {_valid(key): _valid(item) for key, item in value.items()}
    return [_valid(item) for item in value] if isinstance(value, list | tuple) else value


def write(connection: sqlite3.Connection, positions: Iterable[int], entries: Iterable[Entry]) -> None:
    rows = []
    for position, entry in zip(positions, entries, strict=True):
        body: dict[str, Any] = {"details": dict(entry.details)}
        if isinstance(entry, Action):
            head = (position, 1, int(entry.time), entry.kind, _valid(entry.target))
            body |= {"by": entry.by, "comment": entry.comment}
        else:
            head = (position, 0, int(entry.time), entry.kind, _valid(entry.subject))
        rows.append((*head, pack_json(_key(*head), _valid(body))))
    connection.executemany("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?)", rows)


def find(snapshot: Snapshot, condition: str, values: Sequence[object] = ()) -> Iterator[tuple[int, Entry]]:
    """Entries with their positions. A damaged one is reported and left out."""
    for *head, record in snapshot.connection.execute(f"SELECT * FROM log WHERE {condition}", values):
        position, action, time, kind, subject = head
        try:
            body = unpack_json(_key(*head), record)
        except Corrupt:
            snapshot.findings.add(Damage(f"the event or action at position {position}"))
            continue
        yield position, (Action if action else Event)(time, kind, subject, **body)


def kind_condition(kinds: Kinds) -> tuple[str, list[str]]:
    if kinds is None:
        return "1", []
    names = [kinds] if isinstance(kinds, str) else list(kinds)
    return f"kind IN ({', '.join('?' * len(names))})", names


def select(
    snapshot: Snapshot,
    action: bool,
    period: tuple[int, int],
    kinds: Kinds,
    subject: str | None,
    latest: int | None,
) -> list[Entry]:
    """Oldest first."""
    of_kind, names = kind_condition(kinds)
    condition = f"action = ? AND time > ? AND time <= ? AND {of_kind}"
    values: list[object] = [action, *period, *names]
    if subject is not None:
        condition += " AND subject = ?"
        values.append(_valid(subject))
    values.append(-1 if latest is None else max(latest, 0))
    newest_first = find(snapshot, f"{condition} ORDER BY time DESC, position DESC LIMIT ?", values)
    return [entry for _, entry in newest_first][::-1]


class Choice(NamedTuple):
    """Which entries are wanted. `subject` is a pattern in which `*`, `?` and `[...]` work as in file names."""

    events: Kinds = None
    actions: Kinds = None
    subject: str | None = None

    def conditions(self) -> Iterator[tuple[str, list[object]]]:
        """One for each kind, so that each has an index in the order of time."""
        subject, patterns = "", []
        if self.subject not in (None, "*"):
            pattern = _valid(self.subject)
            wild = any(sign in pattern for sign in "*?[")
            subject, patterns = f" AND subject {'GLOB' if wild else '='} ?", [pattern.replace("[!", "[^")]
        for action, kinds in enumerate((self.events, self.actions)):
            if kinds is None:
                yield f"action = {action}{subject}", [*patterns]
            for kind in dict.fromkeys(kind_condition(kinds)[1]):
                yield f"action = {action} AND kind = ?{subject}", [kind, *patterns]


def _entries(found: Iterable[tuple[int, Entry]]) -> list[Entry]:
    return [entry for _, entry in sorted(found, key=lambda pair: (pair[1].time, pair[0]))]


def page(snapshot: Snapshot, start: int, end: int, size: int, choice: Choice) -> tuple[list[Entry], int]:
    """The first entries of a period, about `size` of each kind, and the time up to which they are complete."""
    conditions = [(f"{condition} AND time > ? AND time <= ?", values) for condition, values in choice.conditions()]
    for condition, values in conditions:
        query = f"SELECT time FROM log WHERE {condition} ORDER BY time LIMIT 1 OFFSET ?"
        (end,) = snapshot.connection.execute(query, (*values, start, end, size)).fetchone() or (end,)
    found = (find(snapshot, condition, (*values, start, end)) for condition, values in conditions)
    return _entries(chain.from_iterable(found)), end


def newest(snapshot: Snapshot, start: int, end: int, count: int, choice: Choice) -> list[Entry]:
    """Oldest first."""
    order = "AND time > ? AND time <= ? ORDER BY time DESC, position DESC LIMIT ?"
    found = (find(snapshot, f"{where} {order}", (*values, start, end, count)) for where, values in choice.conditions())
    return _entries(chain.from_iterable(found))[-count:]


def _distinct(snapshot: Snapshot, column: str, condition: str, values: Sequence[object]) -> Iterator[str]:
    """Steps through an index from value to value, where DISTINCT would read all of it."""
    query = f"SELECT min({column}) FROM log WHERE {condition} AND {column} {{}} ?"
    (value,) = snapshot.connection.execute(query.format(">="), (*values, "")).fetchone()
    while isinstance(value, str):
        yield value
        before, (value,) = value, snapshot.connection.execute(query.format(">"), (*values, value)).fetchone()
        if isinstance(value, str) and value <= before:  # Damage can make a text that does not read back as it is.
            return


def kinds_between(snapshot: Snapshot, action: bool, start: int, end: int) -> set[str]:
    query = "SELECT 1 FROM log WHERE action = ? AND kind = ? AND time > ? AND time <= ?"
    kinds = _distinct(snapshot, "kind", "action = ?", [action])
    return {kind for kind in kinds if snapshot.connection.execute(query, (action, kind, start, end)).fetchone()}


def spells(snapshot: Snapshot, kind: str, moment: int, lasts: Callable[[Event], bool]) -> list[Event]:
    """For each subject, the first of its latest unbroken run of events up to the moment for which `lasts` holds."""
    of_kind = "action = 0 AND kind = ?"
    if snapshot.connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'log_by_subject'").fetchone():
        ends = [(subject, moment) for subject in _distinct(snapshot, "subject", of_kind, [kind])]
    else:
        query = f"SELECT subject, max(time) FROM log WHERE {of_kind} AND time <= ? GROUP BY subject"
        ends = snapshot.connection.execute(query, (kind, moment)).fetchall()
    condition = f"{of_kind} AND subject = ? AND time <= ? ORDER BY time DESC, position DESC"
    firsts: list[Event] = []
    for subject, end in ends:
        events = (entry for _, entry in find(snapshot, condition, (kind, subject, end)) if isinstance(entry, Event))
        firsts += deque(takewhile(lasts, events), 1)
    return firsts
