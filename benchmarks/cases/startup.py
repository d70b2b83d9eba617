"""How long `daq --help` and `daq check` take to answer."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.rig import plants
from benchmarks.rig.daemon import command, write_plant
from benchmarks.rig.processes import Usage, measured
from benchmarks.rig.results import Figure
from tests.support.environment import ROOT

SECONDS = None


def _median(work: Callable[[], Usage], repeats: int = 5) -> str:
    return str(sorted(work() for _ in range(repeats))[repeats // 2])


def run(folder: Path, _seconds: None) -> Iterator[Figure]:
    yield Figure("Python alone", _median(lambda: measured([sys.executable, "-c", "pass"])))
    yield Figure("daq --help", _median(lambda: command("--help")))
    yield Figure("daq check, the example trough", _median(lambda: command("check", ROOT / "config" / "trough.yaml")))
    plant = folder / "plant.yaml"
    for sources, loops in ((1, 100), (5, 300)):
        write_plant(plant, **plants.full_plant(list(range(5020, 5020 + sources)), loops))
        yield Figure(f"daq check, {sources * 10_000:,} points", _median(lambda: command("check", plant), 3))
