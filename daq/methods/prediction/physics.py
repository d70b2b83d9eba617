"""A steam plant's closed oil loop, day by day: collectors, pipe, boiler, pipe and perhaps an expansion tank.

The oil comes back, so the loop must be stepped in time. Each step computes every day of every variant at once, as
arrays of (variants x days, 1). The units are those of the whole plant: W, W/K and J/K.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.core.arrays import Floats
from daq.equipment.steam.physics.loop_model import stream_of
from daq.physics.collector import Collector
from daq.physics.transient import first_state, respond

STEP = 120.0
"""Seconds."""
STEPS_A_DAY = round(86_400 / STEP)
_NEXT_TO_NOTHING = 1.0
"""J/K."""


@dataclass(frozen=True)
class Loop:
    collector: Collector
    aperture: float
    axis_tilt: float
    capacity_flow: float
    piping_loss: float
    piping_mass: float
    boiler_loss: float
    boiler_mass: float
    effectiveness: float
    """The share of the oil's excess over the boiler's water that it gives up there."""
    boiling: float
    """The water's temperature at which steam leaves."""
    tank_share: float = 0.0
    """The share of the flow that passes through the expansion tank."""
    tank_loss: float = 0.0
    tank_mass: float = 0.0


def delivered(loops: Sequence[Loop], absorbed: Floats, ambient: Floats) -> Floats:
    """Each day's heat as steam in kWh, as (variants, days).

    `absorbed` is in W/m2, as (variants, days, steps), and `ambient` is (days, steps). A day starts as the one before it
    ended, which a first pass finds out. The pump runs while the collectors gain heat at the boiler's temperature.
    """
    days = len(ambient)

    def each(name: str) -> Floats:
        return np.repeat([getattr(loop, name) for loop in loops], days)[:, None].astype(np.float64)

    def vessel(loss: Floats, mass: Floats) -> Collector:
        return Collector(0.0, heat_loss=(0.0, loss), a5=np.maximum(mass, _NEXT_TO_NOTHING), sections=1)

    area, full_flow, bypass, boiling = map(each, ("aperture", "capacity_flow", "tank_share", "boiling"))
    boiler_loss, boiler_mass, effectiveness = map(each, ("boiler_loss", "boiler_mass", "effectiveness"))
    field = Collector.stacked([replace(loop.collector, sections=2, headers=0.0) for loop in loops for _ in range(days)])
    # The oil that is on its way from one step to the next holds heat too, so the pipes and the boiler hold that less.
    in_transit = full_flow * STEP
    pipe = vessel(each("piping_loss") / 2, (each("piping_mass") - in_transit) / 2)
    boiler_mass = np.maximum(boiler_mass - np.maximum(in_transit - each("piping_mass"), 0.0), boiler_mass / 2)
    cooling = each("piping_loss") / np.maximum(each("piping_mass"), in_transit)
    tank = vessel(each("tank_loss"), each("tank_mass"))
    sunlight, air_by_step = absorbed.reshape(-1, STEPS_A_DAY), np.tile(ambient, (len(loops), 1))
    states = [first_state(model, len(area)) + air_by_step[:, :1] for model in (field, pipe, pipe, tank)]
    oil, water, steam = air_by_step[:, :1].copy(), boiling - 50, np.zeros(area.shape)
    sunny = np.flatnonzero(sunlight.any(axis=0))
    first, last = (int(sunny[0]), int(sunny[-1]) + 1) if len(sunny) else (0, 1)
    # The night is one long step, before the day.
    steps = [(first - 1, (STEPS_A_DAY - last + first) * STEP), *((step, STEP) for step in range(first, last))]

    for _ in range(2):
        states = [_a_day_later(state, days) for state in states]
        oil, water, steam = _a_day_later(oil, days), _a_day_later(water, days), 0 * steam
        for step, seconds in steps:
            air, light = air_by_step[:, step, None], sunlight[:, step, None] * (seconds == STEP)
            running = light > np.maximum(field.loss(water - air), 0.0)
            flow, dark = full_flow * running, 0 * light

            def through(model: Collector, index: int, entering: Floats, carried: Floats, heat: Floats) -> Floats:
                stream = stream_of(seconds, carried, entering, air)  # noqa: B023
                return entering + respond(model, stream, heat, states[index]).rise  # noqa: B023

            hot = through(pipe, 1, through(field, 0, oil, flow / area, light * running), flow, dark)
            cold = hot - effectiveness * (hot - water)
            back = through(pipe, 2, cold, flow, dark)
            if bypass.any():
                back += bypass * (through(tank, 3, back, flow * bypass, dark) - back)
            oil = np.where(running, back, air + (oil - air) * np.exp(-seconds * cooling))
            water = air + (water - air) * np.exp(-seconds * boiler_loss / boiler_mass)
            water += flow * (hot - cold) * seconds / boiler_mass
            steam += np.maximum(water - boiling, 0.0) * boiler_mass
            water = np.minimum(water, boiling)
    return steam.reshape(len(loops), days) / 3.6e6


def _a_day_later(state: Floats, days: int) -> Floats:
    return np.roll(state.reshape(-1, days, state.shape[1]), 1, axis=1).reshape(state.shape)
