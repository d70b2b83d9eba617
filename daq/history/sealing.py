"""Turns rows into parts and parts into roll-ups.

A job is a generator that does one short transaction between yields. Its parts stay hidden until its last step, so
a job that is abandoned, or killed, leaves only rubbish to sweep away.
"""

import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager

import numpy as np

from daq.core.arrays import Floats
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.history import chunks, rollups
from daq.history.journal import BANDS, Axis
from daq.history.layout import BAND, GROUP, Cells, Layout
from daq.history.packing import pack, pack_planes
from daq.history.parts import LATEST, SLOTS, Level, Part, grid
from daq.history.snapshot import Run, Snapshot

Transaction = Callable[[], AbstractContextManager[Snapshot]]
Job = Iterator[None]

JOURNAL_ROWS = 600
_PART_ROWS = 2048
_PART_VALUES = 12_000_000
_PART_DURATION = 32 * DAY
_ROWS_PER_MINUTE, _USUAL_SPAN = 4, 5 * SECOND
"""With fewer rows or longer spans, a minute roll-up would be larger than its rows and no quicker to read."""
_CHUNKS_READ_PER_STEP = 256
_RECORDS_DELETED_PER_STEP = 512


def _rows_per_part(layout: Layout | None, most: int) -> int:
    return min(most, _PART_VALUES // max(len(layout.tags) if layout else 0, 1))


class Draft:
    """A part of rows, with its minute roll-up, while they are being written."""

    def __init__(self, connection: sqlite3.Connection, number: int, axis: Axis) -> None:
        begins = int((axis.times - np.maximum(axis.spans, 1)).min())
        times, positions = (int(axis.times[0]), int(axis.times[-1])), (int(axis.positions[0]), int(axis.positions[-1]))
        self.rows = Part(0, 0, number, begins, *times, *positions, len(axis.times)).begin(connection, Level.ROWS)
        self.rows.put(connection, 0, pack(self.rows.key(0), chunks.to_steps(np.array(axis, np.int64)).tobytes()))
        self.minutes = None
        dense = self.rows.rows >= _ROWS_PER_MINUTE * (self.rows.last_time - begins) / MINUTE
        if dense and np.median(axis.spans) <= _USUAL_SPAN:
            self.minutes = self.rows.begin(connection, Level.MINUTES)
            self._edges = grid(begins, self.rows.last_time, MINUTE)
            self._weights = rollups.TimeWeights(axis.times, axis.spans, self._edges)

    def write(self, connection: sqlite3.Connection, layout: Layout, first_column: int, cells: Cells) -> None:
        for first in range(0, len(cells.raw), GROUP):
            group = (first_column + first) // GROUP
            some, cut = cells.tags(slice(first, first + GROUP)), layout.cut(group, GROUP)
            planes = chunks.encode(some, layout.gain[cut], layout.offset[cut])
            self.rows.put(connection, group + 1, pack_planes(self.rows.key(group + 1), planes))
            if self.minutes:
                totals = rollups.empty_totals(len(some.raw), len(self._edges) - 1)
                self._weights.add(totals, some.values, some.quality)
                self.minutes.put(connection, group + 1, pack(self.minutes.key(group + 1), rollups.encode(totals)))

    def publish(self, connection: sqlite3.Connection) -> None:
        self.rows.publish(connection)
        if self.minutes:
            self.minutes.publish(connection)


def write_parts(
    connection: sqlite3.Connection, number: int, layout: Layout, axis: Axis, cells: Cells
) -> dict[int, Floats]:
    """Stores many rows at once, without the journal.

    Returns the hour totals of the new parts that have no minutes, by id, so that `roll_up` need not decode them.
    """
    first, total, hours = 0, len(axis.times), {}
    size = -(-total // -(-total // _rows_per_part(layout, _PART_ROWS)))
    while first < total:
        cut = slice(first, min(first + size, int(axis.times.searchsorted(axis.times[first] + _PART_DURATION))))
        draft = Draft(connection, number, axis.rows(cut))
        draft.write(connection, layout, 0, cells.rows(cut))
        draft.publish(connection)
        if not draft.minutes:
            edges = grid(draft.rows.begins, draft.rows.last_time, HOUR)
            hours[draft.rows.id] = totals = rollups.empty_totals(len(layout.tags), len(edges) - 1)
            rollups.TimeWeights(axis.times[cut], axis.spans[cut], edges).add(totals, *cells.rows(cut)[2:])
        first = cut.stop
    return hours


def due_for_sealing(snapshot: Snapshot, everything: bool) -> Run | None:
    """The oldest rows of the journal, once they fill a part or no more can join them."""
    query = "SELECT count(*), min(layout), max(layout), max(time) - min(time) FROM scans"
    count, lowest, highest, duration = snapshot.connection.execute(query).fetchone()
    if not count:
        return None
    size = _rows_per_part(snapshot.layout(lowest), JOURNAL_ROWS)
    if not (everything or count >= size or lowest != highest or duration >= DAY):
        return None
    if (run := next(snapshot.journal_runs(), None)) is None:
        return None
    return run.rows(0, min(size, int(run.axis.times.searchsorted(run.axis.times[0] + _PART_DURATION))))


def seal(transaction: Transaction, run: Run) -> Job:
    with transaction() as snapshot:
        draft, layout = Draft(snapshot.connection, run.layout, run.axis), snapshot.layout(run.layout)
    for band, cut in enumerate(layout.cuts(BAND) if layout else ()):
        assert layout
        yield
        with transaction() as snapshot:
            cells = snapshot.band(run, layout, band, list(range(cut.stop - cut.start)))
        with transaction() as snapshot:
            draft.write(snapshot.connection, layout, cut.start, cells)
    with transaction() as snapshot:
        draft.publish(snapshot.connection)
        snapshot.connection.execute("DELETE FROM scans WHERE position <= ?", (draft.rows.last_position,))


def due_for_hours(snapshot: Snapshot, max_bytes: float, hurry: bool = False) -> list[Part]:
    """About a day of parts that no hour roll-up covers. Retention later keeps or drops them together."""
    # Left to itself, SQLite would walk through all parts.
    first = next(snapshot.find_parts("level = 0 AND rolled = 0 ORDER BY last_time", index="parts_to_roll"), None)
    if first is None:
        return []
    following = next(snapshot.parts(Level.HOURS, first.last_time), None)
    chosen, size = [first], first.size
    for part in snapshot.parts(Level.ROWS, first.last_time, following.first_time - 1 if following else LATEST):
        size += part.size
        if part.layout != first.layout or part.last_time - first.begins > DAY or size > max_bytes:
            return chosen
        chosen.append(part)
    return chosen if following else chosen[:-1] if hurry else []


def roll_up(transaction: Transaction, sources: list[Part], level: Level, hours: Mapping[int, Floats]) -> Job:
    """Sums up consecutive parts of rows as one part of minutes or hours. `hours` come from `write_parts`."""
    steps = _roll_up_in_steps(transaction, sources, level, hours)
    if len(hours) < len(sources):
        yield from steps
        return
    # With nothing to read, the work is short, and one commit does for all of it.
    with transaction():
        list(steps)


def _roll_up_in_steps(transaction: Transaction, sources: list[Part], level: Level, hours: Mapping[int, Floats]) -> Job:
    first, last = sources[0], sources[-1]
    whole = first._replace(
        begins=min(part.begins for part in sources),
        last_time=last.last_time,
        last_position=last.last_position,
        rows=sum(part.rows for part in sources),
    )
    with transaction() as snapshot:
        part, layout = whole.begin(snapshot.connection, level), snapshot.layout(first.layout)
    edges, tags = part.edges(), layout.tags if layout else ()
    width = GROUP * max(1, min(BAND // GROUP, _CHUNKS_READ_PER_STEP // len(sources), 10_000 // len(edges)))
    for column in range(0, len(tags), width):
        yield
        with transaction() as snapshot:
            known = {number: totals[:, column : column + width] for number, totals in hours.items()}
            collector = rollups.TotalsCollector(snapshot, tags[column : column + width], edges, known)
            collector.add(Level(level - 1), first.first_time - 1, last.last_time)
        with transaction() as snapshot:
            for offset in range(0, collector.totals.shape[1], GROUP):
                slot, data = (
                    (column + offset) // GROUP + 1,
                    rollups.encode(collector.totals[:, offset : offset + GROUP]),
                )
                part.put(snapshot.connection, slot, pack(part.key(slot), data))
    with transaction() as snapshot:
        part.publish(snapshot.connection)
        if level == Level.HOURS:
            snapshot.connection.executemany("UPDATE parts SET rolled = 1 WHERE id = ?", [(p.id,) for p in sources])


def first_unsealed(snapshot: Snapshot) -> int:
    """The position below which the journal's records are no longer needed."""
    oldest: int | None = snapshot.connection.execute("SELECT min(position) FROM scans").fetchone()[0]
    return snapshot.head()[0] + 1 if oldest is None else oldest


def sweep_journal(snapshot: Snapshot, start: int, stop: int) -> bool:
    """Deletes some records of the rows at these positions. False when there were none."""
    query = "DELETE FROM journal WHERE id IN (SELECT id FROM journal WHERE id >= ? AND id < ? ORDER BY id LIMIT ?)"
    return snapshot.connection.execute(query, (start * BANDS, stop * BANDS, 4 * _RECORDS_DELETED_PER_STEP)).rowcount > 0


def sweep_part(snapshot: Snapshot, number: int) -> None:
    """Deletes some chunks of a hidden part, and the part with the last of them."""
    query = "DELETE FROM chunks WHERE id IN (SELECT id FROM chunks WHERE id >= ? AND id < ? ORDER BY id LIMIT ?)"
    deleted = snapshot.connection.execute(query, (number * SLOTS, (number + 1) * SLOTS, _RECORDS_DELETED_PER_STEP))
    if deleted.rowcount < _RECORDS_DELETED_PER_STEP:
        snapshot.connection.execute("DELETE FROM parts WHERE id = ?", (number,))
