"""The ISO 24194 power check and the heat balance on Condat's measured year, beside SunPeek's result.

python benchmarks/condat_year.py FOLDER, where FOLDER is `Condat` in the package sunpeek-exampledata.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

PLANT = Path(__file__).parents[1] / "config" / "condat.yaml"
SUNPEEK = "0.9705 on 384 intervals"
"""Formula 2 in SunPeek 0.7.31."""


def daq(*words: str | Path) -> Any:
    done = subprocess.run([sys.executable, "-m", "daq", *words], stdout=subprocess.PIPE, check=False)
    if done.returncode > 1:
        sys.exit(done.returncode)
    return json.loads(done.stdout) if "--json" in words else None


def main(folder: Path, work: Path) -> None:
    plant, data = work / "condat.yaml", ("--data", work / "history")
    text = PLANT.read_text().replace("../../shared/data/condat", str(folder.resolve()))
    plant.write_text(text.replace("Condat__*.csv", "Condat__2020-01-01__2020-12-31__1m.csv"))
    daq("replay", plant, *data)
    check = daq("accept", "iso24194", plant, *data, "--formula", "2", "--json")
    print(f"Formula 2: slope {check['slope']:.4f} on {len(check['intervals'])} intervals; SunPeek: {SUNPEEK}")
    days = daq("report", "summary", plant, *data, "--by", "day", "--json")
    for day in days:
        if day["contradicted_hours"] or day["period"] == "2020-08-03":
            print(f"{day['period']}: coverage {day['coverage']:.3f}, {day['contradicted_hours']:.1f} h contradicted")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
