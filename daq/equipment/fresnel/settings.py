"""The keys of a `fresnel` system."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.config.base import Number, Share
from daq.config.systems import LineFocusSettings, Mounting

_Modifiers = list[Annotated[Share, Field(le=1.5)]]


class FresnelSettings(LineFocusSettings):
    kind: Literal["fresnel"]
    """A linear Fresnel field. Its aperture is the mirrors' area."""
    angles: list[Annotated[Number, Field(ge=0, le=90)]] = Field(
        default=[10.0 * step for step in range(10)], max_length=91
    )
    """The angles at which the modifiers are given, rising from 0 to 90 degrees."""
    longitudinal: _Modifiers | None = None
    """The factor on DNI by the sun's angle to the plane across the axis, cosine included. Default: that cosine."""
    transversal: _Modifiers | None = None
    """The factor on DNI by the sun's angle within that plane, cosine included. Default: the cosine of half of it."""

    @model_validator(mode="after")
    def _a_value_for_each_angle(self) -> Self:
        if self.angles[:1] != [0] or self.angles[-1] != 90 or any(low >= high for low, high in pairwise(self.angles)):
            raise ValueError("'angles' must rise from 0 to 90")
        for key, values in (("longitudinal", self.longitudinal), ("transversal", self.transversal)):
            if values is not None and len(values) != len(self.angles):
                raise ValueError(f"'{key}' needs a value for each of the {len(self.angles)} 'angles', from 0 to 90")
        return self

    def mounting(self) -> Mounting:
        """The mirrors turn, but the aperture lies still."""
        return Mounting(tilt=self.axis_tilt, azimuth=self.axis)
