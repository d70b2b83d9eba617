"""Memory at 10,000 points through a simulated month of sealings, daily reloads and retention."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.rig import plants
from benchmarks.rig.daemon import Daemon
from benchmarks.rig.field import modbus_fields
from benchmarks.rig.processes import open_files, peak_mb, resident_mb
from benchmarks.rig.results import Figure, at_least, at_most
from benchmarks.rig.sink import Sink
from daq.history import History
from daq.history.sealing import JOURNAL_ROWS

_DAY = 86_400
SECONDS = 30 * _DAY
_SLOW_SCAN, _SLOW_ROWS_A_SEALING = 1800, 4
_TRUE_SCAN_EVERY = 10
"""Days. One of them begins with a whole journal at a scan of 1 s, whose sealing has its true size."""
_OUTAGE_EVERY = 7
_LOOPS = 100
_LEVEL = 0.03
_PAGES = ("values", "alarms", "tags", "status", "sensors", "journal", "trends?tags=p_a_1_*,field.power&from=2020-01-01")


def run(folder: Path, seconds: float) -> Iterator[Figure]:
    days, memory, files = max(6, int(seconds // _DAY)), [], []
    with Sink().running() as sink, modbus_fields(folder, 1) as ports:
        plant = plants.full_plant(ports, _LOOPS)
        daemon = Daemon(folder, **plant, history={"keep": "7d"}, outputs=plants.database(sink.url))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with daemon.running(module="benchmarks.rig.hurried", **pipes):

            def live(length: int, scan: int, rows_a_sealing: int, **changes: object) -> int:
                daemon.change(scan=f"{scan}s", **changes)
                daemon.served.reload()
                daemon.served.process.stdin.write(b"%d %d\n" % (length, rows_a_sealing))
                return int(daemon.served.process.stdout.readline())

            for day in range(days):
                if day % _TRUE_SCAN_EVERY == 1:
                    live(JOURNAL_ROWS + 60, 1, JOURNAL_ROWS)
                sink.down = day % _OUTAGE_EVERY == 2
                signals = {f"added_{day}": {"formula": "p_a_1_0 + 1"}}
                sources = plant["sources"] | plants.modbus("a", ports[0], 100 + day // 2 % 2)
                sealings = live(_DAY, _SLOW_SCAN, _SLOW_ROWS_A_SEALING, signals=signals, sources=sources)
                assert daemon.has_value(f"added_{day}")
                for page in _PAGES:
                    daemon.served.get(f"/api/v1/{page}")
                memory.append(resident_mb(daemon.pid))
                files.append(open_files(daemon.pid))
                peak = peak_mb(daemon.pid)
                yield Figure(f"Day {day + 1}", f"{memory[-1]:.1f} MB, peak {peak:.0f} MB, {files[-1]} open files")
            (backlog,) = daemon.metric("daq_output_backlog_seconds")
    with History(daemon.data) as history:
        reloads = len(history.events(kind="daemon", subject="reloaded"))
        drops = len(history.events(kind="history", subject="dropped"))
        yield Figure("Tags, with computed ones", f"{len(history.tags(1)):,}")
    yield at_least("Reloads", reloads, days)
    yield at_least("Sealings", sealings, days * _DAY // _SLOW_SCAN // _SLOW_ROWS_A_SEALING)
    yield Figure("Periods dropped by retention", str(drops))
    yield Figure("Readings in the sink", f"{sink.points:,}, {sink.good / sink.points:.2%} good", backlog < _SLOW_SCAN)
    yield at_most("Peak memory", peak, 300, " MB")
    # The first third is warm-up: by its end everything has happened once.
    before, after = np.median(memory[days // 3 : -(days // 3)]), np.median(memory[-(days // 3) :])
    yield at_most("Growth from the second third to the last", after - before, _LEVEL * before, " MB")
    yield at_most("Open files, last third", min(files[-(days // 3) :]), max(files[: -(days // 3)]))
