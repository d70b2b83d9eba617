"""A part is a run of sealed rows, or a roll-up of such runs, stored as one chunk for each group of tags."""

from __future__ import annotations

import sqlite3
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from daq.core.arrays import Ints
from daq.core.times import HOUR, MINUTE
from daq.history.database import is_corruption
from daq.history.errors import Corrupt
from daq.history.packing import checksum, unpack

SLOTS = 65536
"""A chunk's id is its part's id times this, plus its slot: 0 for the times, then one for each group."""
EARLIEST, LATEST = -(2**63) + 1, 2**63 - 1


class Level(IntEnum):
    ROWS = 0
    MINUTES = 1
    HOURS = 2


BUCKET = {Level.MINUTES: MINUTE, Level.HOURS: HOUR}


def bounds(start: int | None, end: int | None) -> tuple[int, int]:
    return EARLIEST if start is None else max(int(start), EARLIEST), LATEST if end is None else min(int(end), LATEST)


def grid(start: int, end: int, step: int) -> Ints:
    """The multiples of `step` that enclose a period."""
    return np.arange(start // step, -(-end // step) + 1, dtype=np.int64) * step


class Part(NamedTuple):
    """The times, positions and count are those of the rows that it holds or sums up."""

    id: int
    level: int
    layout: int
    begins: int
    """Where the span of its first row starts."""
    first_time: int
    last_time: int
    first_position: int
    last_position: int
    rows: int
    checksum: int = 0
    size: int = 0
    finest: int = 0
    """For hours: the finest level that retention has left of their period."""

    def expected_checksum(self) -> int:
        return checksum(" ".join(map(str, self[1:9])))

    @property
    def place(self) -> tuple[int, int, int, int]:
        return self.first_time, self.last_time, self.first_position, self.last_position

    def edges(self) -> Ints:
        return grid(self.begins, self.last_time, BUCKET[Level(self.level)])

    def key(self, slot: int) -> int:
        return self.id * SLOTS + slot

    def begin(self, connection: sqlite3.Connection, level: Level) -> Part:
        """A new part for the same rows. Readers do not see it until it is published."""
        part = self._replace(level=int(level))
        columns = ", ".join(self._fields[1:10])
        added = connection.execute(
            f"INSERT INTO parts ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (*part[1:9], part.expected_checksum())
        )
        return part._replace(id=added.lastrowid or 0)

    def put(self, connection: sqlite3.Connection, slot: int, record: bytes) -> None:
        connection.execute("INSERT INTO chunks VALUES (?, ?)", (self.key(slot), record))
        connection.execute("UPDATE parts SET size = size + ? WHERE id = ?", (len(record), self.id))

    def publish(self, connection: sqlite3.Connection) -> None:
        connection.execute("UPDATE parts SET ready = 1 WHERE id = ?", (self.id,))


def load_chunk(connection: sqlite3.Connection, key: int) -> bytes:
    return unpack(key, load_record(connection, key))


def load_record(connection: sqlite3.Connection, key: int) -> object:
    """A chunk as it is stored, unchecked."""
    try:
        row = connection.execute("SELECT data FROM chunks WHERE id = ?", (key,)).fetchone()
    except sqlite3.DatabaseError as error:
        if is_corruption(error):
            raise Corrupt from error
        raise
    return row and row[0]


def withdraw(connection: sqlite3.Connection, level: Level, first_time: int, last_time: int) -> None:
    """Hides the parts that end in this period at once. Their chunks are deleted later, in small steps."""
    connection.execute(
        "UPDATE parts SET ready = 0 WHERE ready = 1 AND level = ? AND last_time BETWEEN ? AND ?",
        (level, first_time, last_time),
    )
