"""Rows that a wrong clock stamped in the future. They go to a history of their own, so that time can go back."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from daq.core.times import to_datetime
from daq.history import splicing, states
from daq.history.database import FILE_NAME, create, explained, files_of, in_folder, sync
from daq.history.parts import EARLIEST, LATEST, SLOTS, Level, withdraw
from daq.history.snapshot import Snapshot


class Ahead(NamedTuple):
    """The rows after some moment."""

    before: int | None
    """The time of the last row up to that moment."""
    first_time: int
    recorded: int
    """The sum of their spans."""


def find(snapshot: Snapshot, moment: int, longest: int) -> Ahead | None:
    """None if there are no rows after the moment, if they cover more than `longest`, or if some have been dropped."""
    if any(snapshot.find_parts("level = 2 AND finest > 0 AND last_time > ?", moment)):
        return None
    first_time, recorded = None, 0
    for run in snapshot.runs(moment, LATEST):
        first_time = first_time or int(run.axis.times[0])
        if (recorded := recorded + int(run.axis.spans.sum())) > longest:
            return None
    return None if first_time is None else Ahead(_last_time_until(snapshot, moment), first_time, recorded)


def _last_time_until(snapshot: Snapshot, moment: int) -> int | None:
    query = "SELECT max(last_time) FROM parts WHERE ready = 1 AND last_time <= ?"
    last: int | None = snapshot.connection.execute(query, (moment,)).fetchone()[0]
    runs = snapshot.runs(EARLIEST if last is None else last, moment)
    return max((int(run.axis.times[-1]) for run in runs), default=last)


def copy(snapshot: Snapshot, moment: int, data: Path) -> Path:
    """Makes a history of the sealed rows and the entries after the moment, in a subfolder of `data` that it returns."""
    position, last_time = snapshot.head()
    folder = data / f"ahead-{to_datetime(last_time or moment):%Y%m%dT%H%M%SZ}-{position}"
    parts = f"ready = 1 AND level < 2 AND last_time > {moment}"
    queries = {table: f"SELECT * FROM {table}" for table in ("head", "revisions", "documents", "layouts")}
    queries["parts"] = f"SELECT * FROM parts WHERE {parts}"
    queries["chunks"] = f"""SELECT chunks.* FROM parts CROSS JOIN chunks
        ON chunks.id >= parts.id * {SLOTS} AND chunks.id < (parts.id + 1) * {SLOTS} WHERE {parts}"""
    queries["log"] = f"SELECT * FROM log WHERE action IN (0, 1) AND time > {moment}"
    with in_folder(folder), explained(path := folder / FILE_NAME):
        folder.mkdir(exist_ok=True)
        for unfinished in files_of(path):
            unfinished.unlink(missing_ok=True)
        create(path)
        with closing(sqlite3.connect(path)) as connection, connection:
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("DELETE FROM head")
            for table, query in queries.items():
                found = snapshot.connection.execute(query)
                connection.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(found.description))})", found)
            connection.execute("UPDATE parts SET rolled = 0")
        sync(data)
    return folder


def remove(snapshot: Snapshot, moment: int, state: bytes) -> int | None:
    """Takes the sealed rows and the entries after the moment out, and returns the time of the last row that is left.

    `state` is the engine's state at that moment.
    """
    connection, last_time = snapshot.connection, _last_time_until(snapshot, moment)
    splicing.split(snapshot, moment)
    for hours in list(snapshot.parts(Level.HOURS, moment, moment)):
        connection.execute("UPDATE parts SET rolled = 0 WHERE level = 0 AND last_time >= ?", (hours.first_time,))
    for level in Level:
        withdraw(connection, level, moment + 1, LATEST)
    connection.execute("DELETE FROM corrections WHERE first_time > ?", (moment,))
    connection.execute("DELETE FROM log WHERE action IN (0, 1) AND time > ?", (moment,))
    connection.execute("DELETE FROM states")
    states.save(connection, snapshot.head()[0], state)
    connection.execute("UPDATE head SET last_time = ?", (last_time,))
    return last_time
