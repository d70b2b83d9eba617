"""Commits scans to the history in a thread of its own, so that a slow or full disk never holds up a scan."""

import asyncio
import shutil
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field

import structlog

from daq.core.block import Block
from daq.core.events import Action, Event
from daq.core.times import iso
from daq.engine.engine import Engine
from daq.history import checkpoints
from daq.history.errors import HistoryError, HistoryUnreadable
from daq.history.records import Upkeep
from daq.history.writer import HistoryWriter
from daq.runtime.resume import record_plant

MAX_WAITING_VALUES = 6_000_000
"""While the history cannot be written, this many values wait in memory; beyond that the oldest rows are lost."""
MAX_WAITING_COMMITS = 100_000
_UPKEEP_SECONDS = 0.05
_RETRY_SECONDS = 1
_DAMAGE_ALARM_SECONDS = 3600

log = structlog.get_logger()


@dataclass
class Commit:
    raw: Block | None = None
    results: Block | None = None
    events: Sequence[Event] = ()
    actions: Sequence[Action] = ()
    state: bytes | None = None
    engine: Engine | None = None
    """A new revision of the plant, which starts with this commit."""
    stored: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def size(self) -> int:
        return sum(block.values.size for block in (self.raw, self.results) if block) + len(self.state or b"") // 8


class Recorder:
    def __init__(self, writer: HistoryWriter) -> None:
        self._writer = writer
        self._thread = ThreadPoolExecutor(1, "history")
        self._waiting: deque[Commit] = deque()
        self._waiting_values = 0
        self._work, self._progress = asyncio.Event(), asyncio.Event()
        self._failure = self._damage = ""
        self._damage_until = 0.0
        self._lost_rows = 0
        self.needs_state = False
        """Rows or states were lost, so the last saved state can no longer be brought up to date."""
        self.commit_seconds = 0.0
        self.free_bytes = float("nan")
        if writer.set_aside_as:
            self._found_damage(f"the history was unreadable and is set aside in {writer.set_aside_as}")

    @property
    def trouble(self) -> str:
        return self._failure or (self._damage if time.monotonic() < self._damage_until else "")

    def put(self, commit: Commit) -> Commit:
        self._waiting.append(commit)
        self._waiting_values += commit.size
        if self._waiting_values > MAX_WAITING_VALUES or len(self._waiting) > MAX_WAITING_COMMITS:
            self._shed()
        self._work.set()
        return commit

    def _shed(self) -> None:
        """Gives up the older rows and states, but no event, action or revision. The first commit may be in work."""
        first, *rest = self._waiting
        for index, commit in enumerate(rest[:-1]):
            if self._waiting_values <= MAX_WAITING_VALUES * 0.9 and index > len(rest) // 10:
                break
            self._waiting_values -= commit.size
            self._lost_rows += len(commit.results or ())
            commit.raw = commit.results = commit.state = None
        kept = (commit for commit in rest if commit.size or commit.events or commit.actions or commit.engine)
        self._waiting, self.needs_state = deque([first, *kept]), True

    @property
    def idle(self) -> bool:
        return not self._waiting

    async def between_commits(self, change: Callable[[HistoryWriter], None]) -> None:
        await asyncio.get_running_loop().run_in_executor(self._thread, change, self._writer)

    async def committed(self) -> None:
        await self._progress.wait()

    async def drained(self) -> None:
        while self._waiting:
            await self.committed()

    async def run(self) -> None:
        loop, more_upkeep = asyncio.get_running_loop(), True
        while True:
            if not self._waiting and not more_upkeep:
                self._work.clear()
                await self._work.wait()
            try:
                if self._waiting:
                    await loop.run_in_executor(self._thread, self._write, self._waiting[0])
                    self._written()
                if not self._waiting:
                    more_upkeep = self._report(await loop.run_in_executor(self._thread, self._maintain))
            except HistoryError as error:
                more_upkeep = False
                await self._failed(error)

    def _write(self, commit: Commit) -> None:
        began = time.monotonic()
        if commit.engine:
            record_plant(self._writer, commit.engine)
        self._writer.append(commit.raw, commit.results, commit.events, commit.actions, state=commit.state)
        self.commit_seconds = time.monotonic() - began
        if commit.state and commit.results:
            with suppress(HistoryError):  # The commit stands, and the next state is as good.
                checkpoints.keep(self._writer.store, self._writer.history, int(commit.results.times[-1]), commit.state)

    def _maintain(self) -> Upkeep:
        with suppress(OSError):
            self.free_bytes = shutil.disk_usage(self._writer.folder).free
        return self._writer.maintain(_UPKEEP_SECONDS)

    def _written(self) -> None:
        commit = self._waiting.popleft()
        self._waiting_values -= commit.size
        commit.stored.set()
        self._progress.set()
        self._progress = asyncio.Event()
        if self._waiting:
            return
        if self._failure:
            self._failure = ""
            log.info("history written again")
        if self._lost_rows:
            self._note("lost", rows=self._lost_rows)
            self._lost_rows = 0

    async def _failed(self, error: HistoryError) -> None:
        if str(error) != self._failure:
            log.error("history cannot be written", cause=str(error))
        self._failure = str(error)
        loop = asyncio.get_running_loop()
        with suppress(HistoryError, OSError):
            if isinstance(error, HistoryUnreadable):
                folder = await loop.run_in_executor(self._thread, self._writer.start_anew)
                self._found_damage(f"the history was unreadable and is set aside in {folder}")
                self.needs_state = True
            else:  # Retention may be able to make room.
                self._report(await loop.run_in_executor(self._thread, self._maintain))
        await asyncio.sleep(_RETRY_SECONDS)

    def _report(self, upkeep: Upkeep) -> bool:
        for dropped in upkeep.dropped:
            period = {"start": iso(dropped.start), "end": iso(dropped.end)}
            self._note("dropped", what=dropped.what, reason=dropped.reason, unsent=dict(dropped.unsent), **period)
        for damage in upkeep.damage:
            self._found_damage(f"the history is damaged: {damage}")
        if upkeep.over_limit and not self.trouble:
            self._found_damage("the history is over its size limit, and all that is left is protected or too new")
        return upkeep.more

    def _found_damage(self, message: str) -> None:
        self._damage, self._damage_until = message, time.monotonic() + _DAMAGE_ALARM_SECONDS
        self._note("trouble", cause=message)

    def _note(self, subject: str, **details: object) -> None:
        routine = subject == "dropped" and not details["unsent"]
        (log.info if routine else log.warning)(f"history {subject}", **details)
        self.put(Commit(events=[Event(time.time_ns() // 10**6 * 10**6, "history", subject, details)]))

    def close(self) -> None:
        """After `run` has been cancelled. It waits for a write that is under way."""
        self._thread.shutdown()
        if self._waiting:
            log.error("scans not stored at shutdown", count=len(self._waiting), cause=self._failure)
