"""Tower plants whose data comes from a log file, and the published tests of the Solar One receiver."""

import csv

import numpy as np

from daq.core.times import SECOND, iso, parse_time
from daq.physics.fluids import builtin_fluid
from tests.support.commands import daq
from tests.support.environment import shared
from tests.support.recordings import Recorded

UNITS = {"dni": "W/m2", "flow": "kg/s", "wind": "m/s", "p_": "bar", "t_": "degC", "direction": "deg"}
SITE = "{name: Barstow, latitude: 34.87, longitude: -116.83, elevation: %d, timezone: UTC-8}"


class Replayed(Recorded):
    """A plant file with a point per column, replayed through `daq replay`. NaN is an empty cell."""

    def __init__(self, folder, times, columns, sections, scan="30s", elevation=0, stamp="end"):
        super().__init__(folder / "plant.yaml", folder / "history")
        table = np.column_stack([np.broadcast_to(column, len(times)) for column in columns.values()]).tolist()
        lines = [f"{iso(int(time))},{','.join(map(repr, row))}" for time, row in zip(times, table, strict=True)]
        (folder / "log.csv").write_text("\n".join([f"time,{','.join(columns)}", *lines]).replace("nan", "") + "\n")
        points = ", ".join(f"{name}: {{column: {name}, unit: '{_unit(name)}'}}" for name in columns)
        source = f"{{driver: logfile, path: log.csv, time: {{columns: time, stamp: {stamp}}}, points: {{{points}}}}}"
        self.plant.write_text(
            f"version: 1\nsite: {SITE % elevation}\nscan: {scan}\nsources: {{log: {source}}}\n{sections}"
        )
        outcome = daq("replay", self.plant, "--data", self.data)
        assert outcome.status == 0, outcome.err

    def json(self, name, *words):
        return self.report(name, "--json", *words).json()


def _unit(name):
    return next((unit for start, unit in UNITS.items() if name.startswith(start)), "-")


def convection_tests():
    """SAND85-8250, Tables 1 to 3, as columns."""
    with shared("reference/convection_tests.csv").open() as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}


def replay_convection_tests(folder, wall="wall: t_wall,"):
    """Each test is five minutes of a night of its own. The uncertainties are those of Table A.1 over the root of 2."""
    tests = convection_tests()
    nights = parse_time("1984-03-01T01:00:00-08:00") + np.arange(23) * 86400 * SECOND
    times = (nights[:, None] + np.arange(1, 31) * 10 * SECOND).ravel()
    names = {"flow": "flow_kg_s", "t_in": "inlet_degC", "t_out": "outlet_degC", "t_wall": "wall_degC"}
    names |= {"t_air": "ambient_degC", "wind": "wind_m_s"}
    sections = f"""
systems:
  solar_one: {{kind: tower, aperture: 71138, fluid: water, flow: flow, inlet: t_in, outlet: t_out, wind: wind,
               ambient: t_air, pressure: 20}}
receivers:
  solar_one: {{{wall} diameter: 7.0, height: 13.7}}
uncertainty: {{flow: 3.8%, t_in: 1.4%, t_out: 1.4%}}
"""
    return Replayed(folder, times, {tag: np.repeat(tests[key], 30) for tag, key in names.items()}, sections, "10s")


# SAND88-8000, Tables B-I to B-III and VII to IX. Powers are in MW. The loss ratio is what gives the printed loss.
LOSS_TESTS = {
    "1985-10-31": {
        "dni": (850.1, 882.9, 904.7), "absorbed": (11.32, 28.24, 13.46), "heliostats": (890, 1802, 917),
        "t_in": (156.04, 186.36, 159.13), "t_out": (425.80, 442.89, 430.96), "t_air": (19.8, 20.3, 21.3),
        "wind": (5.56, 4.41, 4.92), "absorptance": 0.878, "loss_ratio": 0.876, "loss": 4.360, "efficiency": 0.761,
        "part_load": (0.843, 0.914), "predicted": 3.63,
    },
    "1986-03-19": {
        "dni": (979.2, 982.7, 980.2), "absorbed": (16.10, 36.96, 16.87), "heliostats": (880, 1790, 913),
        "t_in": (162.22, 188.97, 162.98), "t_out": (421.37, 440.29, 421.73), "t_air": (17.1, 18.5, 17.7),
        "wind": (3.90, 3.61, 5.73), "absorptance": 0.937, "loss_ratio": 0.893, "loss": 4.914, "efficiency": 0.827,
        "part_load": (0.889, 0.897), "predicted": 3.73,
    },
    "1986-03-20": {
        "dni": (980.5, 983.8, 980.6), "absorbed": (15.97, 36.70, 16.55), "heliostats": (880, 1796, 916),
        "t_in": (161.25, 199.73, 163.31), "t_out": (436.16, 434.00, 436.56), "t_air": (21.3, 21.6, 22.4),
        "wind": (4.43, 4.42, 5.32), "absorptance": 0.937, "loss_ratio": 0.863, "loss": 5.564, "efficiency": 0.814,
        "part_load": (0.891, 0.887), "predicted": 3.915,
    },
}  # fmt: skip
"""19 March's second part-load fraction is printed as 0.894, which its inputs do not give."""
_STEAM_PRESSURE = 96.5
"""The middle of the report's usual range, in bar. The tables give none."""
_SOLAR_ONE = """
systems:
  solar_one: {kind: tower, heliostats: 1818, heliostat_area: 39.13, tracking: heliostats, fluid: steam, dni: dni,
              flow: flow, inlet: t_in, outlet: t_out, pressure: p_out, wind: wind, ambient: t_air}
receivers:
  solar_one: {diameter: 7.01, height: 13.7, active_share: 0.962, emissivity: 0.9,
              tubes: {outer_diameter: 0.0127, inner_diameter: 0.00684, parallel: 1260}}
"""


def replay_loss_tests(folder):
    """Half an hour at each level, with the flow that gives the printed power."""
    steam, rows = builtin_fluid("steam"), 60
    times = np.concatenate(
        [parse_time(f"{day}T11:15:00-08:00") + np.arange(1, 3 * rows + 1) * 30 * SECOND for day in LOSS_TESTS]
    )
    keys = ("dni", "absorbed", "heliostats", "t_in", "t_out", "t_air", "wind")
    columns = {key: np.repeat([test[key] for test in LOSS_TESTS.values()], rows) for key in keys}
    rise = steam.enthalpy(columns["t_out"], _STEAM_PRESSURE) - steam.enthalpy(columns["t_in"], _STEAM_PRESSURE)
    columns |= {"flow": columns.pop("absorbed") * 1e6 / rise, "p_out": _STEAM_PRESSURE}
    return Replayed(folder, times, columns, _SOLAR_ONE, elevation=590)


def levels_on(day):
    spans = ("11:15..11:45", "11:45..12:15", "12:15..12:45")
    return [word for level, span in enumerate(spans, 1) for word in (f"--level{level}", f"{day}T{span}")]
