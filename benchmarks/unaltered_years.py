"""Lists what the performance report finds in two measured years as they are, with the example plant files.

    python -m benchmarks.unaltered_years DATA [FOLDER]

DATA is the folder of the package sunpeek-exampledata. FOLDER keeps the histories for another run. Each year is reported
with no model, as a whole and month by month, and then month by month against a fit to May.
docs/reference/validation.md has the figures.
"""

import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.commands import daq
from tests.support.environment import ROOT

YEARS = {
    "fhw-arcon-south": (2017, "FHW", "FHW__array_ArcS__2017-01-01__2017-12-31__1m__UTC.csv"),
    "condat": (2020, "Condat", "Condat__2020-01-01__2020-12-31__1m.csv"),
}


def report(name: str, data: Path, folder: Path) -> None:
    year, source, log = YEARS[name]
    text = re.sub(r"\w+\*\.csv", log, (ROOT / f"config/{name}.yaml").read_text())
    text = text.replace(f"../../shared/data/{name}", str(data / source))
    plant, model = folder / f"{name}.yaml", folder / f"{name}-model.yaml"
    history = plant, "--data", folder / name
    months = [f"{year}-{month:02}" for month in range(1, 13)]

    def print_findings(title: str, *period: str) -> None:
        findings = daq("report", "performance", *history, *period, "--json").json()["findings"]
        print(f"{source}, {title}: {len(findings)}", *(each["text"] for each in findings), sep="\n    ", flush=True)

    plant.write_text(text)
    assert daq("replay", *history).status == 0
    print_findings("the year")
    for month in months:
        print_findings(month, "--month", month)
    assert daq("fit", *history, "--from", f"{year}-05-01", "--to", f"{year}-06-01", "--output", model).status == 0
    plant.write_text(text.replace("    kind: flat-plate\n", f"    kind: flat-plate\n    expected: {model.name}\n"))
    for month in months:
        print_findings(f"{month}, against May", "--month", month)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with TemporaryDirectory() as scratch:
        for each in YEARS:
            report(each, Path(sys.argv[1]).resolve(), Path(sys.argv[2] if len(sys.argv) > 2 else scratch))
