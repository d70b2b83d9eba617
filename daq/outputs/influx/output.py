"""Follows the history from a stored cursor, which moves only past what the server has answered for.

Lines that no earlier line shares a series and a time with go out at once, in many requests. A line that may overwrite
another goes out only after the server has answered for all before it.
"""

import asyncio
import math
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias
from urllib.parse import urlsplit

import structlog

from daq.core.times import SECOND, iso
from daq.history import History, HistoryError
from daq.live import LivePlant
from daq.outputs.base import BaseOutput, tls_context, wake_on_commits
from daq.outputs.influx.delivery import LARGEST_BODY, Delivery, Parcel, Refusal
from daq.outputs.influx.lines import RowLines, event_lines, probe_line
from daq.outputs.influx.routes import Route
from daq.outputs.influx.settings import InfluxSettings
from daq.outputs.influx.window import Window
from daq.outputs.selection import Selection

log = structlog.get_logger()

_VALUES_AT_ONCE = 60_000
_BATCHES_AHEAD = 20
_SAVE_SECONDS = 5
"""Saving the cursor waits for the disk, and what a crash sends twice overwrites itself."""
_QUIET_SECONDS = 3600
_LARGEST_REFUSED_FILE = 1_000_000


class _Batch(NamedTuple):
    in_order: bytes
    overwrites: bool
    """Whether even its lines in any order must wait for the batches before it."""
    cursor: int
    more: bool
    waiting_since: float


_UnderWay: TypeAlias = asyncio.Queue[tuple[_Batch, list[asyncio.Task[Parcel]]]]


class InfluxOutput(BaseOutput):
    def __init__(self, name: str, settings: InfluxSettings) -> None:
        super().__init__(name, settings)
        self._settings = settings
        self._route = Route(settings)
        self.secrets += [self._route.credentials, urlsplit(settings.url).path]
        self._selection = Selection(settings.tags)
        self._lines: RowLines | None = None
        self._revision: int | None = None
        self._newest_row = self._repeated = 0
        """Of the last batch with rows: its last time, and the bytes of its lines that may overwrite others."""
        self._unanswered = deque[_Batch]()
        self._reading = False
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
        self._unanswered.clear()
        self._saved = (await asyncio.to_thread(live.history.cursors)).get(self.name, 0)
        self._cursor = self._cursor or self._saved
        try:
            tls = await tls_context(live.engine.plant, self._settings.ca_file)
            async with self._route.open(tls) as write, asyncio.TaskGroup() as tasks:
                tasks.create_task(wake_on_commits(live, self.wake))
                delivery = Delivery(
                    write,
                    Window(self._settings.timeout / SECOND),
                    lambda: probe_line(live.engine.plant.site.name, self.name, live.now()),
                    lambda error: self._save_and_back_off(live, error),
                )
                under_way: _UnderWay = asyncio.Queue(_BATCHES_AHEAD)
                tasks.create_task(self._complete(live, delivery, under_way))
                await self._begin(live, delivery, under_way, tasks)
        finally:
            await self._save(live)

    async def _begin(self, live: LivePlant, delivery: Delivery, under_way: _UnderWay, tasks: asyncio.TaskGroup) -> None:
        """Reads batch after batch, and starts the requests whose order does not matter."""
        loop, cursor = asyncio.get_running_loop(), self._cursor
        while True:
            self.wake.clear()
            self._reading, site = True, live.engine.plant.site.name
            lines, batch = await loop.run_in_executor(self._reader, self._read, live.history, site, cursor)
            self._reading, cursor = False, batch.cursor
            self._unanswered.append(batch)
            self._waiting_since = self._unanswered[0].waiting_since
            if batch.overwrites:
                await under_way.join()
            await under_way.put((batch, await delivery.in_any_order(lines, tasks)))
            del lines
            if not batch.more:
                await self.wake.wait()

    async def _complete(self, live: LivePlant, delivery: Delivery, under_way: _UnderWay) -> None:
        """Takes the batches in their order: waits for their requests, sends their other lines, and moves the cursor."""
        while True:
            # Several at a time, so that a server that is slow to answer is waited for once.
            taken = [await under_way.get(), *(under_way.get_nowait() for _ in range(under_way.qsize()))]
            parcels = [await request for _, requests in taken for request in requests]
            if lines := b"".join(batch.in_order for batch, _ in taken):
                parcels.append(await delivery.in_order(lines))
            await self._account_for(live, parcels)
            for _ in taken:
                last = self._unanswered.popleft()
                under_way.task_done()
            self._cursor = last.cursor
            if self.finishing or time.monotonic() - self._saved_at >= _SAVE_SECONDS:
                await self._save(live)
            if self._unanswered:
                self._waiting_since = self._unanswered[0].waiting_since
            elif not (last.more or self._reading or self.wake.is_set()):
                self._waiting_since = None
                self.settle()

    def _read(self, history: History, site: str, cursor: int) -> tuple[bytes, _Batch]:
        """The lines that can go in any order, and the rest of the batch."""
        changes = history.changes(cursor, _VALUES_AT_ONCE)
        rows, lines, overwrites = changes.rows, b"", False
        in_order = event_lines(site, [*changes.actions, *changes.events])
        if len(rows):
            overwrites = int(rows.times[0]) <= self._newest_row
            if self._lines is None or (self._lines.tags, self._revision) != (rows.tags, changes.revision):
                # A backlog goes out as its own plant described it: what is a number now may have been a text then.
                infos = history.tags(changes.revision)
                if not infos.keys() >= set(rows.tags):
                    infos = history.tags() | infos
                self._lines = RowLines(site, rows.tags, infos, self._selection)
                self._revision, overwrites = changes.revision, True
            # After a source's clock has stepped back, all its lines seem to overwrite. One wait ends that.
            if overwrites := overwrites or self._repeated > LARGEST_BODY // 4:
                self._lines.forget_stamps()
            first, again = self._lines.by_source_time(rows, changes.corrected)
            lines, in_order = self._lines.by_row_time(rows) + first, in_order + again
            self._newest_row, self._repeated = int(rows.times[-1]), len(again)
        age = history.backlog(cursor).age / SECOND if changes.more or len(rows) > 1 else 0.0
        return lines, _Batch(in_order, overwrites, changes.cursor, changes.more, time.monotonic() - age)

    async def _save_and_back_off(self, live: LivePlant, error: Exception) -> None:
        await self._save(live)
        await self.back_off(error)

    async def _account_for(self, live: LivePlant, parcels: list[Parcel]) -> None:
        if refusals := [refusal for parcel in parcels for refusal in parcel.refusals]:
            await self._set_aside(live, refusals)
        if any(parcel.accepted for parcel in parcels):
            self.succeeded()
        elif refusals:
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
