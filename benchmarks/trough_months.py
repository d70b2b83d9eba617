"""Runs the performance report on pieces of Aste 1B's half year, each as a history of its own.

    python -m benchmarks.trough_months [FIRST-LAST ...]

A piece is a span of months, such as 4-6. Each is reported with and without `limited`, and with and without a model
that `daq fit` made of that piece. docs/reference/validation.md has the figures.
"""

import sys
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.commands import daq
from tests.support.environment import ROOT, shared

PIECES = ("1-6", "1-3", "4-6", "5-6", *(f"{month}-{month}" for month in range(1, 7)))
PLANT = (ROOT / "config/aste-1b.yaml").read_text().replace("../../shared/data/aste-1b/aste_1b_*.csv", "log.csv")


def write_plant(folder: Path, *keys: str) -> None:
    added = "".join(f"    {key}\n" for key in keys if key)
    (folder / "plant.yaml").write_text(PLANT.replace("    subfields:", f"{added}    subfields:"))


def report(folder: Path, first: int, last: int) -> None:
    heading, *rows = next(shared("data/aste-1b").glob("*.csv")).read_text().splitlines(keepends=True)
    chosen = (row for row in rows if first <= int(row.split("/")[1]) <= last)
    (folder / "log.csv").write_text("".join([heading, *chosen]))
    plant = folder / "plant.yaml", "--data", folder / "history"
    write_plant(folder)
    assert daq("replay", *plant).status == 0
    for limited, expected in product(("", "limited: gross > 49000"), ("", "expected: model.yaml")):
        if expected:
            write_plant(folder, limited)
            assert daq("fit", *plant, "--output", folder / "model.yaml").status == 0
        write_plant(folder, limited, expected)
        result = daq("report", "performance", *plant, "--by", "month", "--json").json()
        month = next(each for each in result["periods"] if each["period"] == f"2016-{last:02}")
        cause = max(month["losses_kwh"], key=month["losses_kwh"].get)
        findings = [
            f"{each['kind']} {each['subject']}" + (f" {each['size']:.1%} since {each['since']}" if each["size"] else "")
            for each in result["findings"]
        ]
        print(
            f"months {first} to {last}, {limited[:7]:7} {expected[:8]:8}: the last month expects "
            f"{month['expected_kwh'] / 1e6:.1f} GWh and loses most to {cause}, {month['losses_kwh'][cause] / 1e6:.1f}; "
            f"{'; '.join(findings) or 'no finding'}",
            flush=True,
        )


if __name__ == "__main__":
    for piece in sys.argv[1:] or PIECES:
        with TemporaryDirectory() as name:
            report(Path(name), *map(int, piece.split("-")))
