"""Puts soiling and sudden losses into two measured years, and prints what the performance report and RdTools find.

    python benchmarks/soiling.py [PATH_OF_DAQ]

It needs `rdtools` and `sunpeek-exampledata`, which may be in another environment than `daq`. A loss of optical
efficiency is put in by raising the irradiance readings: the field then gives the same heat from more light.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from rdtools.soiling import soiling_srr

DAQ = sys.argv[1] if len(sys.argv) > 1 else "daq"
DATA = Path(str(files("sunpeek_exampledata")))
RATES = (0.001, 0.002, 0.004)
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


def daq(folder: Path, *words: str) -> str:
    command = [DAQ, *words, "plant.yaml", "--data", "history"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def replayed(folder: Path, site: Site, rows: pd.DataFrame, factor: np.ndarray) -> None:
    light = [key for key in ("irradiance", "dni") if key in rows]
    rows.assign(**{key: rows[key] / factor for key in light}).to_csv(folder / "log.csv", float_format="%.6g")
    (folder / "plant.yaml").write_text(site.plant())
    daq(folder, "replay")


def soiling(site: Site, rows: pd.DataFrame, rate: float) -> None:
    day = np.asarray((rows.index - rows.index[0]).days)
    washes = np.cumsum(np.append(0, np.random.default_rng(round(rate * 1e4)).integers(20, 50, 20)))
    with tempfile.TemporaryDirectory() as name:
        replayed(Path(name), site, rows, 1 - rate * (day - washes[np.searchsorted(washes, day, "right") - 1]))
        report = json.loads(daq(Path(name), "report", "performance", "--by", "day", "--json"))
    ours = next((each for each in report["findings"] if each["kind"] == "soiling"), None)
    found = (
        f"{100 * ours['size']:.3f} ({100 * ours['interval'][0]:.3f} to {100 * ours['interval'][1]:.3f})"
        if ours
        else "none"
    )

    days = pd.DataFrame(report["periods"]).set_index("period").rename(index=pd.Timestamp).asfreq("D")
    sun = rows["irradiance"].clip(lower=0).resample("D").mean().reindex(days.index)
    # RdTools gets the report's own daily factor, without the dull days, as its guide advises.
    factors = days["optical_factor"].astype(float).where(sun > 0.3 * sun.quantile(0.9))
    np.random.seed(0)
    spells = soiling_srr(factors, sun.fillna(0), reps=50)[2]["soiling_interval_summary"].query("valid")
    median, mean = spells["soiling_rate"].median(), np.average(spells["soiling_rate"], weights=spells["length"])
    theirs = f"{-100 * median:.3f}, mean by length {-100 * mean:.3f}"

    dates = [
        (pd.Timestamp(each["since"]) - rows.index[0].normalize()).days
        for each in report["findings"]
        if each["kind"] == "cleaning"
    ]
    true = washes[1:][washes[1:] <= day[-1]] if rate else np.array([])
    seen = sum(any(-2 <= date - wash <= 7 for date in dates) for wash in true)
    print(f"{site.name}, {100 * rate:.2f} % a day: heliodaq {found}; RdTools' median {theirs}; ", end="")
    print(f"{seen} of {len(true)} washes dated; {len(report['findings'])} findings in all", flush=True)


def sudden_loss(site: Site, rows: pd.DataFrame) -> None:
    """In every other month a model is fitted on the first half. It judges the second, with and without the loss."""
    year = rows.index[len(rows) // 2].year
    with tempfile.TemporaryDirectory() as sound, tempfile.TemporaryDirectory() as dirty:
        folders = Path(sound), Path(dirty)
        for folder, loss in zip(folders, (0, LOSS), strict=True):
            replayed(folder, site, rows, np.where(rows.index.day > 15, 1 - loss, 1.0))
        for month in (3, 5, 7, 9):
            first, middle, end = f"{year}-{month:02}-01", f"{year}-{month:02}-16", f"{year}-{month + 1:02}-01"
            model, factors = folders[0] / f"{month}.yaml", []
            daq(folders[0], "fit", "--from", first, "--to", middle, "--output", str(model))
            for folder in folders:
                (folder / "plant.yaml").write_text(site.plant(f", expected: {model}"))
                report = json.loads(daq(folder, "report", "performance", "--from", middle, "--to", end, "--json"))
                factors.append(report["totals"][0]["optical_factor"])
            print(
                f"{site.name}, {first[:7]}: optical factor {factors[0]:.4f}, with the loss {factors[1]:.4f}", flush=True
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    years = [(each, each.rows()) for each in SITES]
    for daily in (0.0, *RATES):
        for each, measured in years:
            soiling(each, measured, daily)
    for each, measured in years:
        sudden_loss(each, measured)
