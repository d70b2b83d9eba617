"""The keys of a `flat-plate` system."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.config.base import Formula, Number, Share
from daq.config.systems import Axis, FieldSettings, Mounting


class FlatPlateSettings(FieldSettings):
    kind: Literal["flat-plate"]
    """A field of collectors that also use diffuse light."""
    tilt: Annotated[Number, Field(ge=0, le=90)] | None = None
    """The tilt of fixed collectors, in degrees from horizontal."""
    azimuth: Annotated[Number, Field(ge=0, le=360)] | None = None
    """Where fixed collectors face, in degrees clockwise from north. Default: the equator."""
    axis: Axis | None = None
    """The axis of collectors that turn about one, as for a trough."""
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

    def mounting(self) -> Mounting:
        return Mounting(self.axis, self.tilt, self.azimuth, self.two_axis)
