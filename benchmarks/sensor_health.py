"""Injects sensor faults into measured data, and prints how soon each is named and how often healthy data alarms.

    python benchmarks/sensor_health.py [DATA_FOLDER]

A fault starts at 09:00 solar time on each day of a set, in a run of its own, and lasts to the end of the set.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from daq.core.block import Block
from daq.core.quality import GOOD, Reason, bad
from daq.core.times import DAY, HOUR, MINUTE
from daq.engine.engine import Engine
from daq.runtime.plants import parse_plant

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Station:
    name: str
    plant: str
    longitude: float
    block: Block

    @property
    def days(self) -> float:
        return np.isfinite(self.block.values).any(axis=1).sum() * MINUTE / DAY

    def mornings(self) -> list[int]:
        """The rows at 09:00 solar time that have data."""
        solar = (self.block.times + round(self.longitude * 4) * MINUTE) % DAY
        return np.flatnonzero((solar == 9 * HOUR) & np.isfinite(self.block.values).all(axis=1)).tolist()


def station(name: str, place: tuple[float, float], table: pd.DataFrame, points: dict[str, str], rest: str) -> Station:
    lines = [
        "version: 1",
        f"site: {{name: {name}, latitude: {place[0]}, longitude: {place[1]}}}",
        "scan: 1min",
        "sources: {log: {driver: logfile, path: unused.csv, points: {",
        *(f"  {tag}: {{{keys}}}," for tag, keys in points.items()),
        "  }}}",
    ]
    times, values = table.index.as_unit("ns").asi8, table.to_numpy(np.float64)
    quality = np.where(np.isnan(values), bad(Reason.NO_DATA), np.uint8(GOOD))
    block = Block(tuple(points), times, np.full(len(times), MINUTE), values, quality)
    return Station(name, "\n".join([*lines, rest]), place[1], block)


RADIOMETER = "unit: W/m2, frozen: {for: 20min, when: sun.elevation > 5}"


def condat(data: Path) -> Station:
    file = data / "condat" / "Condat__2020-05-16__2020-05-22__1m.csv"
    table = pd.read_csv(file, sep=";", index_col=0, parse_dates=True, skiprows=[1]).iloc[:, [0, 2, 3, 4, 11, 12, 13]]
    thermometer = "unit: degC, frozen: {for: 30min, when: flow > 0.003}"
    points = {"flow": "unit: m3/h"} | dict.fromkeys(["t_mixed", "t_west", "t_east"], thermometer)
    points |= dict.fromkeys(["ghi", "gti_1", "gti_2"], RADIOMETER)
    rest = """
signals:
  outlet: {select: vote, of: t_*, tolerance: 3}
  gti: {select: vote, of: gti_*}
health:
  drift: {when: {outlet: flow > 0.003}}
  irradiance: {ghi: ghi, tilted: gti_*}
"""
    return station("Condat", (45.124792, 1.232393), table, points, rest)


def graz(data: Path) -> Station:
    file = data / "fhw-arcon-south" / "FHW__array_ArcS__2017-05-16__2017-05-23__1m__UTC.csv"
    rows = [f"te_out_row{number}" for number in range(1, 5)]
    points = {"vf": "unit: m3/s"} | dict.fromkeys(["te_in", "te_out", *rows], "unit: K")
    points |= {"rd_dni": "unit: W/m2", "rd_ghi": RADIOMETER, "rd_gti": RADIOMETER}
    rest = """
systems:
  field:
    {kind: flat-plate, aperture: 515.66, tilt: 30, fluid: glycol, irradiance: rd_gti, flow: vf, inlet: te_in,
     outlet: te_out, loops: {row_$(n): {repeat: 4, outlet: te_out_row$(n)}}}
health:
  irradiance: {dni: rd_dni, ghi: rd_ghi, tilted: rd_gti}
"""
    table = pd.read_csv(file, sep=";", index_col=0, parse_dates=True)[list(points)]
    return station("Graz", (47.047201, 15.436428), table, points, rest)


def _three_components(name: str, place: tuple[float, float], table: pd.DataFrame, first_row: str) -> Station:
    table.index = pd.date_range(first_row, periods=len(table), freq="min")
    points = dict.fromkeys(["dni", "ghi", "dhi"], "unit: W/m2")
    return station(name, place, table, points, "health: {irradiance: {dni: dni, ghi: ghi, dhi: dhi}}")


def tucson(data: Path) -> Station:
    table = pd.read_csv(data / "irradiance-us" / "midc_raw_20181018.txt").iloc[:, [4, 7, 5]]
    return _three_components("Tucson", (32.22969, -110.95534), table, "2018-10-18T07:00")


def alamosa(data: Path) -> Station:
    table = pd.read_csv(data / "irradiance-us" / "surfrad-slv16001.dat", sep=r"\s+", skiprows=2, header=None)
    return _three_components("Alamosa", (37.70, -105.92), table.iloc[:, [12, 8, 14]], "2016-01-01T00:00")


@dataclass(frozen=True)
class Fault:
    words: str
    stations: tuple[str, ...]
    finding: str
    change: Callable[[pd.DataFrame], dict[str, object]]
    """From the rows since the fault began, what its sensors then read."""
    from_first_row: bool = False


US = ("Tucson", "Alamosa")
FAULTS = [
    Fault("One of three thermometers 3 K high", ("Condat",), "drift.t_west", lambda r: {"t_west": r.t_west + 3}),
    Fault(
        "One of three thermometers drifting 2 K a day",
        ("Condat",),
        "drift.t_west",
        lambda r: {"t_west": r.t_west + 2 * r.index / DAY},
    ),
    Fault("One of two pyranometers 10 % low", ("Condat",), "soiled.gti_1", lambda r: {"gti_1": r.gti_1 * 0.9}),
    Fault("One of two pyranometers 50 % low", ("Condat",), "tracking.gti_1", lambda r: {"gti_1": r.gti_1 * 0.5}),
    Fault("Pyrheliometer 3 % low, by closure", US, "soiled.dni", lambda r: {"dni": r.dni * 0.97}),
    Fault("Pyrheliometer 10 % low, by closure", US, "soiled.dni", lambda r: {"dni": r.dni * 0.9}),
    Fault("Pyrheliometer off the sun, by closure", US, "tracking.dni", lambda r: {"dni": r.dni * 0}),
    Fault("Tracker stopped, shade ball too", US, "unshaded.dhi", lambda r: {"dni": r.dni * 0, "dhi": r.ghi}),
    Fault("Pyrheliometer's gain doubled", US, "impossible.dni", lambda r: {"dni": r.dni * 2}),
    Fault(
        "Offset of 20 W/m2, from the first row",
        (*US, "Condat"),
        "night_offset.ghi",
        lambda r: {"ghi": r.ghi + 20},
        True,
    ),
    Fault("Frozen thermometer (for: 30min)", ("Condat",), "frozen.t_east", lambda r: {"t_east": r.t_east.iloc[0]}),
    Fault("Frozen pyranometer (for: 20min)", ("Graz",), "frozen.rd_gti", lambda r: {"rd_gti": r.rd_gti.iloc[0]}),
    Fault(
        "One of four rows with 25 % less rise",
        ("Graz",),
        "departs.field.row_2",
        lambda r: {"te_out_row2": r.te_out_row2 - 0.25 * (r.te_out_row2 - r.te_in)},
    ),
]


def stations(data: Path = DATA) -> dict[str, Station]:
    return {each.name: each for each in (load(data) for load in (condat, graz, tucson, alamosa))}


def alarms(place: Station, block: Block) -> list[tuple[int, str]]:
    """When each health alarm was raised."""
    _, events = Engine(parse_plant(place.plant.encode(), Path("plant.yaml"))).step(block)
    raised = [event for event in events if event.kind == "alarm" and event.details["state"] == "unacknowledged"]
    return [
        (event.time, event.subject.removeprefix("health.")) for event in raised if event.subject.startswith("health.")
    ]


def trial(place: Station, fault: Fault, start: int) -> tuple[float, set[str]]:
    """Minutes until the fault is named (NaN if it never is), and the other alarms that it causes."""
    block, began = place.block, place.block.times[start]
    values = block.values.copy()
    rows = pd.DataFrame(values[start:].copy(), block.times[start:] - began, block.tags)
    for tag, column in fault.change(rows).items():
        values[start:, block.tags.index(tag)] = column
    raised = [(time, name) for time, name in alarms(place, replace(block, values=values)) if time >= began]
    minutes = min(((time - began) / MINUTE for time, name in raised if name == fault.finding), default=np.nan)
    return minutes, {name for _, name in raised} - {fault.finding}


def main(data: Path) -> None:
    places = stations(data)
    print("| Healthy data | Days | False alarms | Per week |\n|---|---|---|---|")
    healthy = {name: [finding for _, finding in alarms(place, place.block)] for name, place in places.items()}
    for name, place in places.items():
        count = len(healthy[name])
        print(f"| {name} | {place.days:.0f} | {count} {' '.join(healthy[name])} | {7 * count / place.days:.1f} |")
    print("\n| Fault | Alarm | Named | Median, min | Longest, min | Other alarms |\n|---|---|---|---|---|---|")
    for fault in FAULTS:
        starts = [
            (places[name], row)
            for name in fault.stations
            for row in ([0] if fault.from_first_row else places[name].mornings())
        ]
        trials = [trial(place, fault, row) for place, row in starts]
        named = [minutes for minutes, _ in trials if not np.isnan(minutes)]
        others = sorted({other for _, names in trials for other in names})
        times = f"{np.median(named):.0f} | {max(named):.0f}" if named else "- | -"
        print(f"| {fault.words} | {fault.finding} | {len(named)} of {len(trials)} | {times} | {' '.join(others)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA)
