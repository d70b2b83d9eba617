"""The `receivers` section: what the receiver analyses need to know beyond the tower system."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from daq.config.base import (
    AbsoluteOrRelative,
    Amount,
    Formula,
    Integer,
    Limits,
    Name,
    Number,
    OneOrMore,
    Period,
    Settings,
    Share,
)
from daq.config.conversions import Date
from daq.config.sections import Section
from daq.core.times import MINUTE

_Positive = Annotated[Number, Field(gt=0)]
_Size = Annotated[Number, Field(gt=0, le=100)]
_TubeSize = Annotated[Number, Field(gt=0, lt=0.5)]
_Fraction = Annotated[Share, Field(gt=0, le=1)]


class TubeSettings(Settings):
    outer_diameter: _TubeSize
    """A tube's outer diameter, in m."""
    inner_diameter: _TubeSize
    """A tube's inner diameter, in m."""
    parallel: Annotated[Integer, Field(gt=0)] | None = None
    """How many tubes share the receiver's flow, side by side. Needed unless `film` is given."""
    film: _Positive | None = None
    """The film coefficient inside, in W/(m2 K). Default, for water, steam and solar salt: from the flow."""
    conductivity: _Positive = 17.3
    """The thermal conductivity of the metal, in W/(m K)."""
    paint_thickness: Number = Field(default=45e-6, ge=0, lt=0.005)
    """The paint's thickness, in m."""
    paint_conductivity: _Positive = 0.6
    """The paint's thermal conductivity, in W/(m K)."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.inner_diameter >= self.outer_diameter:
            raise ValueError("'inner_diameter' must be less than 'outer_diameter'")
        if self.parallel is None and self.film is None:
            raise ValueError("give 'parallel', or a 'film' coefficient")
        return self


class PanelSettings(Settings):
    area: _Positive | None = None
    """The panel's area, in m2. Default: an equal share of what the others leave of the receiver's."""
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None
    """Where it faces, in degrees clockwise from north."""


class OperatingRange(Settings):
    """Each is `[lowest, highest]`. A steady point outside one is left out of the characteristic."""

    inlet: Limits | None = None
    """The range of the inlet temperature, in degC."""
    outlet: Limits | None = None
    """The range of the outlet temperature, in degC."""
    pressure: Limits | None = None
    """The range of the pressure at the outlet, in bar (absolute)."""
    wind: Limits | None = None
    """The range of the wind speed, in m/s. It does not apply to the fit against wind."""
    tracking: Limits | None = None
    """The share of the field that tracks, from 0 to 1."""


class MetalSettings(Settings):
    of: OneOrMore[str] = []
    """Metal temperatures, as tags or patterns with `*`."""
    ramp_over: Period = MINUTE
    """The time over which a ramp rate is taken."""
    ramp_limit: _Positive | None = None
    """The limit on the metal's ramp rate, in K/min. Faster ramps are counted."""
    least_cycle: _Positive = 10.0
    """Cycles of a smaller range, in K, are not counted."""


class ConvectionTestSettings(Settings):
    conduction: Number = Field(default=1.136, ge=0)
    """Through the insulation behind the tubes, in W/(m2 K)."""
    min_panel_flow: Number = Field(default=0.13, ge=0)
    """A panel with less flow, in kg/s, is left out."""
    steady_within: _Positive = 2.0
    """How far the inlet and the outlet may move, in K, within an interval and from the one before."""


class ReceiverUncertainty(Settings):
    """Standard uncertainties, each an amount or a share. Flow and fluid temperatures are under `uncertainty`."""

    wall: AbsoluteOrRelative = Amount(0.07, relative=True)
    """The uncertainty of the mean wall temperature in the convective test. A share is of its value in degC."""
    emissivity: AbsoluteOrRelative = Amount(0.07)
    """The uncertainty of the emissivity."""
    absorptance: AbsoluteOrRelative = Amount(0.01)
    """The uncertainty of the effective absorptance."""
    ambient: AbsoluteOrRelative = Amount(0.4)
    """The uncertainty of the air temperature at the receiver."""
    wind: AbsoluteOrRelative = Amount(0.08, relative=True)
    """The uncertainty of the wind speed at the receiver."""


class ReceiverSettings(Settings):
    diameter: _Size | None = None
    """The diameter of an external cylindrical receiver, in m. Predicted and convective losses need it."""
    height: _Size | None = None
    """The receiver's height, in m."""
    active_share: _Fraction = 1.0
    """The share of the cylinder's surface that is tubes, and not gaps."""
    absorptance: _Fraction | None = None
    """The effective solar absorptance of the whole surface."""
    paint_absorptance: _Fraction | None = None
    """The paint's absorptance on a flat sample. With `active_share` it takes the place of `absorptance`."""
    paint_history: dict[Date, _Fraction] = {}
    """The paint absorptance as measured on each date. It takes the place of both keys above."""
    emissivity: _Fraction = 0.86
    """The effective infrared emissivity."""
    tubes: TubeSettings | None = None
    """The tubes' size and material, for the model of the wall temperature in the sun."""
    wall: Formula | None = None
    """The mean front wall temperature, if it is measured. It takes the place of the models."""
    dew_point: Formula | None = None
    """The dew point, for radiation to the sky. Default: 0 degC."""
    wind_direction: Formula | None = None
    """Where the wind comes from, in degrees clockwise from north."""
    delivering: Formula | None = None
    """True while the receiver delivers usable heat, such as `t_out > 510`. Default: while its power is above zero."""
    panels: dict[Name, PanelSettings] = {}
    """The size and place of the tower's panels, by their names."""
    operating_range: OperatingRange = Field(default_factory=OperatingRange)
    """Which steady points make the characteristic."""
    metal: MetalSettings = Field(default_factory=MetalSettings)
    """Ramp rates and cycles."""
    cloud_depth: Annotated[Share, Field(ge=0.15, lt=1)] = 0.2
    """A fall of the DNI by this share is a cloud transient."""
    convection_test: ConvectionTestSettings = Field(default_factory=ConvectionTestSettings)
    """The settings of the convective test: circulation with no sun."""
    uncertainty: ReceiverUncertainty = Field(default_factory=ReceiverUncertainty)
    """The uncertainties of the inputs that only the receiver's analyses use."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.diameter is None) != (self.height is None):
            raise ValueError("give both 'diameter' and 'height'")
        if self.tubes and self.diameter is None:
            raise ValueError("'tubes' needs 'diameter' and 'height'")
        if self.absorptance is not None and self.paint_absorptance is not None:
            raise ValueError("give only one of 'absorptance' and 'paint_absorptance'")
        return self


RECEIVERS = Section[dict[str, ReceiverSettings]](
    "receivers",
    dict[Name, ReceiverSettings],
    dict,
    "Geometry and sensors for the receiver analyses, by the name of a tower system.",
)
