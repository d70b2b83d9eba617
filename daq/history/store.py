"""Small named JSON values beside the rows: cursors, protected periods, and what outputs must remember."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from daq.history.errors import Corrupt
from daq.history.packing import pack_json, unpack_json
from daq.history.records import Damage
from daq.history.snapshot import Snapshot

VALUES, CURSORS, PROTECTED = "values", "cursors", "protected"


def load(snapshot: Snapshot, space: str, name: str | None = None) -> dict[str, Any]:
    """All the values of a space, or the one with this name. A damaged one is reported and left out."""
    found = {}
    query = "SELECT name, data FROM store WHERE space = ? AND name = coalesce(?, name)"
    for key, data in snapshot.connection.execute(query, (space, name)):
        try:
            found[key] = unpack_json(f"{space} {key}", data)
        except Corrupt:
            snapshot.findings.add(Damage(f"'{key}' in the stored {space}"))
    return found


def names(snapshot: Snapshot, space: str) -> list[str]:
    """The values include a state of the engine for every day, which are too large to load together."""
    return [name for (name,) in snapshot.connection.execute("SELECT name FROM store WHERE space = ?", (space,))]


class Store:
    """Safe in any thread. A change waits for the disk, so keep it off the event loop."""

    def __init__(self, transaction: Callable[[], AbstractContextManager[Snapshot]], space: str) -> None:
        self._transaction = transaction
        self._space = space

    def get(self, name: str, default: Any = None) -> Any:
        with self._transaction() as snapshot:
            return load(snapshot, self._space, name).get(name, default)

    def all(self) -> dict[str, Any]:
        with self._transaction() as snapshot:
            return load(snapshot, self._space)

    def names(self) -> list[str]:
        with self._transaction() as snapshot:
            return names(snapshot, self._space)

    def set(self, name: str, value: Any) -> None:
        data = pack_json(f"{self._space} {name}", value)
        with self._transaction() as snapshot:
            snapshot.connection.execute("REPLACE INTO store VALUES (?, ?, ?)", (self._space, name, data))

    def delete(self, name: str) -> None:
        with self._transaction() as snapshot:
            snapshot.connection.execute("DELETE FROM store WHERE space = ? AND name = ?", (self._space, name))
