"""Heat that an external cylindrical receiver loses to the air and the sky.

Temperatures are in degC, coefficients in W/(m2 K), and fluxes in W/m2.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Bools, Floats
from daq.equipment.tower.physics import air
from daq.equipment.tower.physics.air import kelvin

REYNOLDS_RANGE = (3.7e5, 1e7)
"""Where the forced correlation of Siebers and Kraabel holds."""
MIXING_EXPONENT = 3.2
_STEFAN_BOLTZMANN = 5.670374e-8
_GRAVITY = 9.80665
_TOWARD_OUTLET = 0.07


@dataclass(frozen=True)
class Cylinder:
    diameter: float
    height: float
    air_pressure: float = air.ATMOSPHERE

    @property
    def area(self) -> float:
        return np.pi * self.diameter * self.height

    def reynolds(self, wall: ArrayLike, ambient: ArrayLike, wind: ArrayLike) -> Floats:
        """The Reynolds number on the diameter, at the film temperature."""
        viscosity = air.kinematic_viscosity(np.add(wall, ambient) / 2, self.air_pressure)
        number: Floats = np.maximum(wind, 0.0) * self.diameter / viscosity
        return number

    def in_range(self, wall: ArrayLike, ambient: ArrayLike, wind: ArrayLike) -> Bools:
        number = self.reynolds(wall, ambient, wind)
        return (number >= REYNOLDS_RANGE[0]) & (number < REYNOLDS_RANGE[1])

    def natural(self, wall: ArrayLike, ambient: ArrayLike) -> Floats:
        """SAND85-8250, equation 10, without the factor for roughness."""
        nusselt = 0.098 * np.cbrt(self._grashof(wall, ambient)) * (kelvin(wall) / kelvin(ambient)) ** -0.14
        coefficient: Floats = nusselt * air.conductivity(ambient) / self.height
        return coefficient

    def forced_terms(self, wall: ArrayLike, ambient: ArrayLike, wind: ArrayLike) -> tuple[Floats, Floats]:
        """Equation 12 interpolates between two roughnesses. Their terms add up to the forced coefficient."""
        number = self.reynolds(wall, ambient, wind)
        scale = air.conductivity(np.add(wall, ambient) / 2) / self.diameter
        return 0.93 * 2.57e-3 * number**0.98 * scale, 0.07 * 0.0135 * number**0.89 * scale

    def forced(self, wall: ArrayLike, ambient: ArrayLike, wind: ArrayLike) -> Floats:
        first, second = self.forced_terms(wall, ambient, wind)
        return first + second

    def coefficient(self, wall: ArrayLike, ambient: ArrayLike, wind: ArrayLike) -> Floats:
        """Mixed convection by Siebers and Kraabel."""
        return mixed(self.natural(wall, ambient), self.forced(wall, ambient, wind))

    def plate_coefficient(self, wall: ArrayLike, ambient: ArrayLike, wind: ArrayLike) -> Floats:
        """Siebers' mixed convection from a plate, times pi/2 for the tubes, as SAND88-8000 (Appendix A) uses it."""
        ratio, grashof = kelvin(wall) / kelvin(ambient), self._grashof(wall, ambient)
        number = self.reynolds(ambient, ambient, wind)
        natural = np.where(grashof < 1e9, 0.404 * grashof**0.25 * ratio**-0.04, 0.098 * np.cbrt(grashof) * ratio**-0.14)
        laminar = 0.453 * np.sqrt(number) * np.cbrt(air.PRANDTL)
        forced = np.where(number < 2e5, laminar, 0.0307 * number**0.8 * air.PRANDTL**0.6 * ratio**-0.4)
        return np.pi / 2 * air.conductivity(ambient) * mixed(natural / self.height, forced / self.diameter)

    def _grashof(self, wall: ArrayLike, ambient: ArrayLike) -> Floats:
        buoyancy = _GRAVITY * np.abs(np.subtract(wall, ambient)) / kelvin(ambient)
        number: Floats = buoyancy * self.height**3 / air.kinematic_viscosity(ambient, self.air_pressure) ** 2
        return number


def mixed(natural: Floats, forced: Floats, exponent: ArrayLike = MIXING_EXPONENT) -> Floats:
    coefficient: Floats = np.power(np.power(natural, exponent) + np.power(forced, exponent), np.divide(1, exponent))
    return coefficient


def radiated(wall: ArrayLike, ambient: ArrayLike, emissivity: ArrayLike, dew_point: ArrayLike | None = None) -> Floats:
    """With a dew point, half goes to a clear sky (Berdahl and Fromberg). Without, all goes to the ambient."""
    sky = 1.0 if dew_point is None else np.minimum(0.741 + np.multiply(0.0062, dew_point), 1.0)
    flux: Floats = np.multiply(emissivity, kelvin(wall) ** 4 - (1 + sky) / 2 * kelvin(ambient) ** 4) * _STEFAN_BOLTZMANN
    return flux


def efficiency(incident: float, absorptance: float, area: float, convected: Floats, radiation: ArrayLike) -> Floats:
    """SAND85-8250, equation D.1. The incident power is in kW, and both losses are in W/m2. Conduction is left out."""
    return absorptance - area * (convected + np.asarray(radiation, np.float64)) / 1e3 / incident


def cooling_wall(inlet: ArrayLike, outlet: ArrayLike) -> Floats:
    """The mean wall temperature while hot fluid circulates with no sun: the fluid's mean, shifted toward the outlet."""
    wall: Floats = np.add(inlet, outlet) / 2 + _TOWARD_OUTLET * np.subtract(outlet, inlet)
    return wall


def measured_coefficient(
    lost: ArrayLike, wall: ArrayLike, ambient: ArrayLike, dew_point: ArrayLike, emissivity: ArrayLike, conduction: float
) -> Floats:
    """What is left of the flux `lost` after radiation and conduction, per kelvin between wall and air."""
    left = np.subtract(lost, radiated(wall, ambient, emissivity, dew_point))
    coefficient: Floats = left / np.subtract(wall, ambient) - conduction
    return coefficient
