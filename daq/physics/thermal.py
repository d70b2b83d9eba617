"""Heat and sunlight as powers. Units: kg/s, m3/s, degC, bar (absolute), W/m2, m2 and kW."""

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats
from daq.physics.fluids import Fluid

_KILO = 1e3


def thermal_power(
    fluid: Fluid,
    mass_flow: ArrayLike,
    inlet: ArrayLike,
    outlet: ArrayLike,
    inlet_pressure: ArrayLike | None = None,
    outlet_pressure: ArrayLike | None = None,
) -> Floats:
    """Mass flow times the rise in enthalpy, which for a liquid is the integral of cp. Negative where heat is lost."""
    rise = fluid.enthalpy(outlet, outlet_pressure) - fluid.enthalpy(inlet, inlet_pressure)
    power: Floats = np.multiply(mass_flow, rise) / _KILO
    return power


def incident_power(irradiance: ArrayLike, area: ArrayLike, *factors: ArrayLike) -> Floats:
    """`factors` are shares that reach the absorber, such as a heliostat field's reflectivity."""
    power: Floats = np.multiply(irradiance, area) / _KILO
    for factor in factors:
        power = np.multiply(power, factor)
    return power


def in_plane_diffuse(
    dni: ArrayLike, diffuse: ArrayLike, elevation: ArrayLike, cos_tilt: ArrayLike, albedo: ArrayLike
) -> Floats:
    """From an evenly bright sky and from the ground (Liu and Jordan's isotropic model)."""
    horizontal: Floats = np.add(np.multiply(dni, np.maximum(np.sin(np.radians(elevation)), 0.0)), diffuse)
    sky: Floats = np.add(1, cos_tilt) / 2
    irradiance: Floats = np.multiply(sky, diffuse) + np.multiply((1 - sky) * horizontal, albedo)
    return irradiance


def air_pressure(elevation: float) -> float:
    """Of the standard atmosphere, at metres above the sea."""
    return float(1.01325 * (1 - 2.25577e-5 * elevation) ** 5.25588)
