"""Checks every checksum of a history."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from daq.core.progress import Progress, silent
from daq.history import log, revisions, states, store
from daq.history.errors import Corrupt, HistoryUnreadable
from daq.history.layout import BAND, GROUP
from daq.history.parts import Level, load_chunk
from daq.history.reader import History
from daq.history.records import Damage
from daq.history.snapshot import Snapshot

T = TypeVar("T")
_STEPS = 1000


@contextmanager
def shares(progress: Progress, what: str) -> Iterator[Callable[[int, int], None]]:
    """For work that learns its whole amount as it goes: call the result with the amounts done and in all."""
    reported = 0

    def reach(done: int, total: int) -> None:
        nonlocal reported
        reached = _STEPS * done // max(total, 1)
        advance(reached - reported)
        reported = reached

    with progress(what, _STEPS) as advance:
        yield reach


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
        for name in store.names(snapshot, space):
            store.load(snapshot, space, name)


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


def verify(folder: Path, progress: Progress = silent) -> list[Damage]:
    """Everything that is damaged."""
    try:
        history = History(folder, log_damage=False)
    except HistoryUnreadable as error:
        return [Damage(str(error))]
    with history, shares(progress, "checking") as reach:
        for check in (_check_file, _check_plants, _check_log, states.load):
            _attempt(history, check)
        for done, total in check_values(history):
            reach(done, total)
        return history.damage()
