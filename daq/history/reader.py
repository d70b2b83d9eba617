"""Reads a history, also while it is being written."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from datetime import tzinfo
from itertools import islice
from pathlib import Path
from typing import Any, cast

import numpy as np

from daq.core.arrays import Ints
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.events import Action, Event
from daq.core.tags import TagInfo
from daq.core.times import DAY, EARLIEST_POSSIBLE, HOUR
from daq.history import feed, log, overlap, retention, revisions, rollups, states, store, trends
from daq.history.connections import Connections
from daq.history.database import FILE_NAME, Database
from daq.history.layout import Layout
from daq.history.log import Kinds
from daq.history.naming import Naming
from daq.history.parts import EARLIEST, Level, bounds
from daq.history.records import Backlog, Changes, Damage, Overlap, Revision, SavedState, Summary
from daq.history.snapshot import Findings, Place, Run, Snapshot

MAX_SUMMARY_CELLS = 10_000_000
_PAGE = 2000
_LONGEST_UNSET = 365 * DAY
_UNSET_BEFORE = EARLIEST_POSSIBLE - 10 * 365 * DAY
"""A clock that was never set starts in 1970, 1980, 2000 or 2010."""


def _start_after(snapshot: Snapshot, moment: int) -> int | None:
    starts = [part.begins for level in Level for part in islice(snapshot.parts(level, moment), 1)]
    runs = snapshot.journal_runs("time > ?", moment, limit=16)
    return min([*starts, *(int(run.axis.times[0] - max(run.axis.spans[0], 1)) for run in runs)], default=None)


class History:
    """Safe in any thread or process, and in a read-only folder. Each call sees one consistent state.

    A period holds `start < time <= end`; None leaves that side open. A tag reads as no data where it did not exist, so
    check users' names against `tags()`. Damaged values read as bad(DAMAGED), are logged once, and are listed by
    `damage`.
    """

    def __init__(self, folder: Path | str, *, log_damage: bool = True, database: Database | None = None) -> None:
        """A writer gives its `database`: while that cannot be created or is being replaced, it reads as empty."""
        self.folder = Path(folder)
        self.findings = Findings(log=log_damage)
        self._feed = feed.Feed()
        self._seen_by: Mapping[str, TagInfo] | None = None
        self._naming: tuple[object, Naming] | None = None
        self._connections = Connections(self.folder / FILE_NAME, self.findings, self._feed.forget, database)
        self.position()

    def __enter__(self) -> History:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connections.close()

    @contextmanager
    def snapshot(self) -> Iterator[Snapshot]:
        """One read transaction, for this package's own use."""
        found: list[Naming | None] = []

        def stored_as(_: Snapshot, layout: Layout, place: Place, tags: tuple[str, ...], raw: bool) -> tuple[str, ...]:
            if not found:
                found.append(None)
                with suppress(sqlite3.DatabaseError):  # Rows must stay readable when the plant files are not.
                    found[0] = self.naming(snapshot)
            return found[0].stored_as(snapshot, layout, place, tags, raw) if found[0] else tags

        with self._connections.snapshot() as snapshot:
            snapshot.stored_as = stored_as
            try:
                yield snapshot
            finally:
                del snapshot.stored_as

    def naming(self, snapshot: Snapshot) -> Naming:
        """For this package's own use."""
        query = "SELECT (SELECT min(number) FROM revisions), * FROM revisions ORDER BY number DESC LIMIT 1"
        state, known = snapshot.connection.execute(query).fetchone(), self._naming
        if known is None or known[0] != state or state is None:
            known = self._naming = state, Naming(snapshot, self._seen_by)
        return known[1]

    def seen_by(self, tags: Mapping[str, TagInfo]) -> History:
        """The same history, read with the names and units of another plant than its newest. It needs no closing."""
        other = copy(self)
        other._seen_by, other._naming = tags, None
        return other

    def damage(self) -> list[Damage]:
        """What this reader has met so far."""
        return self.findings.all()

    # The plant

    def tags(self, revision: int | None = None) -> dict[str, TagInfo]:
        """The tags of one revision. By default, every tag there has ever been: the current ones, then former ones."""
        with self.snapshot() as snapshot:
            if revision is not None:
                return revisions.tags(snapshot, revisions.record(snapshot, revision)["tags"])
            return dict(self.naming(snapshot).infos(snapshot))

    def revisions(self) -> list[Revision]:
        """Those that have been in force, oldest first."""
        with self.snapshot() as snapshot:
            found = [record for record in revisions.records(snapshot) if record["number"] > 0]
            return [revisions.revision(snapshot, record) for record in found][::-1]

    def revision(self, number: int | None = None) -> Revision:
        """The newest by default. Raises `NotFound` when there is none."""
        with self.snapshot() as snapshot:
            return revisions.revision(snapshot, revisions.record(snapshot, number))

    def files(self, revision: int | None = None) -> dict[str, bytes]:
        """The files that a revision's plant file refers to; the newest by default."""
        with self.snapshot() as snapshot:
            return revisions.files(snapshot, revisions.record(snapshot, revision))

    def zone(self) -> tzinfo:
        """The site's time zone."""
        with self.snapshot() as snapshot:
            return revisions.site_zone(snapshot)

    # Rows

    def first_time(self) -> int | None:
        """The time of the oldest row that is still held."""
        with self.snapshot() as snapshot:
            if part := next(snapshot.parts(Level.ROWS, EARLIEST), None):
                return part.first_time
            run = next(snapshot.journal_runs(limit=16), None)
            return int(run.axis.times[0]) if run else None

    def last_time(self) -> int | None:
        with self.snapshot() as snapshot:
            return snapshot.head()[1]

    def extent(self) -> tuple[int, int] | None:
        """The period that holds everything: from the start of the oldest span, roll-ups included, to the last row.

        What a new daemon stamped before its clock was first set, as in 1970, is left out once there are later rows.
        """
        with self.snapshot() as snapshot:
            start, last_time = _start_after(snapshot, EARLIEST), snapshot.head()[1]
            if start is None or last_time is None:
                return None
            leaps = start < _UNSET_BEFORE and last_time >= EARLIEST_POSSIBLE
            if leaps and log.select(snapshot, False, (start - HOUR, start + HOUR), "daemon", "started", 1):
                start = _start_after(snapshot, start + _LONGEST_UNSET) or start
            return start, last_time

    def read(self, tags: Sequence[str], start: int | None = None, end: int | None = None, raw: bool = False) -> Block:
        """The results of a period, or with `raw` the readings as delivered. For long periods use `blocks`."""
        names = tuple(tags)
        with self.snapshot() as snapshot:
            blocks = [snapshot.block(run, names, raw) for run in snapshot.runs(*bounds(start, end))]
        return Block.join(blocks or [Block.empty(names)])

    def blocks(
        self,
        tags: Sequence[str],
        start: int | None = None,
        end: int | None = None,
        raw: bool = False,
        *,
        max_values: int = 2_000_000,
    ) -> Iterator[Block]:
        """The same rows as `read`, in blocks of at most `max_values` cells (but one row at least).

        It stops at the row that was the last when it began. It holds nothing open between blocks, so a slow consumer
        does the writer no harm.
        """
        names, (start, end) = tuple(tags), bounds(start, end)
        end = min(end, EARLIEST if (last_time := self.last_time()) is None else last_time)
        while True:
            room, pieces = max(1, max_values // max(len(names), 2)), list[Block]()
            with self.snapshot() as snapshot:
                for run in snapshot.runs(start, end):
                    if pieces and len(run) > room:
                        break
                    pieces.append(snapshot.block(run.rows(0, room), names, raw))
                    room -= len(pieces[-1])
            if not pieces:
                return
            block, start = Block.join(pieces), int(pieces[-1].times[-1])
            del pieces
            yield block

    def last_row(self, tags: Sequence[str] | None = None, raw: bool = False) -> Block:
        """One row, or none from an empty history. By default it has all the tags of that row."""
        names = None if tags is None else tuple(tags)
        with self.snapshot() as snapshot:
            last_time = snapshot.head()[1]
            run: Run | None = None if last_time is None else next(snapshot.runs(last_time - 1, last_time), None)
            return snapshot.block(run, names, raw) if run else Block.empty(names or ())

    def compare(self, raw: Block, completing: bool = False) -> Overlap:
        """Which of these readings are held already (same time, same values), conflict, or are new.

        Only the block's tags are compared. With `completing`, a reading that a stored row lacks is no conflict.
        """
        with self.snapshot() as snapshot:
            return overlap.compare(snapshot, raw, self.naming(snapshot).points(snapshot), completing)

    # Roll-ups

    def aggregate_between(self, tags: Sequence[str], edges: Sequence[int] | Ints) -> Summary:
        """Statistics between rising times, such as local midnights. Whole hours or minutes use the roll-ups."""
        names, times = tuple(tags), np.asarray(edges, np.int64)
        if not len(times) or (np.diff(times) <= 0).any():
            raise ValueError("the edges must rise")
        _check_size(len(times) - 1, names)
        with self.snapshot() as snapshot:
            return rollups.summary(names, times, rollups.TotalsCollector(snapshot, names, times).add_all())

    def trend(self, tags: Sequence[str], start: int, end: int, points: int = 1000) -> Summary:
        """At most `points` intervals for drawing; draw the minimum and maximum, so that spikes survive.

        They are the rows themselves if those are few enough. A gap is then an interval that starts after the one before
        it has ended; otherwise it is NaN.
        """
        if points < 2 or start >= end:
            raise InputError("a trend needs at least 2 points, and an end after its start")
        _check_size(points, tags)
        with self.snapshot() as snapshot:
            return trends.trend(snapshot, tuple(tags), int(start), int(end), points)

    # Events and actions

    def events(
        self,
        start: int | None = None,
        end: int | None = None,
        kind: Kinds = None,
        *,
        subject: str | None = None,
        latest: int | None = None,
    ) -> list[Event]:
        """Oldest first. `kind` is one or several; `latest` keeps only that many of the newest."""
        with self.snapshot() as snapshot:
            return cast(list[Event], log.select(snapshot, False, bounds(start, end), kind, subject, latest))

    def actions(
        self,
        start: int | None = None,
        end: int | None = None,
        kind: Kinds = None,
        *,
        target: str | None = None,
        latest: int | None = None,
    ) -> list[Action]:
        """Like `events`."""
        with self.snapshot() as snapshot:
            return cast(list[Action], log.select(snapshot, True, bounds(start, end), kind, target, latest))

    def entries(
        self,
        start: int | None = None,
        end: int | None = None,
        choice: log.Choice | None = None,
        latest: int | None = None,
    ) -> Iterator[Event | Action]:
        """Events and actions together, by time and then in the order of commit, with flat memory."""
        (start, end), choice = bounds(start, end), choice or log.Choice()
        while start < end:
            with self.snapshot() as snapshot:
                if latest:
                    page, start = log.newest(snapshot, start, end, latest, choice), end
                else:
                    page, start = log.page(snapshot, start, end, _PAGE, choice)
            yield from page

    def kinds(self, start: int | None = None, end: int | None = None) -> tuple[set[str], set[str]]:
        """The kinds of the events of a period, and those of its actions."""
        with self.snapshot() as snapshot:
            events, actions = (log.kinds_between(snapshot, action, *bounds(start, end)) for action in (False, True))
            return events, actions

    def spells(self, kind: str, moment: int, lasts: Callable[[Event], bool]) -> list[Event]:
        """The events that began what still stood at a moment, one for each subject, without reading all before it."""
        with self.snapshot() as snapshot:
            return log.spells(snapshot, kind, moment, lasts)

    # Cursors

    def position(self) -> int:
        """The position of the last commit: the cursor of an output that is up to date."""
        with self.snapshot() as snapshot:
            return snapshot.head()[0]

    def changes(self, cursor: int, max_values: int = 200_000) -> Changes:
        """The next batch after a cursor: at most `max_values` cells (but one row at least) and 5,000 events.

        Rows that retention dropped are passed over. A cursor beyond the end is another history's, and counts as 0.
        """
        with self.snapshot() as snapshot:
            return self._feed.changes(snapshot, cursor, max_values)

    def events_after(self, cursor: int, kind: Kinds = None, limit: int = 5000) -> tuple[list[tuple[int, Event]], int]:
        """Like `changes` for those who need no rows: events with their positions, and the cursor reached."""
        with self.snapshot() as snapshot:
            return feed.events_after(snapshot, cursor, kind, limit)

    def backlog(self, cursor: int) -> Backlog:
        with self.snapshot() as snapshot:
            return feed.backlog(snapshot, cursor)

    def cursors(self) -> dict[str, int]:
        """What `HistoryWriter.cursors` holds."""
        with self.snapshot() as snapshot:
            return store.load(snapshot, store.CURSORS)

    def stored(self, name: str, default: Any = None) -> Any:
        """A value of `HistoryWriter.store`."""
        with self.snapshot() as snapshot:
            return store.load(snapshot, store.VALUES, name).get(name, default)

    def protected_periods(self) -> list[tuple[int, int]]:
        """What retention spares."""
        with self.snapshot() as snapshot:
            return retention.protected_periods(snapshot)

    # Restart

    def saved_states(self) -> list[SavedState]:
        """The engine's last two states, newest first, without a damaged one. Load one, then feed it `inputs_since`."""
        with self.snapshot() as snapshot:
            return states.load(snapshot)

    def inputs_since(self, position: int, max_values: int = 2_000_000) -> Iterator[tuple[Block, list[Action]]]:
        """The arguments for `Engine.step` that repeat what was committed after a position, in order.

        A step has raw rows or an action, never both. Its tags are those of its own revision: `select` the engine's.
        """
        while True:
            with self.snapshot() as snapshot:
                step = feed.next_input(snapshot, position, max_values)
            if step is None:
                return
            block, actions, position = step
            yield block, actions


def _check_size(intervals: int, tags: Sequence[str]) -> None:
    if intervals * max(len(tags), 1) > MAX_SUMMARY_CELLS:
        raise InputError(
            f"{intervals:,} intervals of {len(tags):,} tags are more than the limit of {MAX_SUMMARY_CELLS:,} at once"
        )
