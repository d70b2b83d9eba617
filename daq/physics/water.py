"""Water and steam by IAPWS-IF97, through seuif97. Units: degC, bar (absolute), J/kg, J/(kg K) and kg/m3.

A state that IF97 does not cover gives NaN.
"""

from collections.abc import Callable
from functools import cache
from itertools import repeat

import numpy as np
import seuif97
from numpy.typing import ArrayLike

from daq.core.arrays import Floats
from daq.physics.curves import Table

CRITICAL_TEMPERATURE = 373.946
TRIPLE_POINT = 0.01
PRESSURE_RANGE = (0.00612, 1000.0)
LIQUID_RANGE = (0.0, 350.0)
"""Where the liquid's properties hardly depend on its pressure (region 1 of IF97)."""

_MPA_PER_BAR = 0.1
# seuif97's numbers for properties, each with the factor to our unit.
_PRESSURE, _TEMPERATURE, _DENSITY, _ENTHALPY, _CP = (0, 10.0), (1, 1.0), (2, 1.0), (4, 1e3), (8, 1e3)
_VISCOSITY, _CONDUCTIVITY = (24, 1.0), (26, 1.0)
_LIQUID, _VAPOUR = 0.0, 1.0
_ERROR_CODES_BELOW = -1.0
"""Errors come back as -1000 and less. The only true negative is the liquid's -0.04 kJ/kg at 0 degC."""


def enthalpy(t: ArrayLike, pressure: ArrayLike) -> Floats:
    """Of liquid below the saturation temperature, and of steam above it."""
    return _evaluate(seuif97.pt, np.multiply(pressure, _MPA_PER_BAR), t, _ENTHALPY)


def density(t: ArrayLike, pressure: ArrayLike) -> Floats:
    return _evaluate(seuif97.pt, np.multiply(pressure, _MPA_PER_BAR), t, _DENSITY)


def cp(t: ArrayLike, pressure: ArrayLike) -> Floats:
    return _evaluate(seuif97.pt, np.multiply(pressure, _MPA_PER_BAR), t, _CP)


def viscosity(t: ArrayLike, pressure: ArrayLike) -> Floats:
    """Pa s."""
    return _evaluate(seuif97.pt, np.multiply(pressure, _MPA_PER_BAR), t, _VISCOSITY)


def conductivity(t: ArrayLike, pressure: ArrayLike) -> Floats:
    """W/(m K)."""
    return _evaluate(seuif97.pt, np.multiply(pressure, _MPA_PER_BAR), t, _CONDUCTIVITY)


def saturation_temperature(pressure: ArrayLike) -> Floats:
    return _evaluate(seuif97.px, np.multiply(pressure, _MPA_PER_BAR), _LIQUID, _TEMPERATURE)


def saturation_pressure(t: ArrayLike) -> Floats:
    return _evaluate(seuif97.tx, t, _LIQUID, _PRESSURE)


def saturated_liquid_enthalpy(pressure: ArrayLike) -> Floats:
    return _evaluate(seuif97.px, np.multiply(pressure, _MPA_PER_BAR), _LIQUID, _ENTHALPY)


def saturated_vapour_enthalpy(pressure: ArrayLike) -> Floats:
    return _evaluate(seuif97.px, np.multiply(pressure, _MPA_PER_BAR), _VAPOUR, _ENTHALPY)


def liquid_enthalpy(t: ArrayLike) -> Floats:
    """Of the liquid at its saturation pressure, for when no pressure is measured. Below 0 degC, cp is held."""
    t = np.asarray(t, np.float64)
    below: Floats = liquid_cp(TRIPLE_POINT) * np.minimum(t - TRIPLE_POINT, 0.0)
    return _liquid(_ENTHALPY, t) + below


def liquid_density(t: ArrayLike) -> Floats:
    return _liquid(_DENSITY, t)


def liquid_cp(t: ArrayLike) -> Floats:
    return _liquid(_CP, t)


def _liquid(wanted: tuple[int, float], t: ArrayLike) -> Floats:
    return np.where(np.less_equal(t, CRITICAL_TEMPERATURE), _liquid_table(wanted)(t), np.nan)


@cache
def _liquid_table(wanted: tuple[int, float]) -> Table:
    # It stops short of the critical point, where cp has no finite value.
    temperatures = np.linspace(TRIPLE_POINT, 373.9, 3740)
    values = _evaluate(seuif97.tx, temperatures, _LIQUID, wanted)
    return Table(tuple(temperatures.tolist()), tuple(values.tolist()))


def _evaluate(function: Callable[..., float], first: ArrayLike, second: ArrayLike, wanted: tuple[int, float]) -> Floats:
    first, second = np.broadcast_arrays(np.asarray(first, np.float64), np.asarray(second, np.float64))
    known = np.isfinite(first) & np.isfinite(second)
    number, factor = wanted
    result = np.full(first.shape, np.nan)
    result[known] = np.fromiter(map(function, first[known].data, second[known].data, repeat(number)), np.float64)
    return np.where(result > _ERROR_CODES_BELOW, result * factor, np.nan)
