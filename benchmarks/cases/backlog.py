"""A day's backlog after an outage, sent while the daemon scans: to a sink, and to a real InfluxDB 1.

The day is written into the history beforehand. The real server would need an hour for a day of 10,000 tags, so it gets
a whole day of 1,000 tags, and an hour of 10,000.
"""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.rig import plants
from benchmarks.rig.daemon import Daemon
from benchmarks.rig.field import POINTS_A_UNIT, ModbusField, reading
from benchmarks.rig.processes import cpu_seconds, peak_mb
from benchmarks.rig.results import Figure, at_least, at_most, delivery
from benchmarks.rig.sink import Sink
from daq.core.block import Block
from daq.core.times import SECOND
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.runtime.plants import read_plant
from daq.runtime.resume import record_plant
from tests.support.environment import wait_until
from tests.support.influx import InfluxDB

SECONDS = 86_400
"""Of backlog."""
_AT_ONCE = 600
_CAUGHT_UP_SECONDS = 10


def run(folder: Path, seconds: float) -> Iterator[Figure]:
    with ModbusField(folder).running() as field:
        with Sink().running() as sink:
            daemon = _gathered(folder / "sink", field.port, 100, int(seconds), plants.database(sink.url))
            yield from _send(daemon, f"{seconds / 3600:.3g} h of 10,000 tags to a sink")
            yield delivery(daemon, sink, 10_000)
        for units, length in ((10, int(seconds)), (100, int(min(seconds, 3600)))):
            yield from _to_influxdb(folder / f"influxdb{units}", field.port, units, length)


def _to_influxdb(folder: Path, port: int, units: int, seconds: int) -> Iterator[Figure]:
    folder.mkdir()
    points, name = units * POINTS_A_UNIT, f"{seconds / 3600:.3g} h of {units * POINTS_A_UNIT:,} tags to InfluxDB"
    with InfluxDB(folder).running() as server:
        output = {"kind": "influxdb", "url": server.url, "database": (database := server.new_database())}
        daemon = _gathered(folder / "daemon", port, units, seconds, {"db": output})
        yield from _send(daemon, name)
        used, rows = cpu_seconds(server.process.pid), daemon.rows(["p_a_7_7"])
        yield Figure(f"{name}, the server's CPU", f"{used / len(rows) / points * 1e6:.1f} µs a value")
        counts = server.query(database, "SELECT count(quality) FROM daq WHERE tagname =~ /^p_/ GROUP BY tagname")
        found, values = sum(row["count"] for row in counts), server.values(database, "p_a_7_7")
    usable = np.isfinite(rows.values[:, 0])
    same = values == dict(zip(rows.times[usable].tolist(), rows.values[usable, 0].tolist(), strict=True))
    shown = f"{found:,} of {len(rows) * points:,}; one tag's values {'are' if same else 'are NOT'} the history's"
    yield Figure("Readings in InfluxDB", shown, same and found == len(rows) * points)


def _gathered(folder: Path, port: int, units: int, seconds: int, outputs: plants.Tree) -> Daemon:
    """A daemon whose history holds what the instruments showed in the last `seconds`, none of it sent."""
    folder.mkdir()
    daemon = Daemon(folder, sources=plants.modbus("a", port, units), outputs=outputs)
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


def _send(daemon: Daemon, name: str) -> Iterator[Figure]:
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
    yield at_least(f"{name}, against the pace of gathering", rows / (end - start), 20, " times")
    yield Figure(f"{name}, the same if the daemon had a whole core and never waited", f"{rows / used:.0f} times")
    scans, polls = daemon.missed(scanning, end)
    yield at_most(f"{name}, missed scans", scans, 0)
    yield Figure(f"{name}, late polls", str(polls))
