"""The simulated receiver: two circuits of six panels in series, from the north side to the south.

Arrays of panels are (circuits, panels, times). Units: degC, kg/s and kW.
"""

from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Floats
from daq.equipment.tower.physics.convection import Cylinder, radiated
from daq.simulator.weather import Sky

CIRCUITS, PANELS_IN_SERIES = ("east", "west"), 6
DIAMETER, HEIGHT = 5.1, 6.2
EMISSIVITY, CONDUCTION = 0.88, 1.136
COLD, HOT = 290.0, 565.0
LEAST_FLOW, DESIGN_FLOW = 16.0, 48.0
"""The flows of one circuit."""

_PANEL_AREA = np.pi * DIAMETER * HEIGHT / (len(CIRCUITS) * PANELS_IN_SERIES)
_FACING = np.radians(np.outer([1, -1], 15 + 30 * np.arange(PANELS_IN_SERIES)))[..., None]
_CP = 1.443, 0.172e-3
_SOLID_RESISTANCE, _FILM_RESISTANCE = 0.09, 0.15
"""K per kW/m2. The film's holds at the design flow."""
_ITERATIONS = 4


def enthalpy(t: Floats | float) -> Floats:
    return np.asarray(t * (_CP[0] + _CP[1] / 2 * t))


def density(t: Floats | float) -> Floats:
    return np.asarray(2090 - 0.636 * t)


def temperature(heat_content: Floats) -> Floats:
    t: Floats = (np.sqrt(_CP[0] ** 2 + 2 * _CP[1] * heat_content) - _CP[0]) / _CP[1]
    return t


def dew_point(sky: Sky) -> Floats:
    """Magnus' formula."""
    gamma = np.log(sky.humidity / 100) + 17.62 * sky.ambient / (243.12 + sky.ambient)
    point: Floats = 243.12 * gamma / (17.62 - gamma)
    return point


def flux_shares(sky: Sky) -> Floats:
    """The panels that face away from the sun see the heliostats with the best cosine."""
    tilt = 0.22 * np.cos(_FACING) - 0.12 * np.cos(np.radians(sky.elevation)) * np.cos(_FACING - np.radians(sky.azimuth))
    shares: Floats = (1 + tilt) / _FACING.size
    return shares


def controlled_flow(heat: Floats) -> Floats:
    flow: Floats = np.maximum(heat.sum(axis=1) / (enthalpy(HOT) - enthalpy(COLD)), LEAST_FLOW)
    return flow


def outlets(heat: Floats, flow: Floats) -> Floats:
    return temperature(enthalpy(COLD) + np.cumsum(heat, axis=1) / flow[:, None])


def salt_means(leaving: Floats) -> Floats:
    entering: Floats = np.concatenate([np.full_like(leaving[:, :1], COLD), leaving[:, :-1]], axis=1)
    return (entering + leaving) / 2


def walls(heat: Floats, flow: Floats) -> Floats:
    resistance = _SOLID_RESISTANCE + _FILM_RESISTANCE * (DESIGN_FLOW / flow[:, None]) ** 0.8
    front: Floats = salt_means(outlets(heat, flow)) + np.maximum(heat, 0) / _PANEL_AREA * resistance
    return front


@dataclass(frozen=True)
class Balance:
    heat: Floats
    """What each panel gives the salt."""
    coefficient: Floats
    """The coefficient of convection, over the whole receiver."""
    convection: Floats


def balance(absorbed: Floats, sky: Sky, cylinder: Cylinder, convection_factor: float) -> Balance:
    """The steady state of a filled receiver."""
    heat, dew = 0.92 * absorbed, dew_point(sky)
    windward = 1 + 0.4 * sky.wind / (sky.wind + 3) * np.cos(_FACING - np.radians(sky.wind_direction))
    for _ in range(_ITERATIONS):
        wall = walls(heat, controlled_flow(heat))
        coefficient = convection_factor * cylinder.coefficient(wall.mean(axis=(0, 1)), sky.ambient, sky.wind)
        convected = coefficient * windward * (wall - sky.ambient)
        flux = convected + CONDUCTION * (wall - sky.ambient) + radiated(wall, sky.ambient, EMISSIVITY, dew)
        heat = absorbed - flux * _PANEL_AREA / 1e3
    return Balance(heat, coefficient, convected.sum(axis=(0, 1)) * _PANEL_AREA / 1e3)
