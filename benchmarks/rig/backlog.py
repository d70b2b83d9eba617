"""A daemon with a history that it has yet to send."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.rig import plants
from benchmarks.rig.daemon import Daemon
from benchmarks.rig.field import reading
from benchmarks.rig.processes import cpu_seconds, peak_mb
from benchmarks.rig.results import Figure, at_least, at_most
from daq.core.block import Block
from daq.core.times import SECOND
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.runtime.plants import read_plant
from daq.runtime.resume import record_plant
from tests.support.environment import wait_until

_AT_ONCE = 600
_CAUGHT_UP_SECONDS = 10


def gathered(folder: Path, ports: list[int], units: int, seconds: int, outputs: plants.Tree) -> Daemon:
    """A daemon whose history holds what the instruments showed in the last `seconds`, none of it sent."""
    folder.mkdir()
    sources: plants.Tree = {}
    for name, port in zip("abcdefgh", ports, strict=False):
        sources |= plants.modbus(name, port, units)
    daemon = Daemon(folder, sources=sources, outputs=outputs)
    engine, end = Engine(read_plant(daemon.plant)), int(time.time())
    points = [column for column, tag in enumerate(engine.raw_tags) if tag.startswith("p_")]
    unit, index = np.array([engine.raw_tags[column].split("_")[2:] for column in points], np.uint32).T
    with HistoryWriter(daemon.data) as writer:
        record_plant(writer, engine)
        for first in range(end - seconds, end, _AT_ONCE):
            second = np.arange(first, min(first + _AT_ONCE, end))
            values = np.ones((len(second), len(engine.raw_tags)))
            values[:, points] = reading(unit, index, second[:, None].astype(np.uint32) - 1)
            quality = np.zeros(values.shape, np.uint8)
            raw = Block(engine.raw_tags, second * SECOND, np.full(len(second), SECOND), values, quality)
            writer.append(raw, raw.select(engine.tags))
            writer.maintain()
        writer.append(state=engine.save())
    return daemon


def send(daemon: Daemon, name: str, pace: float = 20) -> Iterator[Figure]:
    """The time includes the daemon's start, so that no row can go out before it runs."""
    with History(daemon.data) as history:
        start, rows = time.time(), history.backlog(0).rows
    with daemon.running(), History(daemon.data) as history:
        time.sleep(1)
        scanning = time.time()
        # The gauge means nothing until the first batch has gone out.
        wait_until(lambda: history.cursors().get("db"), "the first batch")
        while daemon.metric("daq_output_backlog_seconds")[0] > _CAUGHT_UP_SECONDS:
            assert time.time() - start < rows, "the backlog goes out no faster than it was gathered"
            time.sleep(1)
        end, used, peak = time.time(), cpu_seconds(daemon.pid), peak_mb(daemon.pid)
    yield Figure(name, f"{rows:,} scans in {end - start:.0f} s, on {used:.0f} s of the daemon's CPU and {peak:.0f} MB")
    yield at_least(f"{name}, against the pace of gathering", rows / (end - start), pace, " times")
    yield Figure(f"{name}, the same if the daemon had a whole core and never waited", f"{rows / used:.0f} times")
    scans, polls = daemon.missed(scanning, end)
    yield at_most(f"{name}, missed scans", scans, 0)
    yield Figure(f"{name}, late polls", str(polls))
