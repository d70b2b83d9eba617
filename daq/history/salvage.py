"""Makes a new history of every record that is left in a damaged one.

Records are copied with their checksums, so whatever is damaged in one still reads as bad.
"""

import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

from daq.core.progress import Progress, silent
from daq.history import journal, log, store
from daq.history.backups import copy_other_files, new_history
from daq.history.database import FILE_NAME, check_marks, create, explained, lock_folder
from daq.history.errors import Corrupt, HistoryError
from daq.history.integrity import shares, verify
from daq.history.packing import unpack
from daq.history.pages import Pages, SqliteRecord
from daq.history.parts import SLOTS, Part
from daq.history.records import Damage
from daq.history.snapshot import Findings, Snapshot, axis_of

_PAGE_OF_HEAD = 3
_TABLES = {
    "head": "",
    "revisions": "revisions of the plant file",
    "documents": "plant files and their lists of tags",
    "layouts": "lists of tags, without which their rows read as bad",
    "scans": "of the newest rows",
    "journal": "",
    "parts": "runs of rows or their roll-ups",
    "chunks": "",
    "corrections": "notes of recalculations that a database may not have yet",
    "log": "events and actions",
    "states": "saved totals and alarm states",
    "store": "cursors, protected periods or starting points for recalculations",
}
"""What a hole in each loses. Where nothing is said, the check of the new history names it."""


def salvage(source: Path, folder: Path, progress: Progress = silent) -> tuple[list[Damage], list[str]]:
    """Returns what is lost, and the other files that could not be copied. `source` is only read."""
    path = source / FILE_NAME
    if not path.is_file():
        raise HistoryError(f"there is no history in {source}")
    with ExitStack() as stack:
        # Pages that change while they are read would not fit together.
        stack.callback(os.close, lock_folder(source))
        reach, done, wal = stack.enter_context(shares(progress, "salvaging")), count(), Path(f"{path}-wal")
        pages = _newest_pages(
            stack.enter_context(path.open("rb")),
            stack.enter_context(wal.open("rb")) if wal.exists() else None,
            lambda total: reach(min(next(done), total), total),
        )
        if marks := pages.marks():
            check_marks(path, *marks)
        create(draft := stack.enter_context(new_history(folder)))
        with explained(draft), closing(sqlite3.connect(draft)) as connection:
            # The draft needs no log, which would hold every page a second time.
            connection.execute("PRAGMA journal_mode = OFF")
            with connection:
                lost = _Salvage(pages, connection).run()
            if not any(
                connection.execute(f"SELECT 1 FROM {name}").fetchone() for name in ("revisions", "parts", "log")
            ):
                raise HistoryError(f"nothing of a history could be read in {path}")
            connection.execute("PRAGMA journal_mode = WAL")
        missed = copy_other_files(source, folder)
    return list(dict.fromkeys([*lost, *verify(folder, progress)])), missed


def _newest_pages(file: BinaryIO, wal: BinaryIO | None, on_page: Callable[[int], object]) -> Pages:
    """The file may have commits from beyond the damage in its log, which the log's older pages would not fit."""
    pages = Pages(file, wal, on_page)
    if not pages.log_is_damaged:
        return pages
    alone = Pages(file, None, on_page)
    alone.log_is_damaged = True
    return alone if _position(alone) >= max(_position(pages), 0) else pages


def _position(pages: Pages) -> int:
    """That of the last commit, or -1 if it cannot be read."""
    head = next(pages.rows(_PAGE_OF_HEAD), None)
    return head.fields[0] if head and len(head.fields) == 2 and isinstance(head.fields[0], int) else -1


class _Salvage:
    def __init__(self, pages: Pages, connection: sqlite3.Connection) -> None:
        self._pages, self._connection = pages, connection
        self._snapshot = Snapshot(connection, {}, Findings(log=False))
        self._holed: set[str] = set()
        self._lost = [Damage("the newest commits, since history.db-wal is damaged")] if pages.log_is_damaged else []
        self._ready: dict[int, bool] = {}

    def run(self) -> list[Damage]:
        # Every history has its tables on the pages where a new one has them, unless it was rebuilt by hand.
        roots = dict(self._connection.execute("SELECT name, rootpage FROM sqlite_master"))
        for row in self._pages.rows(1):
            if row and len(row.fields) == 5 and isinstance(row.fields[3], int):
                roots[row.fields[1]] = row.fields[3]
        for table in _TABLES:
            self._copy(table, self._pages.rows(roots[table]))
        self._drop_unsound_entries()
        self._keep_numbers_taken()
        self._set_head()
        # Rows whose hours are lost get new ones; retention would otherwise pass them over.
        self._connection.execute(
            """UPDATE parts SET rolled = 0 WHERE level = 0 AND rolled = 1 AND last_time < coalesce((
                SELECT first_time FROM parts AS hours WHERE ready = 1 AND level = 2
                AND hours.last_time >= parts.last_time ORDER BY hours.last_time LIMIT 1), last_time + 1)"""
        )
        return [Damage(f"some {what}") for table, what in _TABLES.items() if what and table in self._holed] + self._lost

    def _copy(self, table: str, rows: Iterable[SqliteRecord | None]) -> None:
        columns = self._connection.execute("SELECT type, pk FROM pragma_table_info(?)", (table,)).fetchall()

        def wanted() -> Iterator[list[Any]]:
            for row in rows:
                if row is None or len(row.fields) != len(columns):
                    self._holed.add(table)
                    continue
                fields = [row.key, *row.fields[1:]] if columns[0] == ("INTEGER", 1) else row.fields
                try:
                    if self._is_needed(table, fields):
                        yield fields
                except Corrupt:
                    self._holed.add(table)

        marks = ", ".join("?" * len(columns))
        self._connection.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", wanted())

    def _is_needed(self, table: str, fields: list[Any]) -> bool:
        """Raises `Corrupt` for a record that would spoil the order of the others."""
        if table in ("scans", "parts", "corrections") and not all(isinstance(field, int) for field in fields):
            raise Corrupt
        match table:
            case "head":
                return isinstance(fields[0], int) and isinstance(fields[1], int | None)
            case "scans" if journal.scan_checksum(*fields[:4]) != fields[4]:
                raise Corrupt
            case "journal":
                # One without its scan would stand in the way of the row that next gets its position.
                query = "SELECT 1 FROM scans WHERE position = ?"
                return bool(self._connection.execute(query, (fields[0] // journal.BANDS,)).fetchone())
            case "states":
                unpack(f"state {fields[0]}", fields[1])
            case "parts":
                if (part := Part(*fields[:10])).checksum != part.expected_checksum() or fields[11] not in (0, 1):
                    raise Corrupt
                # A hidden part is unfinished, dropped, or holds the results from before a recalculation.
                return self._ready.setdefault(part.id, fields[11] == 1)
            case "chunks":
                number, slot = divmod(fields[0], SLOTS)
                if number not in self._ready and not slot:
                    self._name_lost_rows(*fields)
                return self._ready.get(number, False)
        return True

    def _name_lost_rows(self, key: int, record: object) -> None:
        """Without their part, nothing says which tags these rows have, or whether they still count."""
        with suppress(Corrupt):
            times = axis_of(key, record).times
            self._lost.append(Damage(f"{len(times):,} rows", int(times[0]), int(times[-1])))

    def _drop_unsound_entries(self) -> None:
        sound = {position for position, _ in log.find(self._snapshot, "1")}
        stored = self._connection.execute("SELECT position FROM log")
        if unsound := [(position,) for (position,) in stored if position not in sound]:
            self._holed.add("log")
            self._connection.executemany("DELETE FROM log WHERE position = ?", unsound)

    def _keep_numbers_taken(self) -> None:
        """If the number of a lost layout or revision were given again, old rows and tests would get the new one."""
        self._connection.execute(
            "INSERT OR IGNORE INTO layouts (id) SELECT layout FROM parts UNION SELECT layout FROM scans"
        )
        users = [action.details for _, action in log.find(self._snapshot, "action = 1")]
        users += [value for value in store.load(self._snapshot, store.VALUES).values() if isinstance(value, dict)]
        numbers = {(number,) for user in users if isinstance(number := user.get("revision"), int)}
        self._connection.executemany("INSERT OR IGNORE INTO revisions (number) VALUES (?)", numbers)

    def _set_head(self) -> None:
        ends = """SELECT position, last_time FROM head UNION ALL SELECT position, time FROM scans
            UNION ALL SELECT last_position, last_time FROM parts UNION ALL SELECT last_position, NULL FROM corrections
            UNION ALL SELECT position, NULL FROM log UNION ALL SELECT position, NULL FROM states"""
        head = self._connection.execute(f"SELECT max(position), max(last_time) FROM ({ends})").fetchone()
        self._connection.execute("DELETE FROM head")
        self._connection.execute("INSERT INTO head VALUES (?, ?)", head)
