"""One plant's life: the real daemon, started and ended again and again, with a witness to every scan."""

import asyncio
import random
from contextlib import AsyncExitStack, contextmanager, suppress
from dataclasses import replace

import pytest

from daq.core.quality import is_bad, is_good, is_held
from daq.core.times import DAY, SECOND, iso, parse_time
from daq.engine.engine import Engine
from daq.engine.standing import alarm_statuses
from daq.live import NotStored
from daq.runtime.daemon import running
from daq.runtime.plants import read_plant
from daq.runtime.recorder import Recorder
from tests.durability.years.disk import Disk
from tests.durability.years.host import Clocks
from tests.durability.years.plant import Meter, PlantFile
from tests.durability.years.reference import Reference, Row

BIRTH = parse_time("2026-03-01T09:17:23.4Z")
_SETTINGS = {
    # Small, so that sealing and the loss of waiting rows happen often.
    "daq.history.sealing.JOURNAL_ROWS": 25,
    "daq.runtime.recorder.MAX_WAITING_VALUES": 500,
    # Several slow scans, so that a restart has rows to compute again.
    "daq.runtime.scanning._TIME_BETWEEN_STATES": 3600 * SECOND,
    # Seldom, since a simulated month would otherwise be mostly these.
    "daq.runtime.recorder._RETRY_SECONDS": 45,
    "daq.runtime.corrections._SECONDS_BETWEEN_LOOKS": 300,
    "daq.runtime.daemon.write_reports": lambda _: asyncio.Event().wait(),
    "daq.runtime.interpreter.GarbageCollection.settle": lambda _: None,
    "os.fsync": lambda _: None,
}


class Life:
    def __init__(self, folder, seed):
        self.random, self.folder, self.data = random.Random(seed), folder, folder / "data"
        self.clocks, self.disk, self.meter, self.reference = Clocks(BIRTH), Disk(), Meter(), Reference()
        self.file, self.daemon, self.scans = PlantFile(), None, 0
        self.wrong = []
        """What the witness has seen. It runs inside the daemon, where an exception would be taken for the daemon's."""
        self._commits, self._stack, self._error_seen = [], AsyncExitStack(), 0

    @contextmanager
    def installed(self):
        put = Recorder.put

        def witnessed(recorder, commit):
            if commit.results:
                self._witness(commit)
            return put(recorder, commit)

        with pytest.MonkeyPatch.context() as patch, self.disk.installed():
            self.clocks.install(patch)
            for name, value in _SETTINGS.items():
                patch.setattr(name, value)
            patch.setattr("daq.config.loader.load_driver", lambda _: self.meter)
            patch.setattr(Recorder, "put", witnessed)
            yield

    @property
    def scanner(self):
        return self.daemon.scanner

    def alarm(self, name):
        return any(status.name == name and status.active for status in alarm_statuses(self.scanner.engine))

    def _witness(self, commit):
        time, span, reading = int(commit.raw.times[0]), int(commit.raw.spans[0]), float(commit.raw.values[0, 0])
        row = Row(span, reading, self.file.gain, self.clocks.true)
        # A reading that is held across a gap is stale, and has no result.
        row.stale = bool(is_held(commit.raw.quality)[0, 0] and is_bad(commit.results.column("v")[1])[0])
        if (known := self.reference.rows.get(time)) and known.confirmed:
            self.wrong.append(f"a second row at {iso(time)}")
        if reading == reading and not 0 <= self.meter.reading - reading <= 2:
            self.wrong.append(f"an old reading at {iso(time)}")
        # The row during which the clock is set keeps the time from before.
        wrong = all(abs(time - self.clocks.true - by) > 2 * SECOND for by in (self.clocks.error, self._error_seen))
        if wrong and (is_good(commit.results.column("v")[1])[0] or not self.alarm("daq.clock")):
            self.wrong.append(f"no alarm for the stamp {iso(time)} at {iso(self.clocks.wall())}")
        self.reference.rows[time], self._error_seen = row, self.clocks.error
        self._commits.append((commit, time, row))
        self.scans += 1

    def _settle_commits(self):
        last_stored = max((at for at, (commit, _, _) in enumerate(self._commits) if commit.stored.is_set()), default=-1)
        for commit, time, row in self._commits:
            if commit.results is None:
                self.reference.given_up.append(time)
            row.confirmed = commit.results is not None and commit.stored.is_set()
        del self._commits[: last_stored + 1]

    def write_plant(self):
        (path := self.folder / "plant.yaml").write_text(str(self.file))
        return path

    async def start(self):
        self.clocks.boot()
        self._error_seen = self.clocks.error
        self.daemon = await self._stack.enter_async_context(running(Engine(read_plant(self.write_plant())), self.data))

    async def stop(self):
        await self._stack.aclose()
        self._settle_commits()
        self._commits.clear()
        self._allow_retention()

    async def kill(self, power_cut):
        """The disk takes a few more writes, so the end comes anywhere in a commit, a sealing or a drop."""
        self.disk.dies_in = self.random.randrange(self.random.choice([5, 40, 200]))
        while not (self.disk.dead or self.disk.full):
            await self.scan(1)
        self.disk.dies_in = 0
        await self.stop()
        if power_cut:
            self.disk.cut_power(self.data, self.random)
        self.disk.dies_in = None

    async def reload(self, **changes):
        self._allow_retention()
        wanted, before = replace(self.file, **changes), self.scanner.engine
        (self.folder / "plant.yaml").write_text(str(wanted))
        await self.daemon.reload()
        if self.scanner.engine is not before:
            self.file = wanted

    async def scan(self, count):
        """Each scan must come in its time."""
        for _ in range(count):
            async with asyncio.timeout(self.file.scan * 1.5 + 10):
                await self.scanner.next_scan()
        await asyncio.sleep(self.random.random() * self.file.scan / 2 + 0.01)
        for task in self.daemon.essential:
            assert not task.done(), task.result()

    async def until(self, condition, seconds, what):
        deadline = self.clocks.true + seconds * SECOND
        while not condition():
            assert self.clocks.true < deadline + 3 * self.file.scan * SECOND, f"waited in vain for {what}"
            await self.scan(1)

    async def remark(self):
        self.reference.remarks[text := f"remark {len(self.reference.remarks)}"] = False
        with suppress(NotStored):
            await self.scanner.submit("log.remark", "plant", "ana", text)
            self.reference.remarks[text] = True

    def _allow_retention(self):
        if self.file.keep_days:
            # A gap that a wrong clock has made may count as a day.
            self.allow_drops(self.clocks.true - (self.file.keep_days - 1) * DAY)

    def allow_drops(self, until):
        self.reference.may_drop_until = max(self.reference.may_drop_until, until)

    def check(self):
        self._settle_commits()
        self._allow_retention()
        assert not self.wrong, self.wrong[0]
        self.reference.check(self.data)
