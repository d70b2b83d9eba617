"""The engine's saved state. The one before it is kept too, in case of damage."""

import sqlite3

from daq.history.errors import Corrupt
from daq.history.packing import pack, unpack
from daq.history.records import Damage, SavedState
from daq.history.snapshot import Snapshot


def save(connection: sqlite3.Connection, position: int, data: bytes) -> None:
    connection.execute("REPLACE INTO states VALUES (?, ?)", (position, pack(f"state {position}", data)))
    previous = "SELECT max(position) FROM states WHERE position < ?"
    connection.execute(f"DELETE FROM states WHERE position < ({previous})", (position,))


def load(snapshot: Snapshot) -> list[SavedState]:
    """The sound ones, newest first."""
    states = []
    for position, data in snapshot.connection.execute("SELECT * FROM states ORDER BY position DESC"):
        try:
            states.append(SavedState(unpack(f"state {position}", data), position))
        except Corrupt:
            snapshot.findings.add(Damage(f"the engine's state at position {position}"))
    return states
