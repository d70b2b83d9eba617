"""Checks every checksum of a history, and copies one while it is being written."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from daq.history import log, revisions, states, store
from daq.history.database import FILE_NAME, explained, files_of, sync
from daq.history.errors import Corrupt, HistoryError, HistoryUnreadable
from daq.history.layout import BAND, GROUP
from daq.history.parts import Level, load_chunk
from daq.history.reader import History
from daq.history.records import Damage
from daq.history.snapshot import Snapshot

T = TypeVar("T")
Progress = Callable[[int], object]
STEPS = 1000
"""The amounts passed to a `Progress` add up to this."""
_PAGES_COPIED_PER_STEP = 4096


class _Share:
    def __init__(self, advance: Progress) -> None:
        self._advance, self._reported = advance, 0

    def reach(self, done: int, total: int) -> None:
        reached = STEPS * done // max(total, 1)
        self._advance(reached - self._reported)
        self._reported = reached


def _check_file(snapshot: Snapshot) -> None:
    for (answer,) in snapshot.connection.execute("PRAGMA integrity_check(20)").fetchall():
        if answer != "ok":
            snapshot.findings.add(Damage(f"the file's structure: {' '.join(answer.splitlines()[-1:])}"))


def _check_plants(snapshot: Snapshot) -> None:
    for record in revisions.records(snapshot):
        for digest in (record["text"], record["tags"], record["former"], *record["files"].values()):
            revisions.document(snapshot, digest)


def _check_log(snapshot: Snapshot) -> None:
    for _ in log.find(snapshot, "1"):
        pass
    for space in (store.VALUES, store.CURSORS, store.PROTECTED):
        store.load(snapshot, space)


def _check_journal(snapshot: Snapshot) -> None:
    for run in snapshot.journal_runs():
        if layout := snapshot.layout(run.layout):
            for band in range(len(layout.cuts(BAND))):
                snapshot.band(run, layout, band, [0])
    position, last_time = snapshot.head()
    query = """SELECT EXISTS (SELECT 1 FROM scans WHERE position > ?1 OR time > ?2)
        OR EXISTS (SELECT 1 FROM parts WHERE ready = 1 AND (last_position > ?1 OR last_time > ?2))
        OR EXISTS (SELECT 1 FROM log WHERE position > ?1)"""
    if snapshot.connection.execute(query, (position, last_time)).fetchone()[0]:
        snapshot.findings.add(Damage("the note of the last commit"))


def _check_part(snapshot: Snapshot, number: int) -> None:
    for part in snapshot.find_parts("id = ?", number):
        if part.level == Level.ROWS:
            snapshot.run_of(part)
        layout = snapshot.layout(part.layout)
        for group in range(len(layout.cuts(GROUP)) if layout else 0):
            assert layout
            try:
                load_chunk(snapshot.connection, part.key(group + 1))
            except Corrupt:
                snapshot.report_chunk(part, layout, group)


def _list_parts(snapshot: Snapshot) -> list[int]:
    return [number for (number,) in snapshot.connection.execute("SELECT id FROM parts WHERE ready = 1 ORDER BY -id")]


def _attempt(history: History, check: Callable[..., T], *arguments: int) -> T | None:
    try:
        with history.snapshot() as snapshot:
            return check(snapshot, *arguments)
    except HistoryUnreadable as error:
        history.findings.add(Damage(str(error)))
        return None


def check_values(history: History) -> Iterator[tuple[int, int]]:
    """Checks the journal, then each part, newest first, into the history's findings. Yields parts done and in all.

    Each step is a transaction of its own, so the daemon may run.
    """
    _attempt(history, _check_journal)
    parts = _attempt(history, _list_parts) or []
    for done, number in enumerate(parts, 1):
        _attempt(history, _check_part, number)
        yield done, len(parts)


def verify(folder: Path, advance: Progress = lambda _: None) -> list[Damage]:
    """Everything that is damaged."""
    try:
        history = History(folder, log_damage=False)
    except HistoryUnreadable as error:
        return [Damage(str(error))]
    with history:
        for check in (_check_file, _check_plants, _check_log, states.load):
            _attempt(history, check)
        share = _Share(advance)
        for done, total in check_values(history):
            share.reach(done, total)
        return history.damage()


def backup(history: History, folder: Path, advance: Progress = lambda _: None) -> Path:
    """Makes `folder` a history that holds everything committed when the copy began. Returns its file."""
    target, draft, share = folder / FILE_NAME, folder / f"{FILE_NAME}.partial", _Share(advance)
    if folder.exists() and not folder.is_dir():
        raise HistoryError(f"{folder} is a file; a backup needs a folder")
    if any(path.exists() for path in files_of(target)):
        raise HistoryError(f"{folder} holds a history already; choose a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for stale in files_of(draft):
            stale.unlink(missing_ok=True)
        with history.snapshot() as snapshot, explained(draft), closing(sqlite3.connect(draft)) as copy:
            # Reading pins the state to copy; otherwise the copy would start again after each of the daemon's commits.
            snapshot.head()
            snapshot.connection.backup(
                copy, pages=_PAGES_COPIED_PER_STEP, progress=lambda _, left, total: share.reach(total - left, total)
            )
        sync(draft)
        draft.rename(target)
        sync(folder)
    finally:
        for left_over in files_of(draft):
            left_over.unlink(missing_ok=True)
    return target
