"""Reloads of plants with 10,000 and 50,000 points. Each adds a signal, and the second also adds a unit to a source."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.rig import plants
from benchmarks.rig.daemon import Daemon
from benchmarks.rig.field import modbus_fields
from benchmarks.rig.processes import peak_mb, resident_mb
from benchmarks.rig.results import Figure, at_most
from benchmarks.rig.sink import Sink
from tests.support.environment import wait_until

SECONDS = None
_SETTLE_SECONDS = 8


def run(folder: Path, _seconds: None) -> Iterator[Figure]:
    for sources, loops in ((1, 100), (5, 300)):
        (place := folder / str(sources)).mkdir()
        yield from _reloads(place, sources, loops)


def _reloads(folder: Path, sources: int, loops: int) -> Iterator[Figure]:
    size, took = f"{sources * 10_000:,} points", []
    with Sink().running() as sink, modbus_fields(folder, sources) as ports:
        plant, began = plants.full_plant(ports, loops), time.time()
        daemon = Daemon(folder, **plant, outputs=plants.database(sink.url))
        with daemon.running():
            yield Figure(f"{size}, from the command to every link being up", f"{time.time() - began:.1f} s")
            time.sleep(_SETTLE_SECONDS)
            start, before = time.time(), resident_mb(daemon.pid)
            for number in range(3):
                links = plant["sources"] | plants.modbus("a", ports[0], 101 if number else 100)
                daemon.change(signals={f"added_{number}": {"formula": "p_a_1_0 + 1"}}, sources=links)
                took.append(_reload(daemon, f"added_{number}"))
                time.sleep(_SETTLE_SECONDS)
            end, after, peak = time.time(), resident_mb(daemon.pid), peak_mb(daemon.pid)
    scans, polls = daemon.missed(start, end)
    yield Figure(f"{size}, until the new tag has a value", ", ".join(f"{seconds:.1f} s" for seconds in took))
    yield at_most(f"{size}, missed scans", scans, 0)
    yield Figure(f"{size}, late polls", str(polls))
    lost = np.isnan(daemon.rows(["p_a_1_0", "p_a_100_99", "field.power"], start, end).values).any(axis=1).sum()
    yield at_most(f"{size}, rows with a bad reading or power", lost, 0)
    yield Figure(f"{size}, memory", f"{before:.0f} MB before, {after:.0f} MB after, peak {peak:.0f} MB")


def _reload(daemon: Daemon, tag: str) -> float:
    began = time.time()
    daemon.served.reload()

    def arrived() -> bool:
        time.sleep(0.2)
        return daemon.has_value(tag)

    wait_until(arrived, f"{tag} to have a value", 300)
    return time.time() - began
