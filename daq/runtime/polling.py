"""Polls each source in a task of its own, and gathers their latest readings into rows."""

import asyncio
import time
from collections.abc import Container, Mapping

import numpy as np
import structlog

from daq.config.plant import Plant
from daq.core.arrays import Floats, Qualities
from daq.core.driver import Readings, Source
from daq.core.quality import HELD, Reason, is_bad
from daq.core.times import MILLISECOND, SECOND
from daq.runtime.clock import ScanClock
from daq.runtime.tasks import sleep_until, stop

_LEAD_MARGIN = 25 * MILLISECOND
_LONGEST_GRACE = 250 * MILLISECOND
_CLOSE_SECONDS = 4
_SECONDS_AFTER_A_CRASH = 5

log = structlog.get_logger()


class Poller:
    """Starts each poll just early enough to end before its row closes, so that readings are as fresh as they can be."""

    def __init__(self, name: str, plant: Plant) -> None:
        self.name, self.plan = name, plant.sources[name]
        self.readings = Readings(len(self.plan.points))
        self.overruns = 0
        self.lead = 0
        """How long before it is due a poll starts."""
        self.awaited: tuple[int, asyncio.Future[None]] | None = None
        """When the next poll is due, and its end. None for one that has too little time."""
        self._interval = plant.intervals[name]
        self._crash = ""

    def inherit(self, old: "Poller") -> None:
        """Holds the readings of points that are still read from the same place, while the link opens again."""
        if old.plan.address != self.plan.address:
            return
        columns = {(point.tag, point.address): column for column, point in enumerate(old.plan.points)}
        before = np.array([columns.get((point.tag, point.address), -1) for point in self.plan.points], np.int64)
        kept = np.flatnonzero(before >= 0)
        self.readings.put(kept, old.readings.values[before[kept]], old.readings.quality[before[kept]] | np.uint8(HELD))

    async def run(self, clock: ScanClock) -> None:
        while True:
            source = self.plan.open()
            try:
                await self._poll_forever(source, clock)
            except Exception as error:  # A fault in one driver must not end the others.
                cause = f"the driver failed: {type(error).__name__}"
                self.readings.fail(slice(None), Reason.NO_REPLY, cause)
                if cause != self._crash:
                    log.exception("driver failed", source=self.name)
                self._crash = cause
            finally:
                await self._close(source)
            await asyncio.sleep(_SECONDS_AFTER_A_CRASH)

    async def _poll_forever(self, source: Source, clock: ScanClock) -> None:
        await source.poll(self.readings)
        due, slowest = time.monotonic_ns(), 0
        while True:
            now = time.monotonic_ns()
            due = clock.next_deadline(max(now, due), self._interval)
            self.lead, ended = slowest * 3 // 2 + _LEAD_MARGIN, asyncio.get_running_loop().create_future()
            start = max(now, due - self.lead)
            self.awaited = (due, ended) if now + slowest < due else None
            try:
                await sleep_until(start)
                await source.poll(self.readings)
            finally:
                ended.set_result(None)
            took = time.monotonic_ns() - start
            slowest = min(max(took, slowest * 9 // 10), self._interval)
            self.overruns += took // self._interval

    async def _close(self, source: Source) -> None:
        try:
            await asyncio.wait_for(source.close(), _CLOSE_SECONDS)
        except Exception as error:
            log.warning("source did not close cleanly", source=self.name, cause=type(error).__name__)


def unchanged_sources(old: Plant, new: Plant) -> set[str]:
    """Those that can stay open across a reload. For a large plant it is work for a thread."""

    def definition(name: str, plant: Plant) -> object:
        plan = plant.sources[name]
        return plant.tree["sources"][name], plant.settings.scan, plant.site.timezone, list(plan.points), plant.files

    return {name for name in old.sources.keys() & new.sources.keys() if definition(name, old) == definition(name, new)}


class Acquisition:
    """All pollers of a plant."""

    def __init__(self, clock: ScanClock) -> None:
        self._clock = clock
        self.pollers: dict[str, Poller] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._closing: set[asyncio.Task[None]] = set()

    def follow(self, plant: Plant, unchanged: Container[str]) -> None:
        """Leaves unchanged sources alone. New ones open once the old ones have closed, since they may share a port."""
        old, self.pollers = self.pollers, {}
        for name in plant.sources:
            self.pollers[name] = old[name] if name in unchanged else Poller(name, plant)
            self.pollers[name].plan = plant.sources[name]  # An equal one, but the old one would stay in memory.
            if name in old and name not in unchanged:
                self.pollers[name].inherit(old[name])
        for name, poller in old.items():
            if self.pollers.get(name) is not poller:
                task = self._tasks.pop(name)
                task.cancel()
                self._closing.add(task)
                task.add_done_callback(self._closing.discard)
        for name in self.pollers.keys() - self._tasks.keys():
            self._tasks[name] = asyncio.create_task(self._start(self.pollers[name]), name=f"poll {name}")

    async def _start(self, poller: Poller) -> None:
        if self._closing:
            await asyncio.wait(self._closing)
        await poller.run(self._clock)

    async def wait_for_delayed_polls(self) -> None:
        """At the deadline. A moment's delay should not hold back readings, and their alarms, for a whole scan."""
        deadline, scan = self._clock.deadline, self._clock.scan
        awaited = filter(None, (poller.awaited for poller in self.pollers.values()))
        delayed = [ended for due, ended in awaited if deadline - scan < due <= deadline and not ended.done()]
        left = deadline + min(scan // 4, _LONGEST_GRACE) - time.monotonic_ns()
        if delayed and left > 0:
            await asyncio.wait(delayed, timeout=left / SECOND)

    def polls_within(self, duration: int) -> bool:
        """Whether the next row's polls have begun or begin this soon. Never so in the first half of a scan."""
        lead = max((poller.lead for poller in self.pollers.values()), default=0)
        return self._clock.deadline - time.monotonic_ns() < min(lead + duration, self._clock.scan // 2)

    @property
    def width(self) -> int:
        return sum(len(poller.plan.points) for poller in self.pollers.values())

    def take_row(self, own: Readings) -> tuple[Floats, Qualities]:
        """One row, in the order of the plant's points: every source's, then the daemon's own."""
        values, quality = zip(*(poller.readings.take() for poller in self.pollers.values()), own.take(), strict=True)
        return np.concatenate(values)[None], np.concatenate(quality)[None]

    def texts(self) -> Mapping[str, str]:
        return {
            poller.plan.points[column].tag: text
            for poller in self.pollers.values()
            for column, text in poller.readings.texts.items()
        }

    def cause(self, column: int) -> str:
        for poller in self.pollers.values():
            readings = poller.readings
            if column < len(readings.values):
                return str(readings.causes[column]) if is_bad(readings.quality[column]) else ""
            column -= len(readings.values)
        return ""

    async def close(self) -> None:
        await stop(*self._tasks.values())
        if self._closing:
            await asyncio.wait(self._closing)
