"""The front wall temperature of a receiver in the sun, and the loss that follows (SAND88-8000, Appendix A).

Units: degC, bar (absolute), kg/s, m and kW.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats
from daq.equipment.tower.physics.convection import Cylinder, radiated
from daq.physics import water
from daq.physics.fluids import Fluid, Water

BOILING_FILM = 30_000.0
"""W/(m2 K), typical of flow boiling. The report gives no value, and it is a small part of the wall's resistance."""
_LAMINAR_NUSSELT = 4.36
_SALT = "solar-salt"


def tube_absorptance(paint: float) -> float:
    """A row of tubes catches some of its own reflection (equation 3)."""
    return 1 / (1 + 2 / np.pi * (1 / paint - 1))


def has_transport_properties(fluid: Fluid) -> bool:
    return isinstance(fluid, Water) or fluid.name == _SALT


def _transport(fluid: Fluid, t: Floats, pressure: Floats | None) -> tuple[Floats, Floats]:
    """Viscosity in Pa s and conductivity in W/(m K). The salt's are from SAND2001-2100."""
    if isinstance(fluid, Water):
        at = water.saturation_pressure(t) + 1.0 if pressure is None else pressure
        return water.viscosity(t, at), water.conductivity(t, at)
    t = np.clip(t, *fluid.range)
    return 22.714e-3 + t * (-0.120e-3 + t * (2.281e-7 - 1.474e-10 * t)), 0.443 + 1.9e-4 * t


@dataclass(frozen=True)
class Tubes:
    outer_diameter: float
    inner_diameter: float
    conductivity: float
    paint_thickness: float
    paint_conductivity: float
    film: float | None = None
    """W/(m2 K). Without it, it follows from the flow."""

    def resistance(self, film: ArrayLike) -> Floats:
        """K per W/m2 of projected area, through the sunlit half of each tube (equation A-23)."""
        outer, inner = self.outer_diameter, self.inner_diameter
        steel = np.log(outer / inner) / self.conductivity
        paint = np.log1p(2 * self.paint_thickness / outer) / self.paint_conductivity
        resistance: Floats = outer / np.pi * (np.divide(2 / inner, film) + steel + paint)
        return resistance

    def film_coefficient(self, fluid: Fluid, flow: Floats, t: Floats, pressure: Floats | None) -> Floats:
        """Dittus and Boelter's, for the flow in one tube."""
        if self.film is not None:
            return np.full(t.shape, self.film)
        viscosity, conductivity = _transport(fluid, t, pressure)
        reynolds = 4 * np.abs(flow) / (np.pi * self.inner_diameter * viscosity)
        nusselt = 0.023 * reynolds**0.8 * (viscosity * fluid.cp(t, pressure) / conductivity) ** 0.4
        film: Floats = np.maximum(nusselt, _LAMINAR_NUSSELT) * conductivity / self.inner_diameter
        return film


def section_walls(
    fluid: Fluid,
    tubes: Tubes,
    flux: ArrayLike,
    tube_flow: ArrayLike,
    inlet: ArrayLike,
    outlet: ArrayLike,
    pressure: ArrayLike | None = None,
) -> Floats:
    """The walls of three sections of equal area, along a new first axis. `flux` is the mean absorbed, in W/m2.

    Where water boils, the sections are water, boiling and steam. Otherwise each takes a third of the heat.
    """
    entering, leaving = np.broadcast_arrays(np.asarray(inlet, float), np.asarray(outlet, float))
    at = None if pressure is None or not isinstance(fluid, Water) else np.asarray(pressure, float)
    mean = np.stack([entering + (leaving - entering) * sixth / 6 for sixth in (1, 3, 5)])
    weight, boiling = np.ones(mean.shape), np.zeros(mean.shape, bool)
    if at is not None:
        saturated = water.saturation_temperature(at) + 0 * entering
        boils = (entering < saturated) & (saturated < leaving)
        ends = fluid.enthalpy(entering, at), fluid.enthalpy(leaving, at)
        liquid, vapour = water.saturated_liquid_enthalpy(at), water.saturated_vapour_enthalpy(at)
        gains = np.diff(np.stack(np.broadcast_arrays(ends[0], liquid, vapour, ends[1])), axis=0)
        weight = np.where(boils, 3 * gains / np.where(boils, ends[1] - ends[0], 1.0), weight)
        mean = np.where(boils, np.stack([(entering + saturated) / 2, saturated, (saturated + leaving) / 2]), mean)
        boiling[1] = boils
    film = np.where(boiling, BOILING_FILM, tubes.film_coefficient(fluid, np.asarray(tube_flow, float), mean, at))
    walls: Floats = mean + np.multiply(flux, weight) * tubes.resistance(film)
    return walls


def predicted_losses(
    cylinder: Cylinder, emissivity: float, areas: Floats, walls: Floats, ambient: float, wind: float
) -> tuple[Floats, Floats]:
    """Each panel's radiation and its share of the convection (A-24 to A-27). `walls` is (sections, panels)."""
    radiation = areas * radiated(walls, ambient, emissivity).mean(axis=0)
    panels = walls.mean(axis=0)
    coefficient = cylinder.plate_coefficient(np.average(panels, weights=areas), ambient, wind)
    return radiation / 1e3, areas * coefficient * (panels - ambient) / 1e3
