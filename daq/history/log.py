"""Events and actions, which share one table."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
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


def page(snapshot: Snapshot, start: int, end: int, size: int) -> tuple[list[Entry], int]:
    """The first entries of a period, about `size` of each kind, and the time up to which they are complete."""
    query = "SELECT time FROM log WHERE action = ? AND time > ? AND time <= ? ORDER BY time LIMIT 1 OFFSET ?"
    for action in (0, 1):
        (end,) = snapshot.connection.execute(query, (action, start, end, size)).fetchone() or (end,)
    found = find(snapshot, "action IN (0, 1) AND time > ? AND time <= ? ORDER BY time, position", (start, end))
    return [entry for _, entry in found], end
