"""The settings of the power check after ISO 24194:2022, under `acceptance`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.config.base import Integer, Name, Number, Period, Settings, Share, Tag
from daq.config.sections import Section
from daq.config.systems import Modifiers
from daq.core.times import DAY, HOUR, MINUTE
from daq.methods.acceptance.settings import AcceptanceSettings

Factor = Annotated[Share, Field(gt=0, le=1)]
Coefficient = Annotated[Number, Field(ge=0)]
Size = Annotated[Number, Field(gt=0)]


class CollectorSettings(Settings):
    eta0b: Factor | None = None
    """The peak efficiency for beam irradiance. Like all these figures, it refers to the gross area."""
    eta0hem: Factor | None = None
    """The peak efficiency for global irradiance, in place of `eta0b`."""
    kb: Modifiers
    """The beam's incidence angle modifier at 10, 20 and so on to 90 degrees; with `kb_along`, the transversal one."""
    kb_along: Modifiers | None = None
    """The longitudinal modifier: up the slope of a fixed collector, or along a tracker's axis."""
    kd: Annotated[Number, Field(ge=0, le=2)] | None = None
    """The modifier for diffuse irradiance. Default: the beam's, averaged over an evenly bright sky."""
    a1: Coefficient
    """The heat loss in W/(m2 K)."""
    a2: Coefficient = 0.0
    """The quadratic heat loss coefficient, in W/(m2 K2), for formulas 1 and 2."""
    a5: Coefficient
    """The effective heat capacity in J/(m2 K). Data sheets often give kJ."""
    a8: Coefficient = 0.0
    """The radiative heat loss coefficient, in W/(m2 K4), for formula 3."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.eta0b is None) == (self.eta0hem is None):
            raise ValueError("give one of 'eta0b' and 'eta0hem'")
        if 0 < self.a5 < 100:
            raise ValueError(f"'a5' is in J/(m2 K); for {self.a5:g} kJ/(m2 K) write {self.a5 * 1000:g}")
        return self


class RowSpacingSettings(Settings):
    spacing: Size
    """The distance from one row to the same point of the next, in m, on level ground."""
    width: Size
    """The collectors' size across the row, in m: up the slope for fixed ones."""


class SafetySettings(Settings):
    pipes: Factor = 0.99
    """The safety factor for the heat that the pipes lose."""
    uncertainty: Factor = 0.93
    """The safety factor for the uncertainty of the measurement."""
    other: Factor = 0.98
    """The safety factor for all else, such as uneven flow."""

    @property
    def factor(self) -> float:
        return round(self.pipes * self.uncertainty * self.other, 2)


class PowerCheckSettings(Settings):
    system: Name | None = None
    """Default: the plan's system, or else the first one."""
    collector: CollectorSettings
    """The figures of the collector's data sheet."""
    formula: Annotated[Integer, Field(ge=1, le=3)] | None = None
    """Default: 3 for troughs; for flat plates 2 if the beam irradiance is known, and else 1. Without a beam
    reading, formula 2 models the beam from the global irradiance."""
    area: Size | None = None
    """The gross collector area in m2. Default: the system's aperture."""
    power: Tag | None = None
    """The measured heat. Default: the system's power."""
    beam: Tag | None = None
    """Beam irradiance in the collectors' plane. Default: from the system's DNI."""
    diffuse: Tag | None = None
    """Diffuse irradiance in the collectors' plane. Default: the global irradiance less the beam."""
    rotation: Tag | None = None
    """A tracker's measured angle, negative toward the east. Default: ideal tracking."""
    shadowed: Tag | None = None
    """A condition that is not zero while any part of the field is in shade."""
    rows: RowSpacingSettings | None = None
    """The geometry from which the shade of one row on the next is worked out."""
    safety: SafetySettings = Field(default_factory=SafetySettings)
    """Their product, rounded to two decimals, is the safety factor."""
    mode: Literal["clock", "extended"] = "clock"
    """Whether intervals follow the clock, or may begin at any minute."""
    interval: Period = HOUR
    """The standard's is one hour."""

    @model_validator(mode="after")
    def _fits_a_day(self) -> Self:
        if not 15 * MINUTE <= self.interval <= 3 * HOUR or self.interval % MINUTE or DAY % self.interval:
            raise ValueError("'interval' must be whole minutes from 15min to 3h that divide a day")
        return self


POWER_CHECK = Section[PowerCheckSettings | None](
    "iso24194",
    PowerCheckSettings | None,
    lambda: None,
    "The power check against the collector's data sheet. It stands apart from the other tests.",
    within=AcceptanceSettings,
)
