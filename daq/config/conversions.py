"""Conversions from a sensor's signal to what it measures: a point's `convert`, `calibration` and `density`."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from daq.config.base import Formula, Number, Settings, Share, UnitName
from daq.core.errors import InputError
from daq.core.times import parse_time
from daq.physics.sensors import RTD_A, RTD_B, RTD_C


class PlatinumSettings(Settings):
    kind: Literal["pt100", "pt1000"]
    """A platinum resistance thermometer by IEC 60751. The point delivers ohms."""
    r0: Number | None = Field(default=None, gt=0)
    """This sensor's ohms at 0 degC. Default: 100 or 1000."""
    a: Number = Field(default=RTD_A, gt=1e-3, lt=1e-2)
    """This sensor's Callendar-Van Dusen coefficient A."""
    b: Number = Field(default=RTD_B, gt=-1e-5, lt=1e-5)
    """Its coefficient B."""
    c: Number = Field(default=RTD_C, gt=-1e-9, lt=1e-9)
    """Its coefficient C, which counts below 0 degC."""


class CurrentLoopSettings(Settings):
    kind: Literal["4-20mA"]
    """A current loop with the failure levels of NAMUR NE 43. The point delivers mA unless its `unit` says otherwise."""
    span: tuple[Number, Number]
    """What 4 mA and 20 mA stand for."""
    unit: UnitName | None = None
    """The unit of `span`."""

    @model_validator(mode="after")
    def _spans_something(self) -> Self:
        if self.span[0] == self.span[1]:
            raise ValueError("the two ends of 'span' must differ")
        return self


class ThermopileSettings(Settings):
    kind: Literal["thermopile"]
    """A radiometer's voltage. The point's `unit` must be uV, mV or V."""
    sensitivity: Number = Field(ge=0.01)
    """Microvolts per W/m2, from its certificate."""


class DifferentialFlowSettings(Settings):
    kind: Literal["dp-flow"]
    """Flow through an orifice, nozzle or venturi, from the root of its pressure difference."""
    rated_dp: Number = Field(gt=0)
    """The pressure difference at the rated flow, in the unit in which that difference arrives."""
    rated_flow: Number = Field(gt=0)
    """The flow at that difference."""
    unit: UnitName
    """The unit of `rated_flow`."""
    cutoff: Share = Field(default=0.0, lt=1)
    """A flow below this share of the rated one is zero, since the root magnifies noise there."""


def _kind_alone(value: Any) -> Any:
    return {"kind": value} if isinstance(value, str) else value


_AnyConversion = PlatinumSettings | CurrentLoopSettings | ThermopileSettings | DifferentialFlowSettings
Conversion = Annotated[
    _AnyConversion,
    Field(discriminator="kind"),
    BeforeValidator(_kind_alone, json_schema_input_type=Literal["pt100", "pt1000"] | _AnyConversion),
]


def _date(text: str) -> str:
    try:
        parse_time(text)
    except InputError as error:
        raise ValueError(str(error)) from None
    return text


Date = Annotated[str, AfterValidator(_date), WithJsonSchema({"type": "string", "title": "date"})]


class CalibrationSettings(Settings):
    valid_from: Date | None = None
    """The date or time from which it applies, in the site's time zone. Default: always."""
    due: Date | None = None
    """When the next calibration is due. From then on a low-priority alarm stands."""
    certificate: str = ""
    """The certificate's number, for reports."""
    polynomial: list[Number] | None = Field(default=None, min_length=2, max_length=12)
    """The true value as a polynomial in the reading, constant term first."""
    table: list[tuple[Number, Number]] | None = Field(default=None, min_length=2, max_length=200)
    """Pairs of a reading and its true value, with rising readings. Straight lines join them."""
    unit: UnitName | None = None
    """The unit of the readings and true values here. Default: the standard unit."""

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if self.polynomial and self.table:
            raise ValueError("give 'polynomial' or 'table', not both")
        if self.table and any(first[0] >= second[0] for first, second in pairwise(self.table)):
            raise ValueError("the readings in 'table' must rise")
        return self


class DensitySettings(Settings):
    fluid: str
    """The fluid in the meter."""
    temperature: Formula
    """The fluid's temperature at the meter."""
    calibrated_at: Number
    """The temperature in degC whose density the meter assumes."""
    meter: Literal["volumetric", "dp"] | None = None
    """`volumetric` takes the density ratio, `dp` its root. Default: `dp` after a `dp-flow` conversion."""
