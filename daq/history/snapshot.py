"""Reads rows, wherever they are stored, within one transaction."""

from __future__ import annotations

import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np
import structlog

from daq.core.arrays import Ints
from daq.core.block import Block
from daq.core.quality import Reason, bad
from daq.history import journal
from daq.history.chunks import Chunk, from_steps
from daq.history.errors import Corrupt
from daq.history.journal import Axis
from daq.history.layout import BAND, GROUP, Cells, Layout
from daq.history.packing import unpack
from daq.history.parts import LATEST, Level, Part, load_record
from daq.history.records import Damage

_LAYOUTS_KEPT = 3
_AXES_KEPT = 200
_DAMAGE_KEPT = 10_000
_SCANS_AT_ONCE = 2048
_WHOLE_ROW_VALUES = 200_000
_recent_chunks = deque[tuple[int, object, bytes]](maxlen=8)

Place: TypeAlias = tuple[int, int, int, int]
"""The first and last time of some rows, then their first and last position."""
Translation: TypeAlias = Callable[["Snapshot", Layout, Place, tuple[str, ...], bool], tuple[str, ...]]
"""From the tags that are wanted, as results or raw, to the names under which some rows have them."""


class Findings:
    """The damage met so far. Each is logged once."""

    def __init__(self, *, log: bool = True) -> None:
        self._log = log
        self._lock = threading.Lock()
        self._found: dict[Damage, None] = {}
        self._taken = 0

    def add(self, damage: Damage) -> None:
        with self._lock:
            if damage in self._found or len(self._found) >= _DAMAGE_KEPT:
                return
            self._found[damage] = None
        if self._log:
            structlog.get_logger().error("history damaged", what=str(damage))

    def all(self) -> list[Damage]:
        with self._lock:
            return list(self._found)

    def take_new(self) -> list[Damage]:
        with self._lock:
            new = list(self._found)[self._taken :] if len(self._found) > self._taken else []
            self._taken += len(new)
        return new


class Run(NamedTuple):
    """Consecutive rows with one layout: some of a part's, or some of the journal's."""

    layout: int
    axis: Axis
    part: Part | None = None
    first: int = 0
    """The first row's place in the part."""
    sound: bool = True
    """False when the part's times are damaged, so that these are estimates."""

    def __len__(self) -> int:
        return len(self.axis.times)

    def rows(self, start: int, stop: int) -> Run:
        return Run(self.layout, self.axis.rows(slice(start, stop)), self.part, self.first + start, self.sound)

    def during(self, start: int, end: int) -> Run:
        times = self.axis.times
        if start < times[0] and times[-1] <= end:
            return self
        return self.rows(int(times.searchsorted(start, "right")), int(times.searchsorted(end, "right")))

    @property
    def place(self) -> Place:
        times, _, positions = self.axis
        return int(times[0]), int(times[-1]), int(positions[0]), int(positions[-1])

    def after(self, cursor: int) -> Run:
        return self.rows(int(self.axis.positions.searchsorted(cursor, "right")), len(self))


@lru_cache(maxsize=_AXES_KEPT)
def _decoded_axis(key: int, record: object) -> Ints:
    """Every reading of a period needs its times, and pages and outputs come back to the last day again and again."""
    return from_steps(np.frombuffer(unpack(key, record), np.uint8).reshape(8, 3, -1))


def _unpacked(key: int, record: object) -> bytes:
    """The last few are kept, since a long period is read in pieces that seldom end where a part does."""
    for known in tuple(_recent_chunks):
        if known[:2] == (key, record):
            return known[2]
    _recent_chunks.append((key, record, data := unpack(key, record)))
    return data


def axis_of(key: int, record: object) -> Axis:
    """The axis in a part's first record. Raises `Corrupt`."""
    return Axis(*_decoded_axis(key, record).copy())


class Snapshot:
    def __init__(self, connection: sqlite3.Connection, layouts: dict[int, Layout], findings: Findings) -> None:
        self.connection = connection
        self.findings = findings
        self._layouts = layouts
        self.stored_as: Translation = lambda _snapshot, _layout, _place, tags, _raw: tags
        """A reader sets this. Upkeep takes the columns as they are."""

    def head(self) -> tuple[int, int | None]:
        """The last position, and the time of the last row."""
        position, last_time = self.connection.execute("SELECT position, last_time FROM head").fetchone()
        return position, last_time

    def layout(self, number: int) -> Layout | None:
        """None when it is damaged."""
        if (layout := self._layouts.get(number)) is None:
            try:
                layout = Layout.load(self.connection, number)
            except Corrupt:
                self.findings.add(Damage(f"the list of tags number {number}"))
                return None
            if len(self._layouts) >= _LAYOUTS_KEPT:
                self._layouts.clear()
            self._layouts[number] = layout
        return layout

    def find_parts(self, condition: str, *values: int, index: str = "") -> Iterator[Part]:
        table = f"parts INDEXED BY {index}" if index else "parts"
        query = f"SELECT {', '.join(Part._fields)} FROM {table} WHERE ready = 1 AND {condition}"
        for row in self.connection.execute(query, values):
            part = Part._make(row)
            if part.checksum == part.expected_checksum():
                yield part
            else:
                self.findings.add(Damage(f"the description of part {part.id}"))

    def parts(self, level: Level, start: int, end: int = LATEST) -> Iterator[Part]:
        """Those with rows in this period, oldest first."""
        for part in self.find_parts("level = ? AND last_time > ? ORDER BY last_time", level, start):
            if part.first_time > end:
                return
            yield part

    def run_of(self, part: Part) -> Run:
        try:
            return Run(part.layout, axis_of(part.key(0), load_record(self.connection, part.key(0))), part)
        except Corrupt:
            self.findings.add(Damage("the times of the rows", part.first_time, part.last_time))
        count, gaps = np.arange(part.rows), max(part.rows - 1, 1)
        times = part.first_time + count * ((part.last_time - part.first_time) // gaps)
        times[-1] = part.last_time
        positions = part.first_position + count * (part.last_position - part.first_position) // gaps
        return Run(part.layout, Axis(times, np.diff(times, prepend=part.begins), positions), part, sound=False)

    def journal_runs(self, condition: str = "1", *values: int, limit: int = -1) -> Iterator[Run]:
        query = f"SELECT * FROM scans WHERE {condition} ORDER BY position LIMIT {limit}"
        sound = []
        for scan in self.connection.execute(query, values).fetchall():
            if journal.scan_checksum(*scan[:4]) == scan[4]:
                sound.append(scan)
            else:
                self.findings.add(Damage(f"the time of the row at position {scan[0]}"))
        for layout, scans in groupby(sound, key=lambda scan: scan[3]):
            positions, times, spans = np.array(list(scans), np.int64).T[:3].copy()
            run = Run(layout, Axis(times, spans, positions))
            yield from (run.rows(first, first + _SCANS_AT_ONCE) for first in range(0, len(run), _SCANS_AT_ONCE))

    def runs(self, start: int, end: int) -> Iterator[Run]:
        """All the rows of a period, oldest first. No run is empty."""
        for part in self.parts(Level.ROWS, start, end):
            if len(run := self.run_of(part).during(start, end)):
                yield run
        yield from self.journal_runs("time > ? AND time <= ?", start, end)

    def runs_after(self, cursor: int, limit: int = -1) -> Iterator[Run]:
        """The rows appended after a position; `limit` bounds those from the journal."""
        for part in self.find_parts("level = 0 AND last_position > ? ORDER BY last_position", cursor):
            yield self.run_of(part).after(cursor)
        yield from self.journal_runs("position > ?", cursor, limit=limit)

    def chunk(self, part: Part, layout: Layout, group: int) -> Chunk | None:
        """None when it is damaged."""
        cut = layout.cut(group, GROUP)
        try:
            data = _unpacked(key := part.key(group + 1), load_record(self.connection, key))
            return Chunk(data, part.rows, layout.gain[cut], layout.offset[cut])
        except Corrupt:
            self.report_chunk(part, layout, group)
            return None

    def report_chunk(self, part: Part, layout: Layout, group: int) -> None:
        what = ("values", "minute roll-ups", "hour roll-ups")[part.level]
        tags = layout.describe(layout.cut(group, GROUP))
        self.findings.add(Damage(f"the {what} of {tags}", part.first_time, part.last_time))

    def band(self, run: Run, layout: Layout, band: int, columns: list[int]) -> Cells:
        cells, damaged = journal.read(self.connection, layout, run.axis.positions, band, columns)
        # Neighbours make one finding, or a few wiped pages would crowd out all others.
        for rows in np.split(damaged, np.flatnonzero(np.diff(damaged) > 1) + 1) if damaged else ():
            first, last = run.axis.times[rows[[0, -1]]].tolist()
            self.findings.add(Damage(f"the values of {layout.describe(layout.cut(band, BAND))}", first, last))
        return cells

    def block(self, run: Run, tags: tuple[str, ...] | None, raw: bool = False) -> Block:
        """The values of a run; with no `tags`, of all that it has."""
        layout = self.layout(run.layout)
        if tags is None:
            names = tags = () if layout is None else layout.raw_tags if raw else layout.tags
        else:
            names = self.stored_as(self, layout, run.place, tags, raw) if layout and tags and len(run) else tags
        if layout is None or not run.sound:
            return Block.missing(tags, run.axis.times, run.axis.spans, Reason.DAMAGED)
        if run.part is None and names is layout.tags and not raw and 0 < len(run) * len(tags) <= _WHOLE_ROW_VALUES:
            with suppress(Corrupt):  # Band by band, the damage is then found and reported.
                cells = journal.read_whole(self.connection, layout, run.axis.positions)
                return Block(tags, run.axis.times, run.axis.spans, cells.values.T, cells.quality.T)
        shape, picks = (len(tags), len(run)), layout.plan(names, GROUP if run.part else BAND, raw)
        values, quality = np.empty(shape), np.empty(shape, np.uint8)
        if sum(len(pick.targets) for pick in picks) < len(tags):
            values[:], quality[:] = np.nan, bad(Reason.NO_DATA)
        rows = slice(run.first, run.first + len(run))
        for number, columns, places in picks:
            # A slice is several times quicker than a list, and the places rise.
            targets = slice(places[0], places[-1] + 1) if places[-1] - places[0] < len(places) else places
            if run.part is None:
                cells = self.band(run, layout, number, columns)
                values[targets], quality[targets] = cells[:2] if raw else cells[2:]
            elif chunk := self.chunk(run.part, layout, number):
                found = chunk.raw(columns) if raw else chunk.results(columns)
                values[targets], quality[targets] = found[0][:, rows], found[1][:, rows]
            else:
                values[targets], quality[targets] = np.nan, bad(Reason.DAMAGED)
        return Block(tags, run.axis.times, run.axis.spans, values.T, quality.T)
