"""A day's backlog after an outage, sent while the daemon scans: to a sink, and to a real InfluxDB 1.

The day is written into the history beforehand. The real server would need an hour for a day of 10,000 tags, so it gets
a whole day of 1,000 tags, and an hour of 10,000.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.rig import plants
from benchmarks.rig.backlog import gathered, send
from benchmarks.rig.field import POINTS_A_UNIT, ModbusField
from benchmarks.rig.processes import cpu_seconds
from benchmarks.rig.results import Figure, delivery
from benchmarks.rig.sink import Sink
from tests.support.influx import InfluxDB

SECONDS = 86_400
"""Of backlog."""


def run(folder: Path, seconds: float) -> Iterator[Figure]:
    with ModbusField(folder).running() as field:
        with Sink().running() as sink:
            daemon = gathered(folder / "sink", [field.port], 100, int(seconds), plants.database(sink.url))
            yield from send(daemon, f"{seconds / 3600:.3g} h of 10,000 tags to a sink")
            yield delivery(daemon, sink, 10_000)
        for units, length in ((10, int(seconds)), (100, int(min(seconds, 3600)))):
            yield from _to_influxdb(folder / f"influxdb{units}", field.port, units, length)


def _to_influxdb(folder: Path, port: int, units: int, seconds: int) -> Iterator[Figure]:
    folder.mkdir()
    points, name = units * POINTS_A_UNIT, f"{seconds / 3600:.3g} h of {units * POINTS_A_UNIT:,} tags to InfluxDB"
    with InfluxDB(folder).running() as server:
        output = {"kind": "influxdb", "url": server.url, "database": (database := server.new_database())}
        daemon = gathered(folder / "daemon", [port], units, seconds, {"db": output})
        yield from send(daemon, name)
        used, rows = cpu_seconds(server.process.pid), daemon.rows(["p_a_7_7"])
        yield Figure(f"{name}, the server's CPU", f"{used / len(rows) / points * 1e6:.1f} µs a value")
        counts = server.query(database, "SELECT count(quality) FROM daq WHERE tagname =~ /^p_/ GROUP BY tagname")
        found, values = sum(row["count"] for row in counts), server.values(database, "p_a_7_7")
    usable = np.isfinite(rows.values[:, 0])
    same = values == dict(zip(rows.times[usable].tolist(), rows.values[usable, 0].tolist(), strict=True))
    shown = f"{found:,} of {len(rows) * points:,}; one tag's values {'are' if same else 'are NOT'} the history's"
    yield Figure("Readings in InfluxDB", shown, same and found == len(rows) * points)
