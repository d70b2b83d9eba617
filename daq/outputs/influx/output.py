"""Follows the history from a stored cursor, which moves only past what the server has answered for."""

import asyncio
import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import structlog

from daq.core.times import SECOND, iso
from daq.history import History, HistoryError
from daq.live import LivePlant
from daq.outputs.base import BaseOutput, tls_context, wake_on_commits
from daq.outputs.influx.delivery import Delivery, Refusal
from daq.outputs.influx.lines import RowLines, event_lines, probe_line
from daq.outputs.influx.routes import Route, Write
from daq.outputs.influx.settings import InfluxSettings
from daq.outputs.selection import Selection

log = structlog.get_logger()

_VALUES_AT_ONCE = 60_000
_SAVE_SECONDS = 5
"""Saving the cursor waits for the disk, and what a crash sends twice overwrites itself."""
_QUIET_SECONDS = 3600
_LARGEST_REFUSED_FILE = 1_000_000


class _Batch(NamedTuple):
    rows: bytes
    in_order: bytes
    cursor: int
    more: bool
    age: float


class InfluxOutput(BaseOutput):
    def __init__(self, name: str, settings: InfluxSettings) -> None:
        super().__init__(name, settings)
        self._settings = settings
        self._route = Route(settings)
        self.secrets += [self._route.credentials, urlsplit(settings.url).path]
        self._selection = Selection(settings.tags)
        self._lines: RowLines | None = None
        self._revision: int | None = None
        # A thread of its own, so that a backlog neither waits for the shared ones nor holds them up.
        self._reader = ThreadPoolExecutor(1, f"output {name}")
        self._waiting_since: float | None = None
        self._cursor = self._saved = 0
        self._saved_at = self._refused_at = -math.inf

    @property
    def backlog(self) -> float:
        return 0.0 if self._waiting_since is None else time.monotonic() - self._waiting_since

    async def serve(self, live: LivePlant) -> None:
        self._waiting_since = self._waiting_since or time.monotonic()
        self._lines = None
        self._saved = (await asyncio.to_thread(live.history.cursors)).get(self.name, 0)
        self._cursor = self._cursor or self._saved
        try:
            tls = await tls_context(live, self._settings.ca_file)
            async with self._route.open(tls) as write, asyncio.TaskGroup() as tasks:
                tasks.create_task(wake_on_commits(live, self.wake))
                await self._follow(live, write, tasks)
        finally:
            await self._save(live)

    async def _follow(self, live: LivePlant, write: Write, tasks: asyncio.TaskGroup) -> None:
        delivery = Delivery(lambda: probe_line(live.engine.plant.site.name, self.name, live.now()))
        ahead: asyncio.Task[_Batch] | None = None
        while True:
            batch = await (ahead or self._next(live, self._cursor))
            # The next batch is read and formatted while the server works on this one.
            ahead = tasks.create_task(self._next(live, batch.cursor)) if batch.more else None
            self._waiting_since = time.monotonic() - batch.age
            delivery.load(batch.rows, batch.in_order)
            if delivery:
                await self._deliver(live, delivery, write)
            self._cursor = batch.cursor
            if self.finishing or time.monotonic() - self._saved_at >= _SAVE_SECONDS:
                await self._save(live)
            if not batch.more and not self.wake.is_set():
                self._waiting_since = None
                self.settle()
                await self.wake.wait()

    async def _next(self, live: LivePlant, cursor: int) -> _Batch:
        self.wake.clear()
        loop, site = asyncio.get_running_loop(), live.engine.plant.site.name
        return await loop.run_in_executor(self._reader, self._read, live.history, site, cursor)

    def _read(self, history: History, site: str, cursor: int) -> _Batch:
        changes = history.changes(cursor, _VALUES_AT_ONCE)
        rows, in_order = b"", event_lines(site, [*changes.actions, *changes.events])
        if len(changes.rows):
            if self._lines is None or (self._lines.tags, self._revision) != (changes.rows.tags, changes.revision):
                # A backlog goes out as its own plant described it: what is a number now may have been a text then.
                infos = history.tags(changes.revision)
                if not infos.keys() >= set(changes.rows.tags):
                    infos = history.tags() | infos
                self._lines = RowLines(site, changes.rows.tags, infos, self._selection)
                self._revision = changes.revision
            rows = self._lines.by_row_time(changes.rows)
            in_order += self._lines.by_source_time(changes.rows, changes.corrected)
        age = history.backlog(cursor).age / SECOND if changes.more or len(changes.rows) > 1 else 0.0
        return _Batch(rows, in_order, changes.cursor, changes.more, age)

    async def _deliver(self, live: LivePlant, delivery: Delivery, write: Write) -> None:
        while delivery:
            try:
                await delivery.send(write, at_once=bool(self.online))
            except Exception as error:
                await self._save(live)
                await self.back_off(error)
        refusals, delivery.refusals = delivery.refusals, []
        if refusals:
            await self._set_aside(live, refusals)
        if delivery.accepted:
            self.succeeded()
        else:
            self.failed(f"every line is refused: {refusals[-1].reason}")

    async def _set_aside(self, live: LivePlant, refusals: list[Refusal]) -> None:
        count, path = sum(refusal.number for refusal in refusals), live.folder / f"refused-{self.name}.txt"
        self.refused += count
        if time.monotonic() - self._refused_at > _QUIET_SECONDS:
            cause = self.safe(refusals[0].reason)
            log.warning("the database refuses some lines", output=self.name, lines=count, cause=cause, see=str(path))
        self._refused_at, now = time.monotonic(), iso(live.now())
        text = b"".join(
            f"# {now}: {number} refused: {self.safe(reason)}\n".encode() + lines for number, reason, lines in refusals
        )
        await asyncio.to_thread(_append, path, text)

    async def _save(self, live: LivePlant) -> None:
        if (cursor := self._cursor) != self._saved:
            self._saved_at = time.monotonic()
            # On a full disk the cursor goes on in memory. The history raises that alarm itself.
            with suppress(HistoryError):
                await asyncio.to_thread(live.cursors.set, self.name, cursor)
                self._saved = cursor


def _append(path: Path, text: bytes) -> None:
    with suppress(OSError):
        if path.exists() and path.stat().st_size > _LARGEST_REFUSED_FILE:
            path.replace(path.with_suffix(".old.txt"))
        with path.open("ab") as file:
            file.write(text)
