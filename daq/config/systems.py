"""The `systems` section: collector fields and receivers, and their parts."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from daq.config.base import Formula, Integer, Name, Number, OneOrMore, Period, Settings, Share
from daq.config.steady import Steady
from daq.config.steam import BoilerSettings, SteamDesign
from daq.core.errors import suggest

MAX_WINDOWS = 8
_AXES = {"north-south": 180.0, "east-west": 90.0}


def _axis(value: Any) -> Any:
    text = str(value).strip()
    if text[:1].isalpha() and text.lower() not in _AXES:
        raise ValueError(f"expected north-south, east-west or degrees, found '{text[:60]}'{suggest(text, _AXES)}")
    return _AXES.get(text.lower(), value)


Axis = Annotated[
    Number,
    Field(ge=-360, le=360),
    BeforeValidator(_axis),
    WithJsonSchema({"type": ["string", "number"], "title": "north-south, east-west or degrees"}),
]
Area = Annotated[Number, Field(gt=0)]
Count = Annotated[Integer, Field(gt=0)]


class CircuitSettings(Settings):
    """Where the heat is measured. A part takes its inlet, `flow_at` and pressures from above unless it has its own."""

    description: str = ""
    """Shown beside its name."""
    flow: Formula | None = None
    """Mass or volume flow, told by its unit. Without it, the flow and the power are the sums of the parts'."""
    flow_at: Literal["inlet", "outlet"] | None = None
    """Where a volume flow is metered, which sets its density. Default: inlet."""
    inlet: Formula | None = None
    """The inlet temperature."""
    outlet: Formula | None = None
    """The outlet temperature."""
    rise: Formula | None = None
    """A differential sensor's temperature rise, in a unit such as `delta_K`. Default: outlet less inlet."""
    pressure: Formula | None = None
    """For water and steam: the pressure at both ends, absolute or gauge."""
    inlet_pressure: Formula | None = None
    """The pressure at the inlet, where the ends differ."""
    outlet_pressure: Formula | None = None
    """The pressure at the outlet, where the ends differ."""


class CollectorSettings(CircuitSettings):
    aperture: Area | None = None
    """In m2. Default: the sum of its parts'. The parts of a field without a `flow` share the field's equally."""
    tracking: Formula | None = None
    """How much of the aperture is in tracking: an area, a share (0 to 1, or in %) or a count. Default: all of it."""
    dni: Formula | None = None
    """Direct normal irradiance. Power needs none."""
    windows: Annotated[OneOrMore[Period], Field(max_length=MAX_WINDOWS)] | None = None
    """The lengths of the rolling efficiencies. Default: 5min and 1h, and none for a loop."""
    steady: Steady | None = None
    """When it is in a steady state: a method's name, or settings. A loop is judged only if it has this key."""


class LoopSettings(CollectorSettings):
    collectors: Count | None = None
    """How many collectors it has. It makes a `tracking` without a unit a count."""


class SubfieldSettings(LoopSettings):
    loops: dict[Name, LoopSettings] = {}
    """Parallel loops, by name."""


class WholeSettings(CollectorSettings):
    """The keys of a system of any kind."""

    fluid: str
    """A built-in fluid, or one from `fluids`."""
    wind: Formula | None = None
    """The wind speed."""
    ambient: Formula | None = None
    """The air temperature."""
    min_irradiance: Number = Field(default=20.0, gt=0)
    """With less on the aperture, in W/m2, an efficiency is not applicable."""


class FieldSettings(WholeSettings, SubfieldSettings):
    subfields: dict[Name, SubfieldSettings] = {}
    """Parallel subfields, by name."""
    axis_tilt: Number = Field(default=0.0, ge=-90, le=90)
    """Degrees by which the axis slopes down toward its azimuth: the south for north-south, the east for east-west."""
    rotation_limit: Number = Field(default=180.0, gt=0, le=180)
    """How far the collectors turn to either side, in degrees."""


class TroughFieldSettings(FieldSettings):
    """A field of line-focus collectors, whatever its heat is for."""

    axis: Axis = _AXES["north-south"]
    """The tracking axis: `north-south` (the default), `east-west`, or its azimuth in degrees clockwise from north."""


class TroughSettings(TroughFieldSettings):
    kind: Literal["trough"]
    """A parabolic-trough field."""


class ProcessSteamSettings(TroughFieldSettings):
    kind: Literal["process-steam"]
    """A trough field whose oil raises steam in a boiler."""
    boiler: BoilerSettings | None = None
    """The boiler's sensors and constants."""
    parasitic: Formula | None = None
    """The electric power that the system uses, such as `pump_power + drive_power`."""
    down: Formula | None = None
    """True while the system is down for repairs."""
    design: SteamDesign = Field(default_factory=SteamDesign)
    """The design's figures, for the model fit."""


class FlatPlateSettings(FieldSettings):
    kind: Literal["flat-plate"]
    """A field of collectors that also use diffuse light."""
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    """Of fixed collectors, in degrees from horizontal."""
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None
    """Where fixed collectors face, in degrees clockwise from north. Default: the equator."""
    axis: Axis | None = None
    """For collectors that turn about one axis, as for a trough."""
    two_axis: bool = False
    """The collectors face the sun."""
    irradiance: Formula | None = None
    """Global irradiance in the collectors' plane. Without it, it is worked out from `dni` and `diffuse`."""
    diffuse: Formula | None = None
    """Diffuse horizontal irradiance."""
    albedo: Annotated[Share, Field(le=1)] = 0.2
    """The share of light that the ground reflects."""

    @model_validator(mode="after")
    def _one_mounting(self) -> Self:
        if (self.tilt is not None) + (self.axis is not None) + self.two_axis > 1:
            raise ValueError("give only one of 'tilt', 'axis' and 'two_axis'")
        for key, needed in (("azimuth", "tilt"), ("axis_tilt", "axis"), ("rotation_limit", "axis")):
            if key in self.model_fields_set and getattr(self, needed) is None:
                raise ValueError(f"'{key}' goes with '{needed}'")
        return self


class SkyTable(Settings):
    """Values over the sun's position. They are interpolated, and held beyond the edges."""

    elevations: list[Annotated[Number, Field(ge=0, le=90)]] = Field(min_length=1, max_length=200)
    """Rising, in degrees."""
    azimuths: list[Annotated[Number, Field(ge=-360, le=360)]] = Field(min_length=1, max_length=400)
    """Rising, in degrees clockwise from north."""
    values: list[list[Annotated[Share, Field(le=1)]]]
    """A row per elevation, with a value per azimuth."""

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        for name, knots in (("elevations", self.elevations), ("azimuths", self.azimuths)):
            if any(low >= high for low, high in pairwise(knots)):
                raise ValueError(f"the {name} must rise")
        if [len(row) for row in self.values] != [len(self.azimuths)] * len(self.elevations):
            raise ValueError(f"'values' needs {len(self.elevations)} rows of {len(self.azimuths)} values")
        return self


def _form(value: Any) -> str:
    return "(table)" if isinstance(value, dict | SkyTable) else "(formula)"


class TowerSettings(WholeSettings):
    kind: Literal["tower"]
    """A heliostat field and its receiver."""
    heliostats: Count | None = None
    """How many the field has. It makes a `tracking` without a unit a count."""
    heliostat_area: Area | None = None
    """The mirror area of one, in m2. With `heliostats` it takes the place of `aperture`."""
    reflectivity: Formula = "1"
    """Of the mirrors as they are, from 0 to 1: a number or a tag."""
    field_factor: Annotated[
        Annotated[Formula, Tag("(formula)")] | Annotated[SkyTable, Tag("(table)")], Discriminator(_form)
    ] = "1"
    """The share of reflected light that meets the receiver (cosine, shading, blocking, attenuation and spillage):
    a number, a tag or a table."""
    panels: dict[Name, CircuitSettings] = {}
    """The receiver's panels or flow paths, by name. They are summed only if the tower has no `flow`."""


SystemSettings: TypeAlias = Annotated[
    TroughSettings | TowerSettings | FlatPlateSettings | ProcessSteamSettings, Field(discriminator="kind")
]
