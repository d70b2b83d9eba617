"""`daq replay` of a log of 500 columns at 10 s: 10 days against pandas reading the file, and then 100 days."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.rig.daemon import command, write_plant
from benchmarks.rig.processes import Usage, measured
from benchmarks.rig.results import Figure, at_most
from benchmarks.rig.signals import mixed
from daq.history import History

SECONDS = None
_COLUMNS, _ROWS_A_DAY, _DAYS, _REPEATS = 500, 8640, 10, 3
_NAMES = [f"c{number}" for number in range(_COLUMNS)]
_WATCHED = list(range(10, _COLUMNS, 50))
PANDAS = """
import sys, time, pandas
began = time.process_time()
pandas.read_csv(sys.argv[1], sep=sys.argv[2])
print(time.process_time() - began)
"""


def _write_log(path: Path, days: int) -> np.ndarray:
    """With three decimals, as a logger writes them. Gives some of its columns."""
    kept, first = [], np.datetime64("2024-03-01T00:00:10")
    with path.open("wb") as file:
        file.write(",".join(["time", *_NAMES]).encode() + b"\n")
        for day, values in enumerate(mixed(_COLUMNS, days * _ROWS_A_DAY, _ROWS_A_DAY)):
            rounded = values.astype(np.float64).round(3)
            times = first + 10 * np.arange(day * _ROWS_A_DAY, (day + 1) * _ROWS_A_DAY)
            table = pa.table([times, *rounded.T], ["time", *_NAMES])
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
            kept.append(rounded[:, _WATCHED])
    return np.vstack(kept)


def _plant(folder: Path, log: Path) -> Path:
    """Every column is checked and supervised, four of them make a trough field, and 100 have a limit alarm."""
    point = {"repeat": f"0..{_COLUMNS - 1}", "column": "c$(n)", "unit": "degC", "range": [-50, 1000]}
    points = {
        "c$(n)": point,
        "dni": {"column": "c0", "unit": "W/m2"},
        "flow": {"column": "c1", "scale": 0.1, "unit": "kg/s"},
        "inlet": {"column": "c2", "scale": 0.01, "offset": 290, "unit": "degC"},
        "outlet": {"column": "c3", "scale": 0.01, "offset": 380, "unit": "degC"},
    }
    source = {"driver": "logfile", "path": log.name, "time": {"timezone": "UTC"}, "points": points}
    field = {"kind": "trough", "aperture": 50_000, "fluid": "therminol-vp1"}
    field |= {role: role for role in ("dni", "flow", "inlet", "outlet")}
    alarms = {"hot_$(n)": {"repeat": 100, "of": "c$(n)", "above": 600}}
    return write_plant(folder / "plant.yaml", sources={"log": source}, systems={"field": field}, alarms=alarms)


def _replay(folder: Path, plant: Path, expected: np.ndarray, name: str) -> Usage:
    usage = command("replay", plant, "--data", folder / name)
    with History(folder / name) as history:
        stored = history.read([*(_NAMES[column] for column in _WATCHED), "field.power"]).values
    assert np.array_equal(stored[:, :-1], expected), "the history differs from the log"
    assert np.isfinite(stored[:, -1]).all(), "the field's power is missing"
    return usage


def run(folder: Path, _seconds: None) -> Iterator[Figure]:
    log = folder / "log.csv"
    expected, plant = _write_log(log, _DAYS), _plant(folder, log)
    yield Figure("The log", f"{log.stat().st_size / 1e6:.0f} MB")
    pairs = [
        (_replay(folder, plant, expected, f"short{turn}"), measured([sys.executable, "-c", PANDAS, log, ","]))
        for turn in range(_REPEATS)
    ]
    own, pandas = (sorted(usages)[_REPEATS // 2] for usages in zip(*pairs, strict=True))
    reading = np.median([float(usage.output) for _, usage in pairs])
    yield Figure("daq replay", str(own))
    yield Figure("pandas", f"{pandas}; {reading:.2f} s of that CPU in read_csv")
    yield at_most("CPU against read_csv alone", own.cpu / reading, 3)
    yield Figure("Against pandas's whole process", f"CPU {own.cpu / pandas.cpu:.2f}, time {own.wall / pandas.wall:.2f}")

    long = _replay(folder, plant, _write_log(log, 10 * _DAYS), "long")
    yield Figure("Ten times the log", str(long))
    yield at_most("Its CPU against the short one's", long.cpu / own.cpu, 10)
    yield at_most("Its memory against the short one's", long.peak_mb / own.peak_mb, 1.15)
