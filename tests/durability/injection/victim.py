"""`daq run` in a process that notes what it is doing, and can send itself SIGKILL in the middle of it.

It is forked from a process that has done the imports, so a life costs little. It seals every 15 rows and rolls up every
few seconds, in place of every 600 rows and every day. Nothing else differs from the daemon.
"""

import multiprocessing
import os
import signal
import threading
import time
from contextlib import contextmanager, nullcontext

from daq.cli.main import main
from daq.core.times import SECOND
from daq.history import HistoryWriter, sealing
from daq.history.upkeep import UpkeepThread

PHASES = ("other", "start-up", "commit", "sealing", "roll-up", "sweeping")
_forks = multiprocessing.get_context("forkserver")
_PRELOADED = [
    "daq.runtime.daemon",
    "daq.outputs.influx.output",
    "daq.outputs.webhook.output",
    "daq_modbus.source",
]


class Victim:
    def __init__(self, plant, data):
        self.plant, self.data = plant, data
        self.ledger = plant.with_name("commits.txt")
        """A line for each commit that returned: the time of its row, and the time of return."""
        self._phase = _forks.RawValue("i")
        self._durations = _forks.RawArray("d", [0.002] * len(PHASES))
        self._aim = None

    @property
    def phase(self):
        """After its death, where that found it."""
        return PHASES[self._phase.value]

    @contextmanager
    def living(self, aim=None):
        """`aim` is a phase, the seconds after the first scan from which it counts, and the share of it to live."""
        _forks.set_forkserver_preload([__name__, *_PRELOADED])
        self._aim, self._phase.value = aim, PHASES.index("start-up")
        process = _forks.Process(target=self._live)
        process.start()
        try:
            yield process
        finally:
            process.kill()
            process.join()

    def _live(self):
        os.dup2(os.open(self.plant.with_suffix(".log"), os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
        self._ledger, self._first_scan = os.open(self.ledger, os.O_WRONLY | os.O_CREAT | os.O_APPEND), None
        sealing.JOURNAL_ROWS, sealing.DAY = 15, 4 * SECOND
        self._watch_commits()
        self._watch_sweeping()
        sealing.seal, sealing.roll_up = self._job("sealing", sealing.seal), self._job("roll-up", sealing.roll_up)
        os._exit(main(["run", str(self.plant), "--data", str(self.data)]))

    def _enter(self, phase):
        before, index = self._phase.value, PHASES.index(phase)
        self._phase.value = index
        if self._aim and self._first_scan:
            target, after, share = self._aim
            if target == phase and time.monotonic() > self._first_scan + after:
                threading.Timer(share * self._durations[index], os.kill, (os.getpid(), signal.SIGKILL)).start()
        return before, index, time.monotonic()

    def _leave(self, before, index, began):
        self._phase.value = before
        self._durations[index] = min(time.monotonic() - began, 1.5 * self._durations[index])

    def _job(self, phase, job):
        def watched(*arguments):
            entered = self._enter(phase)
            yield from job(*arguments)
            self._leave(*entered)

        return watched

    def _watch_commits(self):
        append, together, rows = HistoryWriter.append, HistoryWriter.together, []

        @contextmanager
        def committing():
            """An append among others is committed only when the last of them is."""
            if self.phase == "commit":
                yield
                return
            if not self._first_scan:
                self._first_scan, self._phase.value = time.monotonic(), 0
            entered = self._enter("commit")
            yield
            self._leave(*entered)
            os.write(self._ledger, "".join(f"{row} {time.time_ns()}\n" for row in rows).encode())
            rows.clear()

        def watched_append(writer, raw, results, *others, **options):
            with committing() if results else nullcontext():
                rows.extend(results.times if results else ())
                return append(writer, raw, results, *others, **options)

        @contextmanager
        def watched_together(writer):
            with committing(), together(writer):
                yield

        HistoryWriter.append, HistoryWriter.together = watched_append, watched_together

    def _watch_sweeping(self):
        """From when records have been deleted until that is committed. A sweep that finds nothing does not count."""
        sweep, entered = UpkeepThread._sweep, []

        def deleting(delete):
            def watched(*arguments):
                if (found := delete(*arguments)) is not False:
                    entered.append(self._enter("sweeping"))
                return found

            return watched

        def watched(keeper):
            found = sweep(keeper)
            if entered:
                self._leave(*entered.pop())
            return found

        UpkeepThread._sweep = watched
        sealing.sweep_journal, sealing.sweep_part = deleting(sealing.sweep_journal), deleting(sealing.sweep_part)
