"""The one writer of a history."""

from __future__ import annotations

import sqlite3
import time as clock
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from daq.config.history import HistorySettings
from daq.core.block import Block
from daq.core.events import Action, Event
from daq.core.tags import TagInfo
from daq.core.times import DAY, iso
from daq.history import ahead, journal, log, revisions, sealing, splicing, states, store
from daq.history.database import FILE_NAME, Database
from daq.history.errors import HistoryDiskError, HistoryError, HistoryUnreadable
from daq.history.journal import Axis
from daq.history.layout import Intake, Layout
from daq.history.reader import History
from daq.history.records import Upkeep
from daq.history.snapshot import Snapshot
from daq.history.store import Store
from daq.history.upkeep import UpkeepThread

_DIRECT_ROWS = 128
"""An append of this many rows goes straight to chunks."""
_CATCH_UP_ROWS = 32
"""An append of this many rows is no live scan, so it first seals what is due: the journal cannot outgrow the upkeep."""
_LONGEST_SPAN = 400 * DAY


class HistoryWriter:
    """Creates the history in `folder`, or resumes it. Use it from one thread at a time, and close it.

    Call `record_revision` before the first `append`, and `maintain` after each one. A call that raises `HistoryError`
    (`HistoryFull` for a full disk) has changed nothing and can be repeated.

    An unreadable file raises `HistoryUnreadable`, unless `set_aside` is true: then it is renamed, a new history is
    started, and `set_aside_as` says where the old one is. Such a writer also opens on a full disk.

    `history` (a reader), `store` (any JSON by name) and `cursors` (a position for each output's name; retention reports
    what it drops ahead of them) may be used from any thread.
    """

    def __init__(self, folder: Path | str, settings: HistorySettings | None = None, *, set_aside: bool = False) -> None:
        self.folder = Path(folder)
        self.set_aside_as: Path | None = None
        self._layouts: dict[int, Layout] = {}
        self._intake: tuple[int, Intake] | None = None
        self._other_intake: tuple[Mapping[str, TagInfo], Intake] | None = None
        self._revision: tuple[str, Mapping[str, bytes], str, tzinfo, Sequence[TagInfo], int] | None = None
        with ExitStack() as stack:
            self._database = Database(self.folder / FILE_NAME)
            stack.callback(self._database.close)
            self.history = stack.enter_context(self._open(set_aside))
            self._closing = stack.pop_all()
        self.store = Store(self._transaction, store.VALUES)
        self.cursors = Store(self._transaction, store.CURSORS)
        self._upkeep_thread = UpkeepThread(
            self._database, self._transaction, self.history.findings, settings or HistorySettings()
        )

    def _open(self, set_aside: bool) -> History:
        try:
            try:
                with self._database.transaction() as connection:
                    self._read_head(connection)
            except HistoryDiskError:
                if not set_aside:
                    raise
                with History(self.folder, database=self._database) as history, history.snapshot() as snapshot:
                    self._read_head(snapshot.connection)
        except HistoryUnreadable:
            if not set_aside or self.set_aside_as:
                raise
            self.set_aside_as = self._database.set_aside()
            return self._open(set_aside)
        return History(self.folder, database=self._database)

    def _read_head(self, connection: sqlite3.Connection) -> None:
        if not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'head'").fetchone():
            raise HistoryUnreadable(f"{self._database.path} is damaged: its tables are missing")
        head = connection.execute("SELECT position, last_time FROM head").fetchone()
        for table in ("scans", "parts", "log", "revisions", "layouts", "states", "store"):
            connection.execute(f"SELECT max(rowid) FROM {table}").fetchone()
        if head is None or not isinstance(head[0], int) or not isinstance(head[1], int | None):
            raise HistoryUnreadable(f"{self._database.path} is damaged: its last position is missing")
        self._position: int = head[0]
        self._last_time: int | None = head[1]

    def __enter__(self) -> HistoryWriter:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Quick: everything is durable already, and the journal waits for the next writer."""
        self._closing.close()

    @contextmanager
    def _transaction(self) -> Iterator[Snapshot]:
        with self._database.transaction() as connection:
            try:
                yield Snapshot(connection, self._layouts, self.history.findings)
            except BaseException:
                # The number of a layout that was never committed will be given to another.
                self._layouts.clear()
                raise

    @contextmanager
    def together(self) -> Iterator[None]:
        """The appends inside, of a row at most, are one commit: they wait for the disk once."""
        self._current()
        before = self._position, self._last_time
        try:
            with self._transaction():
                yield
        except BaseException:
            self._position, self._last_time = before
            raise

    @property
    def position(self) -> int:
        """The position of the last thing committed."""
        return self._position

    @property
    def last_time(self) -> int | None:
        """The time of the last row ever appended. The next one must be later."""
        return self._last_time

    @property
    def put_back_count(self) -> int:
        """How often the file was found deleted or moved, and was written to its place again."""
        return self._database.put_back_count

    def configure(self, settings: HistorySettings) -> None:
        """Takes new retention settings, after a reload."""
        self._upkeep_thread.settings = settings
        self._upkeep_thread.wake()

    def _spelt(self, time: int) -> str:
        return iso(time, self.history.zone())

    def record_revision(
        self,
        *,
        text: str,
        site: str,
        zone: tzinfo,
        tags: Sequence[TagInfo],
        files: Mapping[str, bytes] | None = None,
        time: int | None = None,
        aside: bool = False,
    ) -> int:
        """Makes this the plant of the rows that follow, and returns its number; an unchanged one keeps its number.

        `text` is the plant file without its secrets, `files` are those that it refers to, and `time` defaults to now.
        With `aside` it is only kept for a back-fill, and the plant of the rows that follow stays as it is.
        """
        intake = Intake(tags)
        revision = (text, files or {}, site, zone, tags, clock.time_ns() if time is None else int(time))
        with self._transaction() as snapshot:
            number = revisions.save(snapshot, *revision, aside)
            if aside:
                return number
            layout = intake.layout.save(snapshot.connection)
        self._intake, self._revision = (layout, intake), revision
        return number

    def _current(self) -> tuple[int, Intake]:
        if self._intake is None:
            with self._transaction() as snapshot:
                if self._revision:  # The file that had it was set aside.
                    revisions.save(snapshot, *self._revision)
                intake = Intake(list(revisions.tags(snapshot, revisions.record(snapshot, None)["tags"]).values()))
                layout = intake.layout.save(snapshot.connection)
            self._intake = layout, intake
        return self._intake

    def _check(self, raw: Block, results: Block) -> None:
        if not (np.array_equal(raw.times, results.times) and np.array_equal(raw.spans, results.spans)):
            raise ValueError("the raw readings and the results must have the same times and spans")
        if results.spans.min() < 0 or results.spans.max() > _LONGEST_SPAN:
            raise HistoryError(f"a row's span must be between 0 and {_LONGEST_SPAN // DAY} days")
        times = results.times if self._last_time is None else np.append(self._last_time, results.times)
        if len(falls := np.flatnonzero(times[1:] <= times[:-1])):
            earlier, later = map(self._spelt, times[falls[0] : falls[0] + 2].tolist())
            raise HistoryError(f"a row at {later} cannot follow the one at {earlier}: times must rise")

    def append(
        self,
        raw: Block | None = None,
        results: Block | None = None,
        events: Sequence[Event] = (),
        actions: Sequence[Action] = (),
        *,
        state: bytes | None = None,
    ) -> int:
        """Commits all of this or nothing, durably, and returns the new position.

        `raw` has the point and diagnostic tags as delivered, and `results` has every tag, for the same rows. Both may
        be empty or None. Rows must be later than `last_time`; events and actions may have any time.
        `state` is the engine's state after these rows and actions; see `History.saved_states`.
        """
        raw, results = raw or Block.empty(()), results or Block.empty(())
        direct = len(results) >= _DIRECT_ROWS
        if len(raw) or len(results):
            self._check(raw, results)
            number, intake = self._current()
            cells = intake.cells(raw, results)
        if len(results) >= _CATCH_UP_ROWS:
            self._upkeep_thread.seal_journal(everything=direct)
        rows, entries = log.number(self._position, results.times, events, actions)
        position = self._position + len(rows) + len(entries)
        last_time = int(results.times[-1]) if len(results) else self._last_time
        with self._transaction() as snapshot:
            connection, axis = snapshot.connection, Axis(results.times, results.spans, rows)
            hours = sealing.write_parts(connection, number, intake.layout, axis, cells) if direct else {}
            if len(results) and not direct:
                journal.write(connection, number, intake.layout, axis, cells)
            log.write(connection, entries, [*actions, *events])
            if state is not None:
                states.save(connection, position, state)
            connection.execute("UPDATE head SET position = ?, last_time = ?", (position, last_time))
        self._position, self._last_time = position, last_time
        self._upkeep_thread.hours_ahead |= hours
        if direct or actions:
            self._upkeep_thread.wake()
        return position

    def insert(self, raw: Block, results: Block, tags: Mapping[str, TagInfo], following_span: int | None = None) -> int:
        """Puts rows before the last one in one commit, and returns the new position. `tags` describe them.

        Stored rows within their spans are removed, so ask `History.compare` first. The stored row after them gets
        `following_span`. They take new positions, so cursors get them.
        """
        first, last = int(results.times[0]), int(results.times[-1])
        if self._last_time is None or last > self._last_time:
            raise HistoryError(f"the row at {self._spelt(last)} is after the history's last, so it is no back-fill")
        intake = self._intake_of(tags)
        cells, positions = intake.cells(raw, results), self._position + 1 + np.arange(len(results))
        # Cursors take the parts before the journal, which must therefore have no earlier position.
        self._upkeep_thread.clear_up()
        self._upkeep_thread.seal_journal(everything=True)
        with self._transaction() as snapshot:
            splicing.clear(snapshot, first - max(int(results.spans[0]), 1), last)
            if following_span is not None:
                splicing.set_span_after(snapshot, last, following_span)
            connection, axis = snapshot.connection, Axis(results.times, results.spans, positions)
            hours = sealing.write_parts(connection, intake.layout.save(connection), intake.layout, axis, cells)
            connection.execute("UPDATE head SET position = ?", (int(positions[-1]),))
        self._position = int(positions[-1])
        self._upkeep_thread.hours_ahead |= hours
        self._upkeep_thread.wake()
        return self._position

    def _intake_of(self, tags: Mapping[str, TagInfo]) -> Intake:
        if self._other_intake is None or self._other_intake[0] is not tags:
            self._other_intake = tags, Intake(list(tags.values()))
        return self._other_intake[1]

    def remove_events(self, events: Sequence[Event]) -> None:
        """For those that a replay computed, and that a back-fill has shown to be wrong."""
        with self._transaction() as snapshot:
            for event in events:
                where = "action = 0 AND kind = ? AND time = ? AND subject = ?"
                found = list(log.find(snapshot, where, (event.kind, event.time, event.subject)))
                positions = [(position,) for position, entry in found if entry == event]
                snapshot.connection.executemany("DELETE FROM log WHERE position = ?", positions[:1])

    def protect(self, name: str, period: tuple[int, int | None] | None) -> None:
        """Keeps retention out of a period, until this is called with None."""
        periods = Store(self._transaction, store.PROTECTED)
        if period:
            periods.set(name, period)
        else:
            periods.delete(name)
        self._upkeep_thread.wake()

    def replace_results(
        self,
        results: Block,
        events: Sequence[Event] = (),
        actions: Sequence[Action] = (),
        tags: Mapping[str, TagInfo] | None = None,
    ) -> int:
        """Replaces the results of consecutive stored rows in one commit, and returns the new position.

        Their tags must be among `tags`, by default those of the current revision, and need not have existed then; other
        tags keep their results. Raw readings and earlier events and actions stay. Roll-ups follow at once, and cursors
        get the rows again. Pieces as `History.blocks` cuts them are the quickest. Call `finish` after the last one.
        """
        if not len(results):
            return self.append(events=events, actions=actions)
        intake = self._current()[1] if tags is None else self._intake_of(tags)
        results, position = intake.rounded(results), self._position
        first_time, last_time = int(results.times[0]), int(results.times[-1])
        with self._transaction() as snapshot:
            unsealed = any(snapshot.journal_runs("time <= ?", last_time, limit=1))
        self._upkeep_thread.clear_up()
        if unsealed:
            self._upkeep_thread.seal_journal(everything=True)
        with self._transaction() as snapshot:
            runs = list(snapshot.runs(first_time - 1, last_time))
            if not runs or not np.array_equal(np.concatenate([run.axis.times for run in runs]), results.times):
                first, last = self._spelt(first_time), self._spelt(last_time)
                raise HistoryError(f"the history has other rows than these from {first} to {last}")
            done, naming = 0, self.history.naming(snapshot)
            for run in runs:
                splicing.rewrite(snapshot, naming, results.rows(done, done + len(run)), intake.layout)
                done += len(run)
                correction = (position + done, len(run), *run.axis.times[[0, -1]].tolist())
                snapshot.connection.execute("INSERT INTO corrections VALUES (?, ?, ?, ?)", correction)
            entries: list[log.Entry] = [*actions, *events]
            log.write(snapshot.connection, range(position + done + 1, position + done + 1 + len(entries)), entries)
            position += done + len(entries)
            snapshot.connection.execute("UPDATE head SET position = ?", (position,))
        self._position = position
        self._upkeep_thread.wake()
        return position

    def maintain(self, seconds: float = 0.1) -> Upkeep:
        """Seals, rolls up and drops, in small steps, until nothing is left to do or about this much time is used."""
        deadline = clock.monotonic() + seconds
        while (more := self._upkeep_thread.step()) and clock.monotonic() < deadline:
            pass
        dropped, self._upkeep_thread.dropped = self._upkeep_thread.dropped, []
        upkeep = Upkeep(more, dropped, self.history.findings.take_new(), self._upkeep_thread.limit_trouble)
        with suppress(HistoryError):
            return replace(upkeep, zone=self.history.zone()) if upkeep.damage else upkeep
        return upkeep

    def finish(self) -> Upkeep:
        """Seals the journal, does all pending upkeep and shrinks the file: for the end of a replay or recalculation."""
        self._upkeep_thread.seal_journal(everything=True)
        upkeep = self.maintain(float("inf"))
        while self._database.sizes()[1]:
            self._database.shrink(4096)
        return upkeep

    def set_aside_after(self, moment: int, state: bytes) -> Path:
        """Moves all that is stamped later into a history in a subfolder, which it returns. Positions go on rising.

        `state` is the engine's state at that moment.
        """
        self._upkeep_thread.seal_journal(everything=True)
        with self._transaction() as snapshot:
            folder = ahead.copy(snapshot, moment, self.folder)
            last_time = ahead.remove(snapshot, moment, state)
        self._last_time = last_time
        self._upkeep_thread.wake()
        return folder

    def start_anew(self) -> Path:
        """After `HistoryUnreadable`: moves the file into a subfolder, which it returns, and starts an empty history.

        The revision carries over, and positions and times go on rising, so the cursors that outputs hold stay valid.
        """
        with self._database.lock:
            self.history.close()
            self.set_aside_as = self._database.set_aside()
            self._layouts.clear()
            self._intake = None
            self._upkeep_thread = UpkeepThread(
                self._database, self._transaction, self.history.findings, self._upkeep_thread.settings
            )
            with self._transaction() as snapshot:
                snapshot.connection.execute(
                    "UPDATE head SET position = ?, last_time = ?", (self._position, self._last_time)
                )
            if self._revision:
                self._current()
        return self.set_aside_as
