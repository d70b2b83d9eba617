"""The model file, and the keys that a system gains for it."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from daq.config import base
from daq.config.base import Formula, Integer, Number, Settings, Share
from daq.config.sections import Section
from daq.config.systems import CollectingSystemSettings, Modifiers
from daq.physics.collector import Collector

Size = Annotated[Number, Field(ge=0)]
Portion = Annotated[Share, Field(le=1)]
Efficiency = Annotated[Share, Field(gt=0, le=2)]


class PartModelSettings(Settings):
    """What differs in a part. It takes the rest from the part or the system above it."""

    eta0: Efficiency | None = None
    """The optical efficiency for the beam at normal incidence. Like all these figures, it refers to the `aperture`."""
    a1: Size = 0.0
    """The heat loss, in W/(m2 K) between the fluid and the air."""
    a2: Size = 0.0
    """The quadratic heat loss, in W/(m2 K2)."""
    a8: Size = 0.0
    """The radiative heat loss, in W/(m2 K4)."""
    a5: Annotated[Number, Field(gt=0)] | None = None
    """The heat capacity of fluid and steel, in J/(m2 K). Data sheets often give kJ."""
    headers: Annotated[Share, Field(le=0.9)] = 0.0
    """The share of `a5` that lies in pipes before and after the collectors. A loop has none unless it says so."""
    band: Annotated[Share, Field(gt=0, le=1)] = 0.05
    """By what share of the absorbed sunlight the heat may fall short before it is an alarm."""


class ModelSettings(PartModelSettings):
    """A field's model: what `daq fit` writes, or the figures of a data sheet."""

    eta0: Efficiency
    """The optical efficiency for the beam at normal incidence. Like all these figures, it refers to the `aperture`."""
    a5: Annotated[Number, Field(gt=0)]
    """The heat capacity of fluid and steel, in J/(m2 K). Data sheets often give kJ."""
    incidence_modifier: list[Number] = Field(default=[1.0], min_length=1, max_length=8)
    """F0, F1, F2... as in SAM: F0 + (F1 a + F2 a^2 + ...) / cos a, with the incidence angle a in radians. For a tower,
    a is the sun's zenith angle."""
    kb: Modifiers | None = None
    """A data sheet's modifier at 10, 20 and so on to 90 degrees. It multiplies `incidence_modifier`."""
    kd: Annotated[Number, Field(ge=0, le=2)] = 0.9
    """The modifier for diffuse light, which only flat plates use."""
    end_loss: Portion = 0.0
    """A trough's focal length over its length. A fit leaves the end loss in `incidence_modifier`."""
    ground_cover: Portion = 0.0
    """A row's width over the distance between rows, for the shade of one on the next."""
    most_ground_cover: Portion = 0.0
    """The most that `ground_cover` may be. A shortfall that so much shade would explain raises no alarm."""
    sections: Annotated[Integer, Field(ge=1, le=40)] = 8
    """How many mixed sections in series stand for the collectors. With more, a change at the inlet arrives sharper."""
    ceiling: Annotated[Number, Field(gt=0)] | None = None
    """The power in kW near which the plant sheds sunlight, whatever `limited` says."""
    basis: str = "data sheet"
    """What the figures rest on, for reports: "fitted on ...", "data sheet" or "guarantee"."""
    parts: dict[base.Tag, PartModelSettings] = {}
    """Subfields and loops that differ, by their name within the system, such as `east` or `east.loop_07`."""

    @model_validator(mode="after")
    def _loses_heat(self) -> Self:
        if not (self.a1 or self.a2 or self.a8):
            raise ValueError("give the heat loss: at least one of 'a1', 'a2' and 'a8'")
        return self

    @property
    def is_fitted(self) -> bool:
        return self.basis.startswith("fitted")

    def of_part(self, name: str, *, loop: bool = False) -> Self:
        """The model of a part, named within its system. "" is the system."""
        steps, model = name.split("."), self
        for length in range(1, len(steps) + 1):
            if loop and length == len(steps):
                model = model.model_copy(update={"a5": model.a5 * (1 - model.headers), "headers": 0.0})
            if own := self.parts.get(".".join(steps[:length])):
                model = model.model_copy(update=own.model_dump(exclude_unset=True, exclude_none=True))
        return model

    def collector(self) -> Collector:
        return Collector(
            self.eta0,
            tuple(self.incidence_modifier),
            tuple(self.kb or ()),
            self.kd,
            self.end_loss,
            self.ground_cover,
            (0.0, self.a1, self.a2, 0.0, self.a8) if self.a8 else (0.0, self.a1, self.a2),
            self.a5,
            self.headers,
            self.sections,
        )


def _form(value: Any) -> str:
    return "(keys)" if isinstance(value, dict | ModelSettings) else "(file)"


EXPECTED = Section[str | ModelSettings | None](
    "expected",
    Annotated[Annotated[base.File, Tag("(file)")] | Annotated[ModelSettings, Tag("(keys)")], Discriminator(_form)]
    | None,
    lambda: None,
    "The model that gives the expected power and outlet: the file that `daq fit` writes, or its keys in place.",
    within=CollectingSystemSettings,
)
LIMITED = Section[str | None](
    "limited",
    Formula | None,
    lambda: None,
    "True while the plant sheds sunlight on purpose, such as `gross > 49000`.",
    within=CollectingSystemSettings,
)
SHADED = Section[str | None](
    "shaded",
    Formula | None,
    lambda: None,
    "True while buildings or hills shade the field, such as `sun.elevation < 12`. The model is not judged then.",
    within=CollectingSystemSettings,
)
