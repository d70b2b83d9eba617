"""FHW's measured year, replayed and checked after ISO 24194, against SunPeek and against pandas reading the file."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import pytest

from benchmarks.cases.replay import PANDAS
from benchmarks.rig.daemon import command
from benchmarks.rig.processes import Usage, measured
from benchmarks.rig.results import Figure, at_most
from daq.history import History
from tests.support.environment import ROOT

SECONDS = None
NEEDS_PEERS = True
_ROWS, _REPEATS = 525_600, 3
_FIND_LOG = "import sunpeek, sunpeek_exampledata.FHW as fhw; print(fhw.DEMO_DATA_PATH_1YEAR)"
# The model is what `daq fit` finds in the example's own week.
_EXPECTATION = """\
    shaded: shadowed
    expected: {eta0: 0.7186, incidence_modifier: [1.0, 0.0458, -0.1518], kd: 0.8873, ground_cover: 0.5,
      a1: 2.05, a2: 0.009402, a5: 6160, headers: 0.1548, band: 0.0223, sections: 8}
"""


def _log(peers: str) -> Path:
    found = subprocess.run([peers, "-c", _FIND_LOG], capture_output=True, text=True, check=False)
    if found.returncode:
        pytest.skip(f"{peers} lacks sunpeek or sunpeek-exampledata; name another Python with --peers")
    return Path(found.stdout.splitlines()[-1])


def write_plant(plant: Path, log: Path, model: str) -> Path:
    """The example, on the whole year."""
    text = (ROOT / "config" / "fhw-arcon-south.yaml").read_text()
    text = text.replace("../../shared/data/fhw-arcon-south", str(log.parent)).replace(
        "FHW__array_ArcS__*.csv", log.name
    )
    plant.write_text(text.replace("    ambient: t_air\n", "    ambient: t_air\n" + model))
    return plant


def _median(usages: tuple[Usage, ...]) -> Usage:
    return sorted(usages)[len(usages) // 2]


def run(folder: Path, _seconds: None, peers: str) -> Iterator[Figure]:
    log = _log(peers)
    plant, plain = write_plant(folder / "plant.yaml", log, _EXPECTATION), write_plant(folder / "plain.yaml", log, "")
    turns = [
        (
            command("replay", plant, "--data", folder / f"history{turn}"),
            command("accept", "iso24194", plant, "--data", folder / f"history{turn}", "--json"),
            measured([sys.executable, "-c", PANDAS, log, ";"]),
            measured([peers, ROOT / "benchmarks" / "peers" / "sunpeek_power_check.py", log], cwd=folder),
            command("replay", plain, "--data", folder / f"plain{turn}"),
        )
        for turn in range(_REPEATS)
    ]
    replay, check, pandas, sunpeek, without = map(_median, zip(*turns, strict=True))
    reading = sorted(float(turn[2].output) for turn in turns)[_REPEATS // 2]
    with History(folder / "history0") as history:
        tags, expected = len(history.tags()), history.read(["array.expected_power"])
    stored = f"{len(expected):,} rows of {tags} tags, from {log.stat().st_size / 1e6:.0f} MB"
    yield Figure("The history", stored, len(expected) == _ROWS and bool((expected.values > 0).any()))
    yield Figure("daq replay", str(replay))
    yield Figure("The same without the field's model", str(without))
    yield Figure("daq accept iso24194", str(check))
    yield Figure("SunPeek", str(sunpeek))
    yield Figure("pandas", f"{pandas}; {reading:.2f} s of that CPU in read_csv")

    ours, theirs = json.loads(check.output), json.loads(sunpeek.output.splitlines()[-1])
    hours = len(ours["intervals"]), theirs["intervals"]
    slopes = f"{ours['slope']:.4f} on {hours[0]} hours; SunPeek {theirs['slope']:.4f} on {hours[1]}"
    yield Figure("The check's slope", slopes, abs(ours["slope"] - theirs["slope"]) < 0.002)
    yield at_most("Replay and check against SunPeek's CPU", (replay.cpu + check.cpu) / sunpeek.cpu, 1 / 3)
    yield at_most("Replay against the CPU of pandas's whole process", replay.cpu / pandas.cpu, 5)
    yield at_most("Replay against the CPU of read_csv alone", replay.cpu / reading, 5)
    ratios = (without.cpu + check.cpu) / sunpeek.cpu, without.cpu / pandas.cpu, without.cpu / reading
    yield Figure("These three ratios without the model", ", ".join(f"{ratio:.2f}" for ratio in ratios))
