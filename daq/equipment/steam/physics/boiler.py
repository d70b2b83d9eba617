"""A boiler's steam and losses. Units: degC, bar (absolute), kg, s, J/kg, W/K and kW."""

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats
from daq.physics import water

STEEL_CP = 500.0
"""J/(kg K), of carbon steel near 150 degC."""
USUAL_AMBIENT = 20.0
"""Taken where the air's temperature is not measured."""


def steam_heat(pressure: ArrayLike, feed_temperature: ArrayLike) -> Floats:
    """What turns a kg of feedwater into dry saturated steam: heating to the boil, and the latent heat."""
    # Feed that is hotter than the boiler is still liquid, at its pump's pressure.
    feed_pressure = np.maximum(pressure, 1.001 * water.saturation_pressure(feed_temperature))
    heat: Floats = water.saturated_vapour_enthalpy(pressure) - water.enthalpy(feed_temperature, feed_pressure)
    return heat


def heat_loss(coefficient: ArrayLike, temperature: ArrayLike, ambient: ArrayLike) -> Floats:
    loss: Floats = np.multiply(coefficient, np.subtract(temperature, ambient)) / 1e3
    return loss


def stored_heat(temperature: Floats, water_mass: float, steel_mass: float) -> Floats:
    """The stored heat, in J above 0 degC. The steam above the water holds too little to count."""
    return water_mass * water.liquid_enthalpy(temperature) + steel_mass * STEEL_CP * temperature


def exposure(seconds: Floats, excess: Floats) -> Floats:
    """The running integral of a temperature's excess over the air, in K s."""
    return np.concatenate([[0.0], np.cumsum(np.diff(seconds) * (excess[1:] + excess[:-1]) / 2)])


def decay_rate(seconds: Floats, amount: Floats, excess: Floats) -> float:
    """How fast `amount` falls per K of `excess` over the air: the slope of a line against the exposure.

    With stored heat that is the loss coefficient; with the temperature, one over the time constant.
    """
    return float(-np.polyfit(exposure(seconds, excess), amount, 1)[0])
