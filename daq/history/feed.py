"""What was committed after a cursor."""

from collections.abc import Iterator

import numpy as np

from daq.core.block import Block
from daq.core.events import Action, Event
from daq.history import log, revisions
from daq.history.parts import EARLIEST, Level
from daq.history.records import Backlog, Changes
from daq.history.snapshot import Run, Snapshot

_READ_AHEAD_VALUES = 2_000_000
_JOURNAL_ROWS = 1000
_LOG_ENTRIES = 5000


def _corrections(snapshot: Snapshot, cursor: int) -> Iterator[Run]:
    """Recalculated rows after the cursor, with the positions of their correction."""
    query = "SELECT * FROM corrections WHERE last_position > ? ORDER BY last_position"
    for last_position, rows, first_time, last_time in snapshot.connection.execute(query, (cursor,)):
        # A correction lies within one part, so retention has left all of it or none.
        for run in snapshot.runs(first_time - 1, last_time):
            positions = last_position - np.arange(min(rows, len(run)))[::-1]
            renumbered = run.rows(0, len(positions))
            yield Run(run.layout, renumbered.axis._replace(positions=positions), *run[2:]).after(cursor)


class Feed:
    """A part has to be decoded from its start, so this keeps the rows that the next batches will ask for."""

    def __init__(self) -> None:
        self._ahead: tuple[int, int, Block] | None = None

    def forget(self) -> None:
        self._ahead = None

    def _rows(self, snapshot: Snapshot, run: Run, count: int, width: int) -> Block:
        if run.part is None:
            return snapshot.block(run.rows(0, count), None)
        ahead = self._ahead
        if not (ahead and ahead[0] == run.part.id and ahead[1] <= run.first < ahead[1] + len(ahead[2])):
            ahead = self._ahead = None
            ahead = run.part.id, run.first, snapshot.block(run.rows(0, max(count, _READ_AHEAD_VALUES // width)), None)
        _, first, block = ahead
        self._ahead = ahead if run.first + count < first + len(block) else None
        return block.rows(run.first - first, run.first - first + count)

    def changes(self, snapshot: Snapshot, cursor: int, max_values: int) -> Changes:
        until = head = snapshot.head()[0]
        cursor = cursor if cursor <= head else 0
        appended = next(snapshot.runs_after(cursor, _JOURNAL_ROWS), None)
        corrected = next(_corrections(snapshot, cursor), None)
        waiting = sorted((run for run in (appended, corrected) if run), key=lambda run: int(run.axis.positions[0]))
        rows, revision = Block.empty(()), None
        if waiting:
            run = waiting[0]
            layout = snapshot.layout(run.layout)
            width = max(len(layout.tags) if layout else 0, 1)
            revision, last = revisions.in_force(snapshot, int(run.axis.positions[0]))
            count = min(int(run.axis.positions.searchsorted(last, "right")), max(1, max_values // width))
            if len(waiting) > 1:
                count = min(count, int(run.axis.positions.searchsorted(waiting[1].axis.positions[0])))
            rows = self._rows(snapshot, run, count, width)
            until = int(run.axis.positions[len(rows) - 1])
            if not _any_row_after(snapshot, until):
                until = head
        condition = "position > ? AND position <= ? ORDER BY position LIMIT ?"
        entries = list(log.find(snapshot, condition, (cursor, until, _LOG_ENTRIES)))
        query = "SELECT position FROM log WHERE position > ? AND position <= ? ORDER BY position LIMIT 1 OFFSET ?"
        if left_out := snapshot.connection.execute(query, (cursor, until, _LOG_ENTRIES)).fetchone():
            until = left_out[0] - 1
            if waiting:
                rows = rows.rows(0, int(waiting[0].axis.positions.searchsorted(until, "right")))
        events = [entry for _, entry in entries if isinstance(entry, Event)]
        actions = [entry for _, entry in entries if isinstance(entry, Action)]
        return Changes(
            rows, events, actions, until, until < head, bool(len(rows)) and waiting[0] is corrected, revision
        )


def events_after(snapshot: Snapshot, cursor: int, kinds: log.Kinds, limit: int) -> tuple[list[tuple[int, Event]], int]:
    head, (of_kind, names) = snapshot.head()[0], log.kind_condition(kinds)
    # The plus keeps SQLite on the positions; by kind it would go through the events of all time.
    condition = f"position > ? AND +action = 0 AND {of_kind} ORDER BY position LIMIT ?"
    values = [cursor if cursor <= head else 0, *names, limit]
    query = f"SELECT count(*), max(position) FROM (SELECT position FROM log WHERE {condition})"
    count, last = snapshot.connection.execute(query, values).fetchone()
    found = [(position, entry) for position, entry in log.find(snapshot, condition, values) if isinstance(entry, Event)]
    return found, last if count == limit else head


def _any_row_after(snapshot: Snapshot, cursor: int) -> bool:
    query = """SELECT EXISTS (SELECT 1 FROM scans WHERE position > ?1)
        OR EXISTS (SELECT 1 FROM parts WHERE ready = 1 AND level = 0 AND last_position > ?1)
        OR EXISTS (SELECT 1 FROM corrections WHERE last_position > ?1)"""
    return bool(snapshot.connection.execute(query, (cursor,)).fetchone()[0])


def unsent(snapshot: Snapshot, cursor: int, first_time: int, last_time: int) -> int:
    """How many sealed rows of a period the cursor has yet to get, for the first time or corrected."""
    waiting = [
        snapshot.run_of(part).after(cursor).axis.times
        for part in snapshot.parts(Level.ROWS, first_time - 1, last_time)
        if part.last_position > cursor
    ]
    waiting += [run.during(first_time - 1, last_time).axis.times for run in _corrections(snapshot, cursor)]
    return len(np.unique(np.concatenate(waiting))) if waiting else 0


def backlog(snapshot: Snapshot, cursor: int) -> Backlog:
    head, last_time = snapshot.head()
    cursor = cursor if cursor <= head else 0
    query = """SELECT (SELECT count(*) FROM scans WHERE position > ?1)
        + (SELECT total(rows) FROM parts WHERE ready = 1 AND level = 0 AND last_position > ?1)
        + (SELECT total(min(rows, last_position - ?1)) FROM corrections WHERE last_position > ?1)"""
    rows = int(snapshot.connection.execute(query, (cursor,)).fetchone()[0])
    appended = next(snapshot.runs_after(cursor, 1), None)
    rows -= appended.first if appended else 0
    # A recalculated or back-filled row is old, but has not been waiting since then, so it adds nothing to the age.
    sent = next(snapshot.find_parts("level = 0 AND +first_position <= ? ORDER BY last_time DESC", cursor), None)
    sent_until = sent.first_time if sent else EARLIEST
    if appended and appended.axis.times[0] < sent_until:
        appended = next((run for run in snapshot.runs_after(cursor, 1) if run.axis.times[0] > sent_until), None)
    if appended is None or last_time is None:
        return Backlog(rows, 0)
    return Backlog(rows, last_time - int(appended.axis.times[0] - appended.axis.spans[0]))


def next_input(snapshot: Snapshot, cursor: int, max_values: int) -> tuple[Block, list[Action], int] | None:
    """The raw rows up to the next action, or else that action, and the position reached.

    An action comes alone because a backdated one would otherwise take effect earlier than it did at the time.
    """
    run = next(snapshot.runs_after(cursor, _JOURNAL_ROWS), None)
    layout = snapshot.layout(run.layout) if run else None
    tags = layout.raw_tags if layout else ()
    if run:
        run = run.rows(0, max(1, max_values // max(len(tags), 1)))
    until = int(run.axis.positions[-1]) if run else snapshot.head()[0]
    for position, action in log.find(
        snapshot, "position > ? AND position <= ? AND +action = 1 ORDER BY position", (cursor, until)
    ):
        assert isinstance(action, Action)
        if not run or position < run.axis.positions[0]:
            return Block.empty(tags), [action], position
        run = run.rows(0, int(run.axis.positions.searchsorted(position)))
        break
    return (snapshot.block(run, tags, raw=True), [], int(run.axis.positions[-1])) if run else None
