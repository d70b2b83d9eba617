"""The scan: close a row, compute it, commit it, tell the listeners. This is the `LivePlant`."""

import asyncio
import math
import time
from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import structlog

from daq.core.block import Block, positions
from daq.core.driver import Readings
from daq.core.events import Action, Event
from daq.core.quality import GOOD, Reason, bad, is_good, uncertain
from daq.core.times import DAY, EARLIEST_POSSIBLE, SECOND
from daq.engine.engine import Engine
from daq.engine.facts import NOTES
from daq.history.errors import HistoryError
from daq.history.writer import HistoryWriter
from daq.live import Listener, NotStored
from daq.runtime import systemd
from daq.runtime.clock import ScanClock, Tick
from daq.runtime.delivery import Delivery
from daq.runtime.polling import Acquisition
from daq.runtime.recorder import Commit, Recorder
from daq.runtime.tasks import sleep_until
from daq.runtime.worker import Worker

T = TypeVar("T")

_TIME_BETWEEN_STATES = 60 * SECOND
_STATE_BYTES_A_SECOND = 20_000
"""A large state is saved less often. The rows since are its changes, and a restart computes them again."""
_LONGEST_BETWEEN_STATES = 3600 * SECOND
_FINE_WAIT_SECONDS = 1.0
"""A longer wait can be cut short by a change of the scan."""
_ACTION_SECONDS = 5
_MOST_EVENTS_LOGGED = 20
_CLOCK_TROUBLE = "the system clock is impossible, has leapt or is behind the history, so readings are marked uncertain"

log = structlog.get_logger()


def _was_live(writer: HistoryWriter) -> bool:
    with suppress(HistoryError):
        return bool(writer.history.events(EARLIEST_POSSIBLE, kind="daemon", latest=1))
    return False


class Scanner:
    recorded = False

    def __init__(
        self,
        engine: Engine,
        writer: HistoryWriter,
    ) -> None:
        self.engine = engine
        self.folder: Path = writer.folder
        self.history, self.store, self.cursors = writer.history, writer.store, writer.cursors
        self.latest, self.latest_raw = Block.empty(engine.tags), Block.empty(engine.raw_tags)
        self.texts: dict[str, str] = {}
        self.reload_refusal = ""
        self.actions_taken = 0
        scan, wall = engine.plant.settings.scan, self.wall_clock()
        self.clock = ScanClock(scan, time.monotonic_ns(), wall, writer.last_time, _was_live(writer))
        self.stamping = asyncio.Lock()
        """While another holds it, no row or action is stamped."""
        self._rescheduled = asyncio.Event()
        self._between_states = _TIME_BETWEEN_STATES
        self.acquisition = Acquisition(self.clock)
        self.recorder = Recorder(writer, self.now, self.acquisition.polls_within)
        self.delivery, self.worker = Delivery(), Worker()
        self._listeners: dict[object, Listener] = {}
        self._scanned = asyncio.Event()
        self._scanned_at = self._state_saved_at = time.monotonic_ns()
        self._scan_seconds = math.nan
        self._overruns = 0
        self._clock_doubtful = self._overrunning = False

    @staticmethod
    def wall_clock() -> int:
        return time.time_ns()

    def now(self) -> int:
        return self.clock.now(time.monotonic_ns())

    @property
    def scanning(self) -> bool:
        return time.monotonic_ns() - self._scanned_at < 2 * self.clock.scan + 2 * SECOND

    @property
    def troubles(self) -> Mapping[str, str]:
        found = {name: running.trouble for name, running in self.delivery.outputs.items()}
        found |= {"reload": self.reload_refusal, "history": self.recorder.trouble}
        found["clock"] = _CLOCK_TROUBLE if self._clock_doubtful else ""
        return {subject: trouble for subject, trouble in found.items() if trouble}

    def cause(self, tag: str) -> str:
        column = positions(self.engine.raw_tags).get(tag)
        return "" if column is None else self.acquisition.cause(column)

    def listen(self, listener: Listener) -> Callable[[], None]:
        def end() -> None:
            self._listeners.pop(end, None)

        self._listeners[end] = listener
        return end

    async def committed(self) -> None:
        await self.recorder.committed()

    async def next_scan(self) -> None:
        await self._scanned.wait()

    async def in_worker(self, function: Callable[..., T], *arguments: Any) -> T:
        return await self.worker.call(function, *arguments)

    async def submit(
        self, kind: str, target: str, by: str, comment: str = "", details: Mapping[str, Any] | None = None
    ) -> Sequence[Event]:
        async with self.stamping:
            action = Action(self.clock.action_time(time.monotonic_ns()), kind, target, by, comment, details or {})
        self.engine.check(action)
        _, events = self.engine.step(Block.empty(self.engine.raw_tags), [action])
        commit = self.recorder.put(Commit(events=events, actions=[action]))
        self.actions_taken += 1
        log.info("action", action=kind, target=target, by=by)
        try:
            await asyncio.wait_for(commit.stored.wait(), _ACTION_SECONDS)
        except TimeoutError:
            raise NotStored(
                f"it took effect but is not on disk yet: {self.recorder.trouble or 'the disk is slow'}"
            ) from None
        finally:
            self.announce(events)
        return events

    def switch_to(self, engine: Engine, happening: str, unchanged_sources: Container[str] = ()) -> None:
        """Makes this the running plant, between two scans. It takes over the state of the one before."""
        state = self.engine.save()
        if engine is not self.engine:
            engine.restore(state)
        self.engine = engine
        if (scan := engine.plant.settings.scan) != self.clock.scan:
            self._scanned_at = time.monotonic_ns()
            self.clock.change_scan(scan, self._scanned_at)
            self._rescheduled.set()
        self.latest, self.latest_raw = self.latest.select(engine.tags), self.latest_raw.select(engine.raw_tags)
        self.acquisition.follow(engine.plant, unchanged_sources)
        for note in engine.facts[NOTES]:
            log.warning("stow is not fully supervised", cause=str(note))
        self.note(happening, engine=engine, state=state)
        self._saved(state, time.monotonic_ns())

    def go_back(self, engine: Engine, last_time: int | None) -> None:
        """Goes on by the system clock, with an engine of the same plant that stands at the history's new end."""
        self.engine, self.latest, self.latest_raw = engine, Block.empty(engine.tags), Block.empty(engine.raw_tags)
        self.clock.go_back(time.monotonic_ns(), self.wall_clock(), last_time)
        self._rescheduled.set()

    def note(self, happening: str, *, engine: Engine | None = None, state: bytes | None = None, **details: Any) -> None:
        event = Event(self.clock.action_time(time.monotonic_ns()), "daemon", happening, details)
        self.recorder.put(Commit(events=[event], engine=engine, state=state))
        self.announce([event])

    async def run(self) -> None:
        self._scanned_at = time.monotonic_ns()
        pause = systemd.watchdog_pause()
        while True:
            # A scan may be slower than the watchdog. Until the next is due, the one before has completed.
            left = (self.clock.deadline - time.monotonic_ns()) / SECOND
            if left > _FINE_WAIT_SECONDS:
                self._rescheduled.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout(min(left - _FINE_WAIT_SECONDS / 2, pause / SECOND if pause else left)):
                        await self._rescheduled.wait()
                systemd.notify("WATCHDOG=1")
                continue
            await sleep_until(self.clock.deadline)
            await self.acquisition.wait_for_delayed_polls()
            async with self.stamping:
                if (now := time.monotonic_ns()) >= self.clock.deadline:
                    self._scan(self.clock.tick(now, self.wall_clock()))

    def _scan(self, tick: Tick) -> None:
        began = time.monotonic_ns()
        events = self._watch_clock(tick) + self._changed_texts(tick.time)
        values, quality = self.acquisition.take_row(self._own_readings(tick))
        if tick.doubtful:
            quality[is_good(quality)] |= uncertain(Reason.CLOCK)
        raw = Block(self.engine.raw_tags, np.array([tick.time]), np.array([tick.span]), values, quality)
        if (last_time := self.engine.last_time) is not None and tick.time - last_time > DAY:
            self.recorder.put(Commit(before_gap=(last_time, self.engine.save())))
        results, computed = self.engine.step(raw)
        self.latest, self.latest_raw, self._scanned_at = results, raw, began
        self.announce(events := events + computed)
        self.recorder.put(Commit(raw, results, events, state=self._state_if_due(began)))
        self._scan_seconds = (time.monotonic_ns() - began) / SECOND + self.recorder.commit_seconds
        self._scanned.set()
        self._scanned = asyncio.Event()
        systemd.notify("WATCHDOG=1")

    def _state_if_due(self, now: int) -> bytes | None:
        if now - self._state_saved_at < self._between_states and not self.recorder.needs_state:
            return None
        self.recorder.needs_state = False
        self._saved(state := self.engine.save(), now)
        return state

    def _saved(self, state: bytes, now: int) -> None:
        paced = len(state) * SECOND // _STATE_BYTES_A_SECOND
        self._state_saved_at, self._between_states = now, min(max(paced, _TIME_BETWEEN_STATES), _LONGEST_BETWEEN_STATES)

    def _watch_clock(self, tick: Tick) -> list[Event]:
        if tick.missed and not self._overrunning:
            log.warning("scan overrun", missed=tick.missed)
        if tick.doubtful and not self._clock_doubtful:
            log.error(_CLOCK_TROUBLE)
        self._overruns += tick.missed
        self._overrunning, self._clock_doubtful = bool(tick.missed), tick.doubtful
        return [Event(tick.time, "daemon", "clock-step", {"seconds": tick.step / SECOND})] if tick.step else []

    def _changed_texts(self, moment: int) -> list[Event]:
        before, self.texts = self.texts, dict(self.acquisition.texts())
        return [
            Event(moment, "text", tag, {"value": text}) for tag, text in self.texts.items() if before.get(tag) != text
        ]

    def _own_readings(self, tick: Tick) -> Readings:
        own: dict[str, float | None] = {
            "daq.scan_time": round(self._scan_seconds, 4),
            "daq.overruns": self._overruns,
            "daq.disk_free": round(self.recorder.free_bytes / 1e9, 2),
            "daq.history_fault": bool(self.recorder.trouble),
            "daq.clock_step": tick.step / SECOND,
            "daq.clock_doubt": tick.doubt / SECOND,
            "daq.reload_refused": bool(self.reload_refusal),
        }
        for name, running in self.delivery.outputs.items():
            own |= {f"daq.{name}.online": running.online, f"daq.{name}.backlog": running.output.backlog}
        own |= {f"daq.{name}.overruns": poller.overruns for name, poller in self.acquisition.pollers.items()}
        tags = self.engine.raw_tags[self.acquisition.width :]
        readings, values = Readings(len(tags)), np.array([own.get(tag) for tag in tags], np.float64)
        readings.put(slice(None), values, np.where(np.isnan(values), bad(Reason.NO_DATA), np.uint8(GOOD)))
        return readings

    def announce(self, events: Sequence[Event]) -> None:
        for key, listener in list(self._listeners.items()):
            try:
                listener(events)
            except Exception:  # It would otherwise fail at every scan, and take the scan with it.
                log.exception("a listener failed and is dropped")
                self._listeners.pop(key, None)
        for event in events[:_MOST_EVENTS_LOGGED]:
            shown = {key: event.details[key] for key in ("state", "priority", "seconds") if key in event.details}
            (log.warning if event.details.get("annunciation") else log.info)(f"{event.kind} {event.subject}", **shown)
        if len(events) > _MOST_EVENTS_LOGGED:
            log.warning("more events; see daq events", count=len(events) - _MOST_EVENTS_LOGGED)
