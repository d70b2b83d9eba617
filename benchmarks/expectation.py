"""Checks the dynamic model on FHW's year and on SAM's trough, and times it.

    python -m benchmarks.expectation fortnights HISTORY [SUNPEEK_CSV]
    python -m benchmarks.expectation alarm HISTORY
    python -m benchmarks.expectation speed HISTORY
    python -m benchmarks.expectation sam SAM_CSV

HISTORY is config/fhw-arcon-south.yaml replayed on the whole year of the package sunpeek-exampledata. The CSV files
come from peers/sunpeek_yield.py and peers/sam_trough.py. docs/reference/validation.md has the figures.
"""

import json
import re
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from daq.analysis.period import Period
from daq.core.block import Block
from daq.core.times import DAY, parse_time
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.expectation.analysis import fit_system, run
from daq.runtime.plants import parse_plant
from tests.support.commands import daq
from tests.support.environment import ROOT
from tests.support.plants import engine_for, plant_text, readings

FHW = ROOT / "config" / "fhw-arcon-south.yaml"
SHADED = "shaded: shadowed"
# The first two pairs are the baseline's. The others were not looked at while the fit was written.
PAIRS = (
    ("05-16", 8, "06-01"),
    ("08-01", 11, "08-12"),
    ("04-01", 11, "04-12"),
    ("06-15", 11, "06-26"),
    ("07-07", 11, "07-18"),
    ("08-26", 11, "09-06"),
)
LOSS, SUNNY_DAY = 0.03, 3.0
"""The loss put in, and the kWh/m2 of beam on the collectors that make a day sunny."""


def fhw(history: History, *keys: str) -> Engine:
    text = re.sub(r"(?m)^    (shaded|expected):.*\n", "", history.revision().text)
    text = text.replace("    ambient: t_air\n", "".join(f"    {key}\n" for key in ("ambient: t_air", *keys)))
    return Engine(parse_plant(text.encode(), FHW, history.files()))


def days_from(day: str, days: int, history: History) -> Period:
    start = parse_time(f"2017-{day}T00:00Z") - 1
    return Period(start, start + days * DAY, history.zone())


def fitted(history: History, period: Period, *keys: str) -> str:
    return "expected: " + json.dumps(fit_system(history, fhw(history, *keys), "array", period).keys())


def live(history: History, period: Period, *keys: str, loss: float = 0.0) -> tuple[pd.DataFrame, list[int]]:
    """The engine's results and the times of the alarm. The loss begins after the first three days."""
    engine = fhw(history, *keys)
    raw = history.read(engine.raw_tags, period.start, period.end, raw=True)
    light = [tag in ("dni", "g_plane") for tag in raw.tags]
    brighter = np.outer(raw.times > period.start + 3 * DAY, light)
    results, events = engine.step(replace(raw, values=np.where(brighter, raw.values / (1 - loss), raw.values)))
    table = pd.DataFrame(results.values, pd.to_datetime(results.times, utc=True), results.tags)
    ours = (each for each in events if each.subject == "array.under_expectation")
    return table, [each.time for each in ours if each.details["state"] == "unacknowledged"]


def figures(expected: pd.Series, measured: pd.Series) -> str:
    both = pd.DataFrame({"expected": expected, "measured": measured}).dropna()
    days = both.resample("D").sum().query("measured > 60 * 515.66")
    daily = (days.expected / days.measured - 1).abs()
    rms = np.sqrt(((both.expected - both.measured) ** 2).mean()) / both.measured.mean()
    total = both.expected.sum() / both.measured.sum() - 1
    return (
        f"rms {rms:.1%}; a day {daily.median():.2%}, {daily.quantile(0.9):.2%}; in all {total:+.2%}; {len(both)} rows"
    )


def fortnights(folder: str, sunpeek: str = "") -> None:
    history = History(folder)
    theirs = pd.read_csv(sunpeek, index_col=0, parse_dates=True).power * 0.51566 if sunpeek else None
    for first, days, unseen in PAIRS:
        for keys in ((), (SHADED,)):
            model = fitted(history, days_from(first, days, history), *keys)
            table = live(history, days_from(unseen, 14, history), model, *keys)[0].query(
                "flow > 2e-4 and shadowed == 0"
            )
            ours, measured = table["array.expected_power"], table["array.power"]
            print(f"{first} -> {unseen} {'shaded' if keys else 'plain ':}", figures(ours, measured), flush=True)
            if theirs is not None and not keys and len(shared := table.index.intersection(theirs.index)):
                print("  in SunPeek's rows: ours", figures(ours[shared], measured[shared]))
                print("                  SunPeek", figures(theirs[shared], measured[shared]))


def alarm(folder: str) -> None:
    history = History(folder)
    for first, days, unseen in PAIRS:
        model, period = fitted(history, days_from(first, days, history)), days_from(unseen, 14, history)
        false = live(history, period, model)[1]
        table, raised = live(history, period, model, loss=LOSS)
        begun = table[table.index > pd.Timestamp(period.start + 3 * DAY, tz="UTC")]
        sunny = begun.g_beam.resample("D").sum() / 60e3 >= SUNNY_DAY
        after = [each for each in raised if each > period.start + 3 * DAY]
        took = sunny[: pd.Timestamp(after[0], tz="UTC")].sum() if after else f"none in {sunny.sum()}"
        band = json.loads(model.partition(":")[2])["band"]
        print(
            f"{unseen}: band {band:.1%}; unaltered {len(false)} alarms; sunny days to the alarm: {took}",
            flush=True,
        )


def speed(folder: str) -> None:
    history, began = History(folder), time.process_time()
    found = fit_system(history, fhw(history), "array", days_from("07-01", 31, history))
    _ = found.model, found.whole.unseen
    print(f"fitting and scoring {len(found.whole.fit.samples):,} rows: {time.process_time() - began:.1f} s of CPU")
    loops = {f"{kind}_{number}": unit for number in range(300) for kind, unit in (("t", "degC"), ("m", "kg/s"))}
    field = (
        "systems: {field: {kind: trough, fluid: therminol-vp1, dni: dni, ambient: air, inlet: t_in, EXPECTED loops: {"
        + ", ".join(f"loop_{n}: {{aperture: 3270, flow: m_{n}, outlet: t_{n}}}" for n in range(300))
        + "}}}"
    )
    columns = {tag: 8.0 if tag[0] == "m" else 390.0 for tag in loops}
    rows = readings(dni=np.full(600, 900.0), air=20, t_in=290, **columns)
    engines = [
        engine_for(plant_text(field.replace("EXPECTED", keys), dni="W/m2", air="degC", t_in="degC", **loops))
        for keys in ("", "expected: {eta0: 0.75, a1: 0.07, a8: 2e-9, a5: 2500, headers: 0.2},")
    ]
    without, with_model = np.median([[_scan(engine, rows, row) for engine in engines] for row in range(600)], axis=0)
    print(f"a scan of 300 metered loops: {without:.2f} ms, and {with_model - without:.2f} ms more with the model")


def _scan(engine: Engine, rows: Block, row: int) -> float:
    began = time.process_time()
    engine.step(rows.rows(row, row + 1))
    return (time.process_time() - began) * 1e3


SAM_PLANT = """
version: 1
site: {name: SAM, latitude: 47.047, longitude: 15.436, elevation: 344, timezone: UTC}
scan: 5min
sources:
  sam:
    driver: logfile
    path: PATH
    time: {columns: start, stamp: start}
    points:
      dni: {column: beam, unit: W/m2}
      air: {column: tdry, unit: degC}
      flow: {column: flow, unit: kg/s}
      t_in: {column: T_field_cold_in, unit: degC}
      t_out: {column: T_field_hot_out, unit: degC}
      focus: {column: SCAs_def}
fluids: {oil: {cp: [1509, 2.496, 7.888e-4], range: [12, 420]}}
systems:
  field: {kind: trough, aperture: 965632, fluid: oil, dni: dni, ambient: air, flow: flow,
    inlet: t_in, outlet: t_out KEYS}
"""


def sam(file: str) -> None:
    truth = pd.read_csv(file, index_col=0, parse_dates=True)
    lost = (truth.q_dot_rec_thermal_loss + truth.q_dot_piping_loss).to_numpy() / 0.965632
    absorbed = (truth.q_dot_rec_abs + truth.q_dot_rec_thermal_loss).to_numpy() / 0.965632
    for keys in (", tracking: focus", ""):
        with TemporaryDirectory() as folder:
            plant = Path(folder, "plant.yaml")
            plant.write_text(SAM_PLANT.replace("PATH", str(Path(file).resolve())).replace("KEYS", keys))
            assert daq("replay", plant, "--data", Path(folder, "data")).status == 0
            with History(Path(folder, "data")) as history:
                period = Period(*history.extent(), history.zone())
                found = fit_system(history, Engine(parse_plant(plant.read_bytes(), plant)), "field", period).whole
        fit, samples = found.fit, found.fit.samples
        ours, full = run(fit.collector, samples), fit.sunny & (truth.SCAs_def.to_numpy() > 0.999)
        print(f"with{keys or ' no focus signal'}: eta0 {fit.estimates['eta0']}; {found.unseen}\n  {fit.values}")
        for low, high in ((0, 10), (10, 20), (20, 30)):
            rows = full & (low <= samples.readings.incidence) & (samples.readings.incidence < high)
            print(f"  absorbed, {low} to {high} deg: {ours.absorbed[rows].mean():.1f}, SAM {absorbed[rows].mean():.1f}")
        for name, rows in (("in sunshine", full), ("in the dark", fit.counted & (samples.light == 0))):
            print(f"  heat loss {name}: {ours.loss[rows].mean():.1f} W/m2, SAM {lost[rows].mean():.1f}")


if __name__ == "__main__":
    {"fortnights": fortnights, "alarm": alarm, "speed": speed, "sam": sam}[sys.argv[1]](*sys.argv[2:])
