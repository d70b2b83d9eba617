"""The optics, the oil loop and the boiler. It shares no code with the engine or the fit, so it can check them.

The receivers and the pipes are chains of stirred nodes, which is not how the fit describes them.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daq.core.arrays import Bools, Floats
from daq.simulator.weather import Sky

ROWS, APERTURE, GROUND_COVER, AXIS_TILT = 15, 929.0, 0.46, 10.0
OPTICAL_EFFICIENCY = 0.68
STOW_ANGLE = -100.0
STEP = 30.0
"""Seconds."""
FLOW = 3.2
"""kg/s; the pump has one speed."""
CP = (1520.0, 2.9)
RECEIVER_LOSS, SUPPLY_LOSS, RETURN_LOSS, BOILER_LOSS, BOILER_TRANSFER = 420.0, 85.0, 110.0, 60.0, 10_000.0
"""W/K."""
RECEIVER_MASS, SUPPLY_MASS, RETURN_MASS = 1.1e6, 4.5e5, 6.5e5
"""J/K, with the oil in them."""
WATER_MASS, STEEL_MASS = 1500.0, 1800.0
BOILING, FEED, STEAM_HEAT = 185.3, 96.0, 2378.7e3
"""The steam main's temperature, the feedwater's, and the J/kg between them."""

# Steam tables: degC and bar (absolute).
_BOILING_POINTS = np.array([0, 20, 40, 60, 80, 100, 120, 140, 160, 180, 185.3, 200, 220]) + 273.15
_PRESSURES = [
    0.006112,
    0.02339,
    0.07385,
    0.19946,
    0.47415,
    1.0142,
    1.9867,
    3.6154,
    6.1823,
    10.028,
    11.31,
    15.549,
    23.196,
]


class State(NamedTuple):
    """Temperatures along the oil's way. Those of the outlet, the boiler's inlet and the inlet are measured."""

    first_third: float = 60.0
    second_third: float = 60.0
    outlet: float = 60.0
    supply: float = 60.0
    boiler_inlet: float = 60.0
    boiler_outlet: float = 60.0
    back: float = 60.0
    inlet: float = 60.0
    water: float = 125.0
    steam: float = 0.0
    """kg since the start of the run."""


@dataclass(frozen=True)
class LoopInputs:
    """What acts on the loop during each step."""

    absorbed: Floats
    """W."""
    pumping: Bools
    valve_open: Bools
    ambient: Floats
    piping_factor: Floats


def aim(sky: Sky) -> tuple[Floats, Floats]:
    """The rotation that faces the sun, negative toward the east, and the cosine of the incidence angle."""
    elevation, azimuth, tilt = np.radians(sky.elevation), np.radians(sky.azimuth), math.radians(AXIS_TILT)
    west, south = -np.cos(elevation) * np.sin(azimuth), -np.cos(elevation) * np.cos(azimuth)
    normal = np.sin(elevation) * math.cos(tilt) + south * math.sin(tilt)
    return np.clip(np.degrees(np.arctan2(west, normal)), -90, 90), np.hypot(west, normal) * (sky.elevation > 0)


def absorbed(sky: Sky) -> Floats:
    """The power absorbed, in W, by the whole field when it is new, clean and in focus."""
    rotation, cosine = aim(sky)
    incidence = np.degrees(np.arccos(np.minimum(cosine, 1)))
    modifier = np.maximum(1 - 6e-4 * incidence - 7e-5 * incidence**2, 0)
    unshaded = np.minimum(np.cos(np.radians(rotation)) / GROUND_COVER, 1)
    power: Floats = sky.dni * cosine * modifier * unshaded * OPTICAL_EFFICIENCY * APERTURE
    return power


def pressure(water: Floats) -> Floats:
    return np.asarray(np.exp(np.interp(-1 / (water + 273.15), -1 / _BOILING_POINTS, np.log(_PRESSURES))))


def _node(own: float, upstream: float, flow: float, mass: float, loss: float, air: float, gain: float = 0.0) -> float:
    """One implicit step, which conserves energy."""
    carried, held = flow * (CP[0] + CP[1] * (own + upstream) / 2), mass / STEP
    return (held * own + carried * upstream + loss * air + gain) / (held + carried + loss)


def run(start: State, drive: LoopInputs) -> Floats:
    """The states at the start and after each step, as (fields of `State`, steps + 1)."""
    first, second, outlet, supply, hot, cold, back, inlet, water, _ = start
    steam, states = 0.0, [(*start[:-1], 0.0)]
    receiver = RECEIVER_MASS / 3, RECEIVER_LOSS / 3
    columns = drive.absorbed / 3, FLOW * drive.pumping, drive.valve_open, drive.ambient, drive.piping_factor / 2
    for gain, flow, valve_open, air, half in zip(*(column.tolist() for column in columns), strict=True):
        first = _node(first, inlet, flow, *receiver, air, gain)
        second = _node(second, first, flow, *receiver, air, gain)
        outlet = _node(outlet, second, flow, *receiver, air, gain)
        supply = _node(supply, outlet, flow, SUPPLY_MASS / 2, SUPPLY_LOSS * half, air)
        hot = _node(hot, supply, flow, SUPPLY_MASS / 2, SUPPLY_LOSS * half, air)
        heat = -BOILER_LOSS * (water - air)
        if flow:
            carried = flow * (CP[0] + CP[1] * (hot + cold) / 2)
            cold = water + (hot - water) * math.exp(-BOILER_TRANSFER / carried)
            heat += flow * (CP[0] + CP[1] * (hot + cold) / 2) * (hot - cold)
        else:
            cold += (water - cold) * STEP / 1800
        back = _node(back, cold, flow, RETURN_MASS / 2, RETURN_LOSS * half, air)
        inlet = _node(inlet, back, flow, RETURN_MASS / 2, RETURN_LOSS * half, air)
        capacity = WATER_MASS * (4190 + 0.0125 * (water - 55) ** 2) + STEEL_MASS * 500
        water += heat * STEP / capacity
        if valve_open and water > BOILING:
            steam, water = steam + (water - BOILING) * capacity / STEAM_HEAT, BOILING
        states.append((first, second, outlet, supply, hot, cold, back, inlet, water, steam))
    return np.array(states).T
