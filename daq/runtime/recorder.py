"""Commits scans to the history in a thread of its own, so that a slow or full disk never holds up a scan."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from itertools import islice, takewhile

import structlog

from daq.core.block import Block
from daq.core.events import Action, Event
from daq.core.times import DAY, MILLISECOND, iso
from daq.engine.engine import Engine
from daq.history import checkpoints
from daq.history.database import free_bytes
from daq.history.errors import HistoryError, HistoryUnreadable
from daq.history.records import Upkeep
from daq.history.writer import HistoryWriter
from daq.runtime.resume import record_plant

MAX_WAITING_VALUES = 6_000_000
"""While the history cannot be written, this many values wait in memory; beyond that the oldest rows are lost."""
MAX_WAITING_COMMITS = 100_000
_UPKEEP_SECONDS = 0.05
_REST_BEFORE_POLLS = 150 * MILLISECOND
_RETRY_SECONDS = 1
_STALLED_SECONDS = 10
_MOST_COMMITS_TOGETHER = 100
_MOST_VALUES_TOGETHER = 1_000_000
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
    before_gap: tuple[int, bytes] | None = None
    """The time of the last row before a long gap, and the state then. The gap may be a leap that must be undone."""
    stored: asyncio.Event = field(default_factory=asyncio.Event)
    made: float = field(default_factory=lambda: time.monotonic())

    @property
    def size(self) -> int:
        return sum(block.values.size for block in (self.raw, self.results) if block)


class Recorder:
    def __init__(
        self,
        writer: HistoryWriter,
        now: Callable[[], int] = time.time_ns,
        polls_within: Callable[[int], bool] = lambda _: False,
    ) -> None:
        self._writer, self._now, self._polls_within = writer, now, polls_within
        self._thread = ThreadPoolExecutor(1, "history")
        self._waiting: deque[Commit] = deque()
        self._waiting_values = 0
        self._with_state: Commit | None = None
        self._work, self._progress = asyncio.Event(), asyncio.Event()
        self._in_work = 1
        """How many of the first commits may be in the thread's hands."""
        self._failure = self._upkeep_failure = self._limit_trouble = self._damage = ""
        self._upkeep_rests_until = 0.0
        self._damage_until = 0.0
        self._lost_rows = self._put_back_count = 0
        self._in_upkeep, self._upkeep_ended = asyncio.Lock(), False
        self.needs_state = False
        """Rows or states were lost, so the last saved state can no longer be brought up to date."""
        self.commit_seconds = 0.0
        self.free_bytes = float("nan")
        if writer.set_aside_as:
            self.found_damage(f"the history was unreadable and is set aside in {writer.set_aside_as}")

    @property
    def trouble(self) -> str:
        now = time.monotonic()
        if not self._failure and self._waiting and now - self._waiting[0].made > _STALLED_SECONDS:
            return "scans wait for the history: its disk hangs, or another program has locked it"
        losing = "scans are being lost: the history cannot keep up" if self._lost_rows else ""
        damage = self._damage if now < self._damage_until else ""
        return self._failure or losing or self._upkeep_failure or self._limit_trouble or damage

    def put(self, commit: Commit) -> Commit:
        if commit.state and commit.results:
            self._supersede_state(commit)
        self._waiting.append(commit)
        self._waiting_values += commit.size
        if self._waiting_values > MAX_WAITING_VALUES or len(self._waiting) > MAX_WAITING_COMMITS:
            self._shed()
        self._work.set()
        return commit

    def _supersede_state(self, newer: Commit) -> None:
        """A state may be larger than all the rows that wait, so only the newest scan has one, which takes no room."""
        older, self._with_state = self._with_state, newer
        if older and not any(older is commit for commit in islice(self._waiting, self._in_work)):
            older.state = None

    def _shed(self) -> None:
        """Gives up the older rows and states, but no event, action or revision."""
        in_work, rest = list(islice(self._waiting, self._in_work)), list(islice(self._waiting, self._in_work, None))
        for index, commit in enumerate(rest[:-1]):
            if self._waiting_values <= MAX_WAITING_VALUES * 0.9 and index > len(rest) // 10:
                break
            self._waiting_values -= commit.size
            self._lost_rows += len(commit.results or ())
            commit.raw = commit.results = commit.state = None
        kept = (
            commit
            for commit in rest
            if commit.size or commit.events or commit.actions or commit.engine or commit.before_gap
        )
        self._waiting, self.needs_state = deque([*in_work, *kept]), True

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
        more_upkeep = True
        while True:
            # Upkeep takes the interpreter from a poll at each reply, so it rests until that row's commit.
            if not self._waiting and (not more_upkeep or self._polls_within(_REST_BEFORE_POLLS)):
                self._work.clear()
                await self._work.wait()
            if self._waiting:
                await self._commit()
            # Also after a failure, since retention may be able to make room.
            more_upkeep = await self._keep_up()
            if self._failure:
                await asyncio.sleep(_RETRY_SECONDS)

    def _next_commits(self) -> list[Commit]:
        """Scans that have queued up go together, so that a disk slower than the scan does not fall behind for good."""
        first = self._waiting[0]
        most = 1 if self._failure else min(_MOST_COMMITS_TOGETHER, _MOST_VALUES_TOGETHER // max(first.size, 1))
        scans = takewhile(lambda commit: not commit.engine and len(commit.results or ()) <= 1, self._waiting)
        return list(islice(scans, most)) or [first]

    async def _commit(self) -> None:
        commits = self._next_commits()
        self._in_work = len(commits)
        try:
            await asyncio.get_running_loop().run_in_executor(self._thread, self._write, commits)
        except Exception as error:  # Whatever is wrong with the history, polling and alarms must go on.
            self._failure = await self._failed("history cannot be written", error, self._failure)
        else:
            self._written(commits)
        self._in_work = 1

    async def end_upkeep(self) -> None:
        """Before a stop: what a step under way drops must still be journalled, and no further step may start."""
        self._upkeep_ended = True
        async with self._in_upkeep:
            pass

    async def _keep_up(self) -> bool:
        async with self._in_upkeep:
            return not self._upkeep_ended and await self._upkeep_step()

    async def _upkeep_step(self) -> bool:
        if time.monotonic() < self._upkeep_rests_until:
            return False
        try:
            upkeep = await asyncio.get_running_loop().run_in_executor(self._thread, self._maintain)
        except Exception as error:
            known = self._upkeep_failure or self._failure
            self._upkeep_failure = await self._failed("the history's upkeep failed", error, known)
            self._upkeep_rests_until = time.monotonic() + _RETRY_SECONDS
            return False
        if not upkeep.more:
            self._upkeep_failure = ""
        return self._report(upkeep)

    def _write(self, commits: Sequence[Commit]) -> None:
        began, writer = time.monotonic(), self._writer
        with writer.together() if len(commits) > 1 else nullcontext():
            for commit in commits:
                if commit.engine:
                    record_plant(writer, commit.engine)
                    self._give_cursors(commit.engine)
                if commit.before_gap:
                    checkpoints.add(writer.store, writer.history, *commit.before_gap)
                writer.append(commit.raw, commit.results, commit.events, commit.actions, state=commit.state)
        self.commit_seconds = time.monotonic() - began
        for commit in commits:
            if commit.state and commit.results:
                with suppress(Exception):  # The commit stands and must not be repeated. The next state is as good.
                    checkpoints.keep(writer.store, writer.history, int(commit.results.times[-1]), commit.state)

    def _give_cursors(self, engine: Engine) -> None:
        """Retention says what it drops ahead of a cursor, so a database needs one before it has ever been reached."""
        for name, settings in engine.plant.settings.outputs.items():
            if settings.follows_history and self._writer.cursors.get(name) is None:
                self._writer.cursors.set(name, 0)

    def _maintain(self) -> Upkeep:
        with suppress(OSError):
            self.free_bytes = free_bytes(self._writer.folder)
        upkeep = self._writer.maintain(_UPKEEP_SECONDS)
        for dropped in upkeep.dropped:
            # They can be as large as the rows, and would otherwise be made room for with more rows.
            with suppress(HistoryError):
                checkpoints.forget(self._writer.store, dropped.start - DAY, dropped.end - DAY)
        return upkeep

    def _written(self, commits: Sequence[Commit]) -> None:
        for commit in commits:
            self._waiting.popleft()
            self._waiting_values -= commit.size
            commit.state = None
            commit.stored.set()
        self._progress.set()
        self._progress = asyncio.Event()
        if self._writer.put_back_count > self._put_back_count:
            self._put_back_count = self._writer.put_back_count
            self.found_damage(f"the history was deleted or moved, and has been put back in {self._writer.folder}")
        if self._failure:
            self._failure, self._upkeep_rests_until = "", 0.0
            log.info("history written again")
        if self._lost_rows and self._waiting_values < MAX_WAITING_VALUES / 2:
            lost, self._lost_rows = self._lost_rows, 0
            self._note("lost", rows=lost)
            self._raise_for_a_while(f"scans were lost before they could be stored: {lost:,}")

    async def _failed(self, message: str, error: Exception, known: str) -> str:
        """Returns the cause. A lasting fault, which has a `known` cause, is logged once."""
        expected = isinstance(error, HistoryError | OSError)
        cause = str(error) if expected else f"internal error: {error!r}"
        if not known:
            log.error(message, cause=cause, exc_info=None if expected else error)
        if isinstance(error, HistoryUnreadable):
            before = self._writer.set_aside_as
            with suppress(HistoryError, OSError):
                await asyncio.get_running_loop().run_in_executor(self._thread, self._writer.start_anew)
            if self._writer.set_aside_as != before:
                self.found_damage(f"the history was unreadable and is set aside in {self._writer.set_aside_as}")
                self.needs_state = True
        return cause

    def _report(self, upkeep: Upkeep) -> bool:
        for dropped in upkeep.dropped:
            period = {"start": iso(dropped.start), "end": iso(dropped.end)}
            self._note("dropped", what=dropped.what, reason=dropped.reason, unsent=dict(dropped.unsent), **period)
        for damage in upkeep.damage:
            self.found_damage(f"the history is damaged: {damage.in_words(upkeep.zone)}")
        if upkeep.limit_trouble and upkeep.limit_trouble != self._limit_trouble:
            self._note("trouble", cause=upkeep.limit_trouble)
        self._limit_trouble = upkeep.limit_trouble
        return upkeep.more

    def found_damage(self, message: str) -> None:
        self._raise_for_a_while(message)
        self._note("trouble", cause=message)

    def _raise_for_a_while(self, message: str) -> None:
        self._damage, self._damage_until = message, time.monotonic() + _DAMAGE_ALARM_SECONDS

    def _note(self, subject: str, **details: object) -> None:
        routine = subject == "dropped" and not details["unsent"]
        (log.info if routine else log.warning)(f"history {subject}", **details)
        self.put(Commit(events=[Event(self._now() // 10**6 * 10**6, "history", subject, details)]))

    def close(self) -> None:
        """Call this after `run` has been cancelled. It waits for a write that is under way."""
        self._thread.shutdown()
        if self._waiting:
            log.error("scans not stored at shutdown", count=len(self._waiting), cause=self._failure)
