"""The history's size on mixed float32 signals at 10,000 tags, and the time to read one tag's day."""

import subprocess
import time
from collections.abc import Callable, Iterator
from datetime import UTC
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.rig.results import Figure, at_most
from benchmarks.rig.signals import mixed
from daq.core.block import Block
from daq.core.tags import TagInfo
from daq.core.times import SECOND, parse_time
from daq.history import History, HistoryWriter

SECONDS = 86_400
"""Of data. It takes a few minutes to make, and 1 GB of disk."""
_TAGS = tuple(f"t{number}" for number in range(10_000))
_START = parse_time("2024-06-01")
_PART, _UNSEALED = 600, 300
_WATCHED = list(range(250, len(_TAGS), 500))


def _block(values: np.ndarray, first: int) -> Block:
    times = _START + SECOND * np.arange(first + 1, first + len(values) + 1)
    quality = np.zeros(values.shape, np.uint8)
    return Block(_TAGS, times, np.full(len(times), SECOND), values.astype(np.float64), quality)


def _writer(folder: Path) -> HistoryWriter:
    writer = HistoryWriter(folder)
    tags = [TagInfo(tag, origin="point") for tag in _TAGS]
    writer.record_revision(text="version: 1\n", site="Benchmark", zone=UTC, tags=tags, time=_START)
    return writer


def _scan_by_scan(writer: HistoryWriter, rows: Block) -> None:
    for row in range(len(rows)):
        scan = rows.rows(row, row + 1)
        writer.append(scan, scan)
        writer.maintain()


def _bytes(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.iterdir())


def _milliseconds(work: Callable[[], object]) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return (time.perf_counter() - wall) * 1000, (time.process_time() - cpu) * 1000


def run(folder: Path, seconds: float) -> Iterator[Figure]:
    yield from _ten_minutes(folder / "short")
    yield from _day(folder / "day", int(seconds))


def _ten_minutes(folder: Path) -> Iterator[Figure]:
    rows = _block(next(mixed(len(_TAGS), _PART)), 0)
    with _writer(folder) as writer:
        _, cpu = _milliseconds(lambda: (_scan_by_scan(writer, rows), writer.finish()))
    yield at_most("Size of 600 scans", _bytes(folder) / rows.values.size, 1.5, " bytes a reading")
    yield Figure("Writing scan by scan, with sealing", f"{cpu * 1000 / rows.values.size:.2f} µs of CPU a value")
    with History(folder) as history:
        same = all(history.read(_TAGS, raw=raw).values.tobytes() == rows.values.tobytes() for raw in (True, False))
    yield Figure("Every bit of every reading comes back", str(same), same)


def _day(folder: Path, scans: int) -> Iterator[Figure]:
    kept, done = [], 0
    with _writer(folder) as writer:
        for values in mixed(len(_TAGS), scans, _PART):
            rows, done = _block(values, done), done + len(values)
            kept.append(values[:, _WATCHED])
            sealed = rows.rows(0, len(rows) - _UNSEALED) if done == scans else rows
            writer.append(sealed, sealed)
            writer.maintain()
        size = _bytes(folder)
        _scan_by_scan(writer, rows.rows(len(sealed), None))
        yield at_most("Size of the day", size / (scans - _UNSEALED) / len(_TAGS), 1.5, " bytes a reading")
        # Into the page cache, by another process: closing the file here would drop SQLite's locks.
        subprocess.run(["cat", folder / "history.db"], stdout=subprocess.DEVNULL, check=True)
        with History(folder) as history:
            names, found = [_TAGS[column] for column in _WATCHED], []
            wall, cpu = zip(*(_milliseconds(lambda n=n: found.append(history.read([n]))) for n in names), strict=True)
            _, trend = _milliseconds(lambda: history.trend(names[:10], _START, _START + scans * SECOND))
    same = np.array_equal(np.hstack([block.values for block in found]), np.vstack(kept))
    yield Figure(f"{len(names)} tags' days come back exactly", str(same), same)
    yield at_most("One tag's day, median", median(wall), 50, " ms")
    yield Figure("The first, which also decodes the list of tags and the times", f"{wall[0]:.0f} ms")
    yield Figure("As CPU time", f"median {median(cpu):.0f} ms, longest {max(cpu):.0f} ms")
    yield Figure("A trend of 10 tags over the day", f"{trend:.0f} ms of CPU")
