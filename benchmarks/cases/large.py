"""50,000 Modbus values a second, with 300 loops and 10,000 alarms."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.rig import plants
from benchmarks.rig.daemon import Daemon
from benchmarks.rig.field import modbus_fields
from benchmarks.rig.processes import cpu_seconds, peak_mb
from benchmarks.rig.results import Figure, at_least, at_most, delivery, late_polls
from benchmarks.rig.sink import Sink

SECONDS = 600
_POINTS, _LOOPS = 50_000, 300


def run(folder: Path, seconds: float) -> Iterator[Figure]:
    with Sink().running() as sink, modbus_fields(folder, 5) as ports:
        daemon = Daemon(folder, **plants.full_plant(ports, _LOOPS), outputs=plants.database(sink.url))
        with daemon.running():
            time.sleep(5)
            start, used = time.time(), cpu_seconds(daemon.pid)
            time.sleep(seconds)
            end, used, peak = time.time(), cpu_seconds(daemon.pid) - used, peak_mb(daemon.pid)
            (backlog,) = daemon.metric("daq_output_backlog_seconds")
            alarms = sum(alarm["name"].startswith("hot.") for alarm in daemon.served.get("/api/v1/alarms"))
    scans, polls = daemon.missed(start, end)
    yield at_most("Missed scans", scans, 0)
    yield late_polls(polls, int(end - start) * len(ports))
    yield at_most("CPU", used / (end - start), 1, " cores")
    yield Figure("CPU a value", f"{used / (end - start) / _POINTS * 1e6:.2f} µs")
    yield Figure("Time to compute and store a scan", daemon.scan_times(start, end))
    yield Figure("Peak memory", f"{peak:.0f} MB")
    yield at_most("The output's backlog at the end", backlog, 5, " s")
    yield at_least("Limit alarms", alarms, 10_000)
    efficiencies = daemon.rows([f"field.loop_{loop}.efficiency" for loop in range(_LOOPS)], start, end).values
    yield at_least("Loop efficiencies with a value", 100 * np.isfinite(efficiencies).mean(), 100, " %")
    yield delivery(daemon, sink, _POINTS)
