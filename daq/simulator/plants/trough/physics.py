"""The field's optics and heat. It shares no code with the engine, so that each can check the other."""

import numpy as np
from numpy.polynomial import Polynomial

from daq.core.arrays import Floats
from daq.simulator.weather import Sky

COLLECTORS_PER_LOOP = 4
LOOP_APERTURE = 3270.0
OPTICAL_EFFICIENCY = 0.77
"""The optical efficiency at normal incidence, with clean mirrors."""
WIDTH, ROW_SPACING, FOCAL_LENGTH, COLLECTOR_LENGTH = 5.77, 17.3, 2.11, 148.5
STOW_ANGLE = -100.0
"""Rotations are in degrees from facing up, and negative toward the east."""

# Solutia, Therminol VP-1 technical bulletin 7239115B: kJ/(kg K) and kg/m3 over degC.
_ENTHALPY = Polynomial([1.498, 2.414e-3, 5.9591e-6, -2.9879e-8, 4.4172e-11]).integ()
_DENSITY = Polynomial([1083.25, -0.90797, 7.8116e-4, -2.367e-6])
_TEMPERATURES = np.arange(0.0, 600.0, 0.25)
_ENTHALPIES = _ENTHALPY(_TEMPERATURES)


def enthalpy(temperature: Floats | float) -> Floats:
    return np.asarray(_ENTHALPY(temperature))


def temperature(specific_enthalpy: Floats) -> Floats:
    return np.asarray(np.interp(specific_enthalpy, _ENTHALPIES, _TEMPERATURES))


def density(temperature: Floats) -> Floats:
    return np.asarray(_DENSITY(temperature))


def aim(sky: Sky) -> tuple[Floats, Floats]:
    """The rotation about a level north-south axis that faces the sun, and the cosine of the incidence angle."""
    elevation, azimuth = np.radians(sky.elevation), np.radians(sky.azimuth)
    west, up = -np.cos(elevation) * np.sin(azimuth), np.maximum(np.sin(elevation), 0)
    return np.degrees(np.arctan2(west, up)), np.where(up > 0, np.hypot(west, up), 0.0)


def absorbed(sky: Sky) -> Floats:
    """The kW absorbed by a clean loop in focus. The incidence modifier is the LS-2's (Dudley et al., SAND94-1884)."""
    rotation, cosine = aim(sky)
    incidence = np.arccos(np.clip(cosine, 0.05, 1))
    degrees = np.degrees(incidence)
    modified_cosine = np.maximum(cosine + 8.84e-4 * degrees - 5.369e-5 * degrees**2, 0)
    ends = np.maximum(1 - FOCAL_LENGTH * np.tan(incidence) / COLLECTOR_LENGTH, 0)
    unshaded = np.minimum(np.cos(np.radians(rotation)) * ROW_SPACING / WIDTH, 1)
    power: Floats = sky.dni * modified_cosine * ends * unshaded * OPTICAL_EFFICIENCY * LOOP_APERTURE / 1e3
    return power


def focus(pointing_error: Floats) -> Floats:
    """The share of the light that still meets the receiver."""
    return np.interp(np.abs(pointing_error), [0.75, 1.25], [1, 0])


def receiver_loss(fluid: Floats, ambient: Floats) -> Floats:
    """One loop's loss in kW. The form and size are those of the PTR70 in Burkholder and Kutscher, NREL/TP-550-45633."""
    per_metre = 0.141 * (fluid - ambient + 25) + 6.48e-9 * fluid**4
    return per_metre * COLLECTORS_PER_LOOP * COLLECTOR_LENGTH / 1e3


def piping_loss(fluid: Floats, ambient: Floats) -> Floats:
    """The loss in kW, of one loop's share of the pipes: 10 W per m2 of aperture at 316 K above the air."""
    return 10 * (fluid - ambient) / 316 * LOOP_APERTURE / 1e3
