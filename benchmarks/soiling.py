"""Puts soiling and sudden losses into two measured years, and prints what the performance report finds.

    python -m benchmarks.soiling rates DATA FOLDER
    python -m benchmarks.soiling loss DATA

DATA is the folder of the package sunpeek-exampledata. FOLDER takes the daily series for peers/rdtools_soiling.py.
A loss of optical efficiency is put in by raising the irradiance readings: the field then gives the same heat from more
light. docs/reference/validation.md has the figures.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from tests.support.commands import daq

DATA = Path(sys.argv[2]).resolve() if len(sys.argv) > 2 else sys.exit(__doc__)
RATES = (0.0, 0.001, 0.002, 0.004)
LOSS = 0.03


@dataclass(frozen=True)
class Site:
    name: str
    log: str
    columns: dict[str, tuple[str, str]]
    """By the system's key: the log's column and its unit."""
    place: str
    fluid: str
    system: str

    def rows(self) -> pd.DataFrame:
        """Means of five minutes, which makes the many replays quick."""
        table = pd.read_csv(DATA / self.log, sep=";", index_col=0, parse_dates=True, skiprows=[1])
        table = table[[column for column, _ in self.columns.values()]].set_axis(list(self.columns), axis=1)
        return table.resample("5min").mean().tz_localize(None).rename_axis("time")

    def plant(self, more: str = "") -> str:
        points = ", ".join(f"{key}: {{column: {key}, unit: {unit}}}" for key, (_, unit) in self.columns.items())
        return (
            f"version: 1\nsite: {{name: {self.name}, {self.place}, timezone: UTC}}\nscan: 5min\n"
            f"sources: {{log: {{driver: logfile, path: log.csv, time: {{stamp: start}}, points: {{{points}}}}}}}\n"
            f"fluids: {{glycol: {{{self.fluid}}}}}\n"
            f"systems: {{field: {{kind: flat-plate, fluid: glycol, {self.system}, "
            f"{', '.join(f'{key}: {key}' for key in self.columns)}{more}}}}}\n"
        )


SITES = (
    Site(
        "FHW",
        "FHW/FHW__array_ArcS__2017-01-01__2017-12-31__1m__UTC.csv",
        {"flow": ("vf", "m3/s"), "inlet": ("te_in", "K"), "outlet": ("te_out", "K"), "ambient": ("te_amb", "K")}
        | {"irradiance": ("rd_gti", "W/m2"), "dni": ("rd_dni", "W/m2")},
        "latitude: 47.047201, longitude: 15.436428",
        f'cp: {{file: "{DATA}/FHW/Pekasolar, pdf export, heat capacity.csv", unit: kJ/(kg K)}}, '
        f'density: {{file: "{DATA}/FHW/Pekasolar, pdf export, density.csv"}}',
        "aperture: 515.66, tilt: 30, azimuth: 180",
    ),
    Site(
        "Condat",
        "Condat/Condat__2020-01-01__2020-12-31__1m.csv",
        {"flow": ("Solar_Flow_rate (FT110.1)", "m3/h"), "inlet": ("T_in_SF (TT140.6)", "degC")}
        | {"outlet": ("T_out_SF_East (TT140.8)", "degC"), "ambient": ("T_outdoor_2 (TT140.5)", "degC")}
        | {"irradiance": ("Solar_GTI_irradiation_1 (SS175.2)", "W/m2")},
        "latitude: 45.124792, longitude: 1.232393",
        f'cp: {{file: "{DATA}/Condat/Coracon_SOL_5_heat_capacity.csv", columns: [7, 8]}}, '
        f'density: {{file: "{DATA}/Condat/Coracon_SOL_5_density.csv", columns: [7, 8]}}',
        "aperture: 4212, axis: north-south, rotation_limit: 44",
    ),
)


def run(folder: Path, *words: str) -> Any:
    outcome = daq(*words, folder / "plant.yaml", "--data", folder / "history")
    assert outcome.status == 0, outcome.err
    return outcome.json() if "--json" in words else None


def replayed(folder: Path, site: Site, rows: pd.DataFrame, factor: np.ndarray) -> None:
    light = [key for key in ("irradiance", "dni") if key in rows]
    rows.assign(**{key: rows[key] / factor for key in light}).to_csv(folder / "log.csv", float_format="%.6g")
    (folder / "plant.yaml").write_text(site.plant())
    run(folder, "replay")


def soiling(site: Site, rows: pd.DataFrame, rate: float, output: Path) -> None:
    """The field is washed every 20 to 50 days."""
    day = np.asarray((rows.index - rows.index[0]).days)
    washes = np.cumsum(np.append(0, np.random.default_rng(round(rate * 1e4)).integers(20, 50, 20)))
    with TemporaryDirectory() as name:
        replayed(Path(name), site, rows, 1 - rate * (day - washes[np.searchsorted(washes, day, "right") - 1]))
        report = run(Path(name), "report", "performance", "--by", "day", "--json")
    days = pd.DataFrame(report["periods"]).set_index("period").rename(index=pd.Timestamp)
    sun = rows["irradiance"].clip(lower=0).resample("D").mean().reindex(days.index)
    series = pd.DataFrame({"factor": days["optical_factor"], "u95": days["optical_factor_u95"], "sun": sun})
    series.to_csv(output / f"{site.name}-{100 * rate:.1f}.csv")

    findings = pd.DataFrame(report["findings"], columns=["kind", "size", "interval", "since"])
    ours = [(100 * size, *(100 * end for end in ends)) for kind, size, ends, _ in findings.values if kind == "soiling"]
    found = "{:.3f} ({:.3f} to {:.3f})".format(*ours[0]) if ours else "none"
    dates = (pd.to_datetime(findings.query("kind == 'cleaning'")["since"]) - rows.index[0].normalize()).dt.days
    true = washes[1:][washes[1:] <= day[-1]] if rate else []
    seen = sum(any(-2 <= date - wash <= 7 for date in dates) for wash in true)
    print(f"{site.name}, {100 * rate:.1f} % a day: {found}; {seen} of {len(true)} washes dated; ", end="")
    kinds, months = (dict(Counter(each)) for each in (findings["kind"], findings["since"].str[:7]))
    print(f"findings {kinds}, by month {months}", flush=True)


def sudden_loss(site: Site, rows: pd.DataFrame) -> None:
    """A model is fitted on the first half of a month. It judges the second, with and without the loss."""
    year = rows.index[len(rows) // 2].year
    with TemporaryDirectory() as sound, TemporaryDirectory() as dirty:
        folders = Path(sound), Path(dirty)
        for folder, loss in zip(folders, (0, LOSS), strict=True):
            replayed(folder, site, rows, np.where(rows.index.day > 15, 1 - loss, 1.0))
        for month in range(3, 11):
            first, middle, end = f"{year}-{month:02}-01", f"{year}-{month:02}-16", f"{year}-{month + 1:02}-01"
            model, factors = folders[0] / f"{month}.yaml", []
            run(folders[0], "fit", "--from", first, "--to", middle, "--output", str(model))
            for folder in folders:
                (folder / "plant.yaml").write_text(site.plant(f", expected: {model}"))
                report = run(folder, "report", "performance", "--from", middle, "--to", end, "--json")
                factors.append(report["totals"][0]["optical_factor"] or np.nan)
            print(
                f"{site.name}, {first[:7]}: optical factor {factors[0]:.4f}, and with the loss {factors[1]:.4f}: "
                f"{100 * (1 - factors[1]):.2f} % below the model, and {100 * (1 - factors[1] / factors[0]):.2f} % "
                "below the unaltered days",
                flush=True,
            )


if __name__ == "__main__":
    for each in SITES:
        measured = each.rows()
        if sys.argv[1] == "loss":
            sudden_loss(each, measured)
        else:
            Path(sys.argv[3]).mkdir(exist_ok=True)
            for daily in RATES:
                soiling(each, measured, daily, Path(sys.argv[3]))
