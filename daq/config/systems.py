"""The `systems` section: the keys that several kinds of system, and their parts, share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from daq.config.base import Formula, Integer, Name, Number, OneOrMore, Period, Settings
from daq.config.steady import Steady
from daq.core.errors import suggest

MAX_WINDOWS = 8
_AXES = {"north-south": 180.0, "east-west": 90.0}


def _axis(value: Any) -> Any:
    text = str(value).strip()
    if text[:1].isalpha() and text.lower() not in _AXES:
        raise ValueError(f"expected north-south, east-west or degrees, found '{text[:60]}'{suggest(text, _AXES)}")
    return _AXES.get(text.lower(), value)


def _nine(values: list[float]) -> list[float]:
    if len(values) != 9 or not all(0 <= value <= 2 for value in values):
        raise ValueError("give nine values from 0 to 2, for 10, 20 and so on to 90 degrees")
    return values


Axis = Annotated[
    Number,
    Field(ge=-360, le=360),
    BeforeValidator(_axis),
    WithJsonSchema({"type": ["string", "number"], "title": "north-south, east-west or degrees"}),
]
Modifiers = Annotated[list[Number], AfterValidator(_nine)]
Area = Annotated[Number, Field(gt=0)]
Count = Annotated[Integer, Field(gt=0)]


Level: TypeAlias = Literal["system", "subfield", "loop", "panel"]


@dataclass(frozen=True)
class Mounting:
    """How collectors stand or turn. With none of `axis`, `tilt` and `two_axis`, that is not known."""

    axis: float | None = None
    tilt: float | None = None
    azimuth: float | None = None
    two_axis: bool = False


class SystemSettings(Settings):
    """The keys of a system of any kind, or of one of its parts."""

    description: str = ""
    """Shown beside its name."""

    def parts(self) -> Iterable[tuple[str, Level, Mapping[str, "SystemSettings"]]]:
        """Each key that holds parts, with their level and their entries by name."""
        return ()

    def formula(self, key: str) -> str | None:
        """The text that this entry gives for a role. None if it gives none, or has no such key."""
        text = vars(self).get(key)
        return text if isinstance(text, str) else None


class CircuitSettings(SystemSettings):
    """Where the heat is measured. A part takes its inlet, `flow_at` and pressures from above unless it has its own."""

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
    """The area in m2. Default: the sum of its parts'. The parts of a field without a `flow` share its area equally."""
    tracking: Formula | None = None
    """How much of the aperture is in tracking: an area, a share (0 to 1, or in %) or a count. Default: all of it."""
    dni: Formula | None = None
    """Direct normal irradiance. Power needs none."""
    windows: Annotated[OneOrMore[Period], Field(max_length=MAX_WINDOWS)] | None = None
    """The lengths of the rolling efficiencies. Default: 5min and 1h, and none for a loop."""
    steady: Steady | None = None
    """When it is in a steady state: a method's name, or settings. A loop is judged only if it has this key."""

    def units_in_all(self) -> int | None:
        """How many collectors or mirrors a `tracking` without a unit counts up to."""
        return None


class LoopSettings(CollectorSettings):
    collectors: Count | None = None
    """How many collectors it has. It makes a `tracking` without a unit a count."""

    def units_in_all(self) -> int | None:
        return self.collectors


class SubfieldSettings(LoopSettings):
    loops: dict[Name, LoopSettings] = {}
    """Parallel loops, by name."""

    def parts(self) -> Iterable[tuple[str, Level, Mapping[str, SystemSettings]]]:
        return [("loops", "loop", self.loops)]


class CollectingSystemSettings(CollectorSettings):
    """The keys of a system that collects sunlight."""

    fluid: str
    """A built-in fluid, or one from `fluids`."""
    wind: Formula | None = None
    """The wind speed."""
    ambient: Formula | None = None
    """The air temperature."""
    min_irradiance: Number = Field(default=20.0, gt=0)
    """The irradiance on the aperture, in W/m2, below which an efficiency is not applicable."""
    max_heat_capacity: Number | None = Field(default=None, gt=0)
    """An upper bound on the heat capacity between inlet and outlet, in kJ/K for each m2 of aperture. More heat than
    the light and this can explain is a sensor's fault. Default: 15, and 1.5 for a tower."""
    guessed: OneOrMore[Name] = []
    """The keys whose values are still guesses, as `daq init --from` leaves them. Every report says so."""


class FieldSettings(CollectingSystemSettings, SubfieldSettings):
    subfields: dict[Name, SubfieldSettings] = {}
    """Parallel subfields, by name."""
    axis_tilt: Number = Field(default=0.0, ge=-90, le=90)
    """Degrees by which the axis slopes down toward its azimuth: the south for north-south, the east for east-west."""
    rotation_limit: Number = Field(default=180.0, gt=0, le=180)
    """How far the collectors turn to either side, in degrees."""

    def parts(self) -> Iterable[tuple[str, Level, Mapping[str, SystemSettings]]]:
        return [("subfields", "subfield", self.subfields), *super().parts()]

    def mounting(self) -> Mounting:
        return Mounting()


class LineFocusSettings(FieldSettings):
    """A field of line-focus collectors, whatever its heat is for."""

    axis: Axis = _AXES["north-south"]
    """The tracking axis: `north-south` (the default), `east-west`, or its azimuth in degrees clockwise from north."""

    def mounting(self) -> Mounting:
        return Mounting(axis=self.axis)
