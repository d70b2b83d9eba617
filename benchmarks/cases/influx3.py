"""Backlogs of 10,000 and 50,000 tags, sent to a stand-in for InfluxDB 3 that holds each answer for a second.

InfluxDB 3 answers a write at the next flush of its log, once a second. The stand-in always waits the whole second.
"""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.rig import plants
from benchmarks.rig.backlog import gathered, send
from benchmarks.rig.field import modbus_fields
from benchmarks.rig.results import Figure, delivery
from benchmarks.rig.sink import Sink

SECONDS = 3600
"""Of backlog, at 10,000 tags. The larger plant has a sixth of that."""


def run(folder: Path, seconds: float) -> Iterator[Figure]:
    for servers, length, pace in ((1, int(seconds), 20), (5, int(seconds / 6), 1)):
        with modbus_fields(folder, servers) as ports, Sink(wait=1).running() as sink:
            daemon = gathered(folder / f"daemon{servers}", ports, 100, length, plants.database(sink.url))
            yield from send(daemon, f"{length / 60:.3g} min of {servers * 10_000:,} tags", pace)
            yield delivery(daemon, sink, servers * 10_000)
