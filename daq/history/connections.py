"""A pool of read connections, so that any thread can have a transaction of its own."""

import sqlite3
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from daq.history.database import Database, connect_to_nothing, connect_to_read, explained, inode_of
from daq.history.errors import HistoryError
from daq.history.layout import Layout
from daq.history.snapshot import Findings, Snapshot

_IDLE_CONNECTIONS = 4


def _close_all(connections: list[sqlite3.Connection]) -> None:
    while connections:
        connections.pop().close()


class Connections:
    def __init__(
        self, path: Path, findings: Findings, on_new_file: Callable[[], None], database: Database | None
    ) -> None:
        self._path, self._findings, self._on_new_file = path, findings, on_new_file
        self._database = database
        self._lock = threading.Lock()
        self._idle: list[sqlite3.Connection] = []
        self._layouts: dict[int, Layout] = {}
        self._inode: int | None = None
        weakref.finalize(self, _close_all, self._idle)

    def close(self) -> None:
        with self._lock:
            _close_all(self._idle)
            self._inode = None

    @contextmanager
    def snapshot(self) -> Iterator[Snapshot]:
        hidden = self._database is not None and self._database.hides_file()
        inode = None if hidden else inode_of(self._path)
        if self._database is not None and self._database.is_missing():
            # To read as empty, or as another history, would send every output back to the beginning.
            raise HistoryError(f"{self._path} was deleted or moved")
        if inode is None:
            if self._database is None:
                raise HistoryError(f"there is no history in {self._path.parent}; 'daq run' or 'daq replay' makes one")
            with closing(connect_to_nothing()) as connection:
                yield Snapshot(connection, {}, self._findings)
            return
        with self._lock:
            if inode != self._inode:
                # The writer has set a damaged file aside, and all that was known is of the old one.
                _close_all(self._idle)
                self._inode, self._layouts = inode, {}
                self._on_new_file()
            idle, layouts = self._idle.pop() if self._idle else None, self._layouts
        with explained(self._path):
            connection, reusable = (idle, True) if idle else connect_to_read(self._path)
            finished = False
            try:
                connection.execute("BEGIN")
                yield Snapshot(connection, layouts, self._findings)
                connection.rollback()
                finished = True
            finally:
                with self._lock:
                    if finished and reusable and inode == self._inode and len(self._idle) < _IDLE_CONNECTIONS:
                        self._idle.append(connection)
                    else:
                        connection.close()
