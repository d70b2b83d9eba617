"""Heat-transfer fluids. Units: degC, bar (absolute), J/(kg K), kg/m3 and J/kg.

Properties are numbers even far outside a fluid's range: `quality` says what they are worth.
"""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from daq.core.arrays import Bools, Floats, Qualities
from daq.core.quality import GOOD, Reason, bad, uncertain
from daq.physics import fluid_data, water
from daq.physics.curves import COLDEST_NIGHT, MARGIN_BELOW, Curve, Polynomial, finite, range_quality

SATURATION_BAND = 2.0
"""Kelvin from boiling within which temperature and pressure cannot tell water from steam."""


@dataclass(frozen=True, kw_only=True)
class Fluid(ABC):
    """Hashable, so that systems with the same fluid can be computed together."""

    name: str
    source: str
    freezing_point: float | None = None
    max_temperature: float | None = None
    """The highest bulk temperature that the fluid is meant for."""
    needs_pressure: bool = False
    """It makes no sense without a pressure. Pass one whenever it is measured: any fluid accepts it."""

    @property
    @abstractmethod
    def range(self) -> tuple[float, float]:
        """Where cp and enthalpy are good when no pressure is given."""

    @property
    def has_density(self) -> bool:
        return True

    @abstractmethod
    def cp(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Floats: ...

    @abstractmethod
    def density(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Floats:
        """NaN unless `has_density`."""

    @abstractmethod
    def enthalpy(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Floats:
        """From an arbitrary origin: only differences have a meaning."""

    @abstractmethod
    def quality(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Qualities:
        """Of cp and enthalpy: good in the range, uncertain (extrapolated) near it, bad far from it or at NaN."""

    def density_quality(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Qualities:
        return self.quality(t, pressure)

    @property
    def freeze_limit(self) -> float | None:
        """Where a freeze alarm is raised by default. Salt and oil need a wider margin than water."""
        return (
            None if self.freezing_point is None else self.freezing_point + (20.0 if self.freezing_point >= 5 else 5.0)
        )

    def is_solid(self, t: ArrayLike) -> Bools:
        """So far below freezing that it cannot flow. With a flow, such a reading is a sensor's fault."""
        return np.less(t, -np.inf if self.freezing_point is None else self.freezing_point - MARGIN_BELOW)


@dataclass(frozen=True, kw_only=True)
class Liquid(Fluid):
    """A fluid whose properties depend on temperature alone."""

    cp_curve: Curve
    density_curve: Curve | None = None

    @property
    def range(self) -> tuple[float, float]:
        return self.cp_curve.range

    @property
    def has_density(self) -> bool:
        return self.density_curve is not None

    def cp(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Floats:
        return self.cp_curve(t)

    def density(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Floats:
        return self.density_curve(t) if self.density_curve else np.full(np.shape(t), np.nan)

    def enthalpy(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Floats:
        return self.cp_curve.integral(t)

    def quality(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Qualities:
        return range_quality(t, self.cp_curve.range, self.cp_curve.usable)

    def density_quality(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Qualities:
        if self.density_curve is None:
            return np.full(np.shape(t), bad(Reason.INPUT_MISSING))
        return range_quality(t, self.density_curve.range, self.density_curve.usable)


@dataclass(frozen=True, kw_only=True)
class Water(Fluid):
    """With a pressure, water or steam as IAPWS-IF97 has it. Without one, saturated liquid."""

    @property
    def range(self) -> tuple[float, float]:
        return water.LIQUID_RANGE

    def cp(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Floats:
        return water.liquid_cp(t) if pressure is None else water.cp(_thawed(t), pressure)

    def density(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Floats:
        return water.liquid_density(t) if pressure is None else water.density(_thawed(t), pressure)

    def enthalpy(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Floats:
        if pressure is None:
            return water.liquid_enthalpy(t)
        return water.enthalpy(_thawed(t), pressure) + water.liquid_cp(0.0) * np.minimum(finite(t), 0.0)

    def quality(self, t: ArrayLike, pressure: ArrayLike | None = None) -> Qualities:
        if pressure is None:
            return range_quality(t, self.range, (COLDEST_NIGHT, water.CRITICAL_TEMPERATURE))
        quality = range_quality(t, (0.0, 800.0), (COLDEST_NIGHT, 800.0))
        boiling = np.abs(np.subtract(t, water.saturation_temperature(pressure))) < SATURATION_BAND
        quality = np.maximum(quality, np.where(boiling, uncertain(Reason.EXTRAPOLATED), np.uint8(GOOD)))
        covered = np.greater_equal(pressure, water.PRESSURE_RANGE[0]) & np.less_equal(pressure, water.PRESSURE_RANGE[1])
        return np.where(covered, quality, bad(Reason.OUT_OF_RANGE))


def _thawed(t: ArrayLike) -> Floats:
    """IF97 starts at 0 degC, and a pipe on a cold night does not."""
    return np.maximum(finite(t), 0.0)


def _correlated(name: str, fit: fluid_data.Correlation) -> Liquid:
    return Liquid(
        name=name,
        source=fit.source,
        freezing_point=fit.freezing_point,
        max_temperature=fit.max_temperature,
        cp_curve=Polynomial(fit.cp, fit.range),
        density_curve=Polynomial(fit.density, fit.range),
    )


def _glycol(name: str, fit: fluid_data.GlycolCorrelation, percent: float) -> Liquid:
    def in_temperature(rows: tuple[tuple[float, ...], ...]) -> tuple[float, ...]:
        return tuple(float(polynomial.polyval(percent / 100, row)) / 100**power for power, row in enumerate(rows))

    freezing_point = round(float(polynomial.polyval(percent / 100, fit.freezing_point)), 1)
    valid = (freezing_point, fluid_data.GLYCOL_HOTTEST)
    return Liquid(
        name=name,
        source=fluid_data.GLYCOL_SOURCE,
        freezing_point=freezing_point,
        cp_curve=Polynomial(in_temperature(fit.cp), valid),
        density_curve=Polynomial(in_temperature(fit.density), valid),
    )


def builtin_fluid(name: str) -> Fluid | None:
    """A glycol's name ends in its percentage by mass, which may be any from 10 to 60."""
    if name in fluid_data.LIQUIDS:
        return _correlated(name, fluid_data.LIQUIDS[name])
    if name in ("water", "steam"):
        return Water(name=name, source="IAPWS-IF97", freezing_point=0.0, needs_pressure=name == "steam")
    if name == "glycol":
        return _glycol(name, fluid_data.GLYCOLS["propylene-glycol"], 40)
    found = re.fullmatch(r"(\w+-glycol)-(\d\d(?:\.\d)?)", name, re.ASCII)
    if found and found[1] in fluid_data.GLYCOLS and 10 <= float(found[2]) <= 60:
        return _glycol(name, fluid_data.GLYCOLS[found[1]], float(found[2]))
    return None


def builtin_fluid_names() -> list[str]:
    """For lists and suggestions, with the glycols in steps of 10 %. `builtin_fluid` decides what is a name."""
    glycols = [f"{kind}-{percent}" for kind in fluid_data.GLYCOLS for percent in range(10, 61, 10)]
    return [*fluid_data.LIQUIDS, "water", "steam", "glycol", *glycols]
