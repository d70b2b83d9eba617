"""Memory at 10,000 tags, through an hour in which the links break every minute and the database is away for a sixth."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.rig import plants
from benchmarks.rig.daemon import Daemon
from benchmarks.rig.field import ModbusField, OpcUaField
from benchmarks.rig.processes import open_files, peak_mb, resident_mb
from benchmarks.rig.relay import relay
from benchmarks.rig.results import Figure, at_most, delivery
from benchmarks.rig.sink import Sink
from daq.history import History
from tests.support.environment import free_port, wait_until

SECONDS = 3600
_UP_SECONDS, _DOWN_SECONDS = 53, 7
_LOOPS = 100
_FLAT = 0.03


def run(folder: Path, seconds: float) -> Iterator[Figure]:
    modbus, cable, memory, files = ModbusField(folder), free_port(), [], []
    with Sink().running() as sink, OpcUaField(folder, 10).running() as opcua, ExitStack() as links:

        def connect() -> None:
            links.enter_context(modbus.running())
            links.enter_context(relay(cable, opcua.port))

        sources = plants.modbus("a", modbus.port, 90) | plants.opcua("b", cable, 10)
        daemon = Daemon(
            folder,
            sources=sources | plants.loop_sensors(modbus.port, _LOOPS),
            systems=plants.trough_field(_LOOPS),
            alarms=plants.limit_alarms("b"),
            outputs=plants.database(sink.url),
        )
        connect()
        with daemon.running():
            start, minutes = time.time(), max(6, int(seconds // 60))
            for minute in range(minutes):
                sink.down = minutes // 3 <= minute < minutes // 2
                links.close()
                time.sleep(_DOWN_SECONDS)
                connect()
                time.sleep(max(0, start + (minute + 1) * (_UP_SECONDS + _DOWN_SECONDS) - time.time()))
                memory.append(resident_mb(daemon.pid))
                files.append(open_files(daemon.pid))
                yield Figure(f"Minute {minute + 1}", f"{memory[-1]:.1f} MB, {files[-1]} open files")
            end, peak = time.time(), peak_mb(daemon.pid)
            wait_until(lambda: daemon.metric("daq_output_backlog_seconds")[0] < 10, "the backlog", 600)
    with History(daemon.data) as history:
        yield Figure("Tags, with computed ones", f"{len(history.tags()):,}")
    online = daemon.rows(["a.online", "b.online"], start, end).values
    returns = (np.diff(online, axis=0) > 0).sum(axis=0)
    yield Figure("Reconnects", f"Modbus {returns[0]}, OPC UA {returns[1]}", bool(returns.min() >= minutes - 1))
    yield at_most("Peak memory", peak, 300, " MB")
    # The first sixth is warm-up: it ends with the first sealing of the journal.
    before, after = (np.median(part) for part in (memory[minutes // 6 : minutes // 3], memory[-(minutes // 6) :]))
    yield at_most("Growth from the second sixth to the last", after - before, _FLAT * before, " MB")
    # The backlog opens further connections to the database, which are kept.
    yield at_most("Open files, last sixth", min(files[-(minutes // 6) :]), max(files[: minutes * 2 // 3]))
    yield at_most("Missed scans", daemon.missed(start, end)[0], 0)
    yield delivery(daemon, sink, 10_000, least_good=0.6)
