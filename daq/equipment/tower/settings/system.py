"""The keys of a `tower` system."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from daq.config.base import Formula, Name, Number, Settings, Share
from daq.config.systems import Area, CircuitSettings, CollectingSystemSettings, Count, Level, SystemSettings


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


class TowerSettings(CollectingSystemSettings):
    kind: Literal["tower"]
    """A heliostat field and its receiver."""
    heliostats: Count | None = None
    """How many the field has. It makes a `tracking` without a unit a count."""
    heliostat_area: Area | None = None
    """The mirror area of one, in m2. With `heliostats` it takes the place of `aperture`."""
    reflectivity: Formula = "1"
    """The reflectivity of the mirrors as they are, from 0 to 1: a number or a tag."""
    field_factor: Annotated[
        Annotated[Formula, Tag("(formula)")] | Annotated[SkyTable, Tag("(table)")], Discriminator(_form)
    ] = "1"
    """The share of reflected light that meets the receiver (cosine, shading, blocking, attenuation and spillage):
    a number, a tag or a table."""
    panels: dict[Name, CircuitSettings] = {}
    """The receiver's panels or flow paths, by name. They are summed only if the tower has no `flow`."""

    def parts(self) -> Iterable[tuple[str, Level, Mapping[str, SystemSettings]]]:
        return [("panels", "panel", self.panels)]

    def units_in_all(self) -> int | None:
        return self.heliostats
