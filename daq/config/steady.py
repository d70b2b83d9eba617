"""A system's `steady` key: when it counts as being in a steady state."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, WithJsonSchema, model_validator
from pydantic import ValidationError as _Invalid

from daq.config.base import AbsoluteOrRelative, Amount, Number, Period, Settings
from daq.physics import steadiness
from daq.physics.steadiness import Criterion, Method, Parameter

MAX_SAMPLES = 2000


def _limit(value: Any) -> Amount | Literal["off"]:
    if str(value).strip().lower() == "off":
        return "off"
    try:
        amount: Amount = TypeAdapter(AbsoluteOrRelative).validate_python(value)
    except _Invalid as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    if not amount.value:
        raise ValueError("must be above zero; write off to drop the limit")
    return amount


Limit = Annotated[
    Amount | Literal["off"],
    PlainValidator(_limit),
    WithJsonSchema({"type": ["number", "string"], "title": "number, % or off"}),
]


class SteadyLimits(Settings):
    """Each is an amount in the quantity's unit, a share of its mean (`2%`), or `off`. The rest keep their defaults."""

    flow: Limit | None = None
    """The mass flow."""
    ani: Limit | None = None
    """The irradiance on the aperture."""
    inlet: Limit | None = None
    """The inlet temperature. A share is of its value in degC."""
    outlet: Limit | None = None
    """The outlet temperature. A share is of its value in degC."""
    area: Limit | None = None
    """The area in tracking."""
    dni: Limit | None = None
    """The direct normal irradiance."""
    pressure: Limit | None = None
    """The outlet pressure."""
    incident: Limit | None = None
    """The incident power."""
    power: Limit | None = None
    """The thermal power."""


class SteadySettings(Settings):
    method: Method = "guarded"
    """`variability` (NREL/SR-5500-48895) and `line-fit` (SAND88-8000) are as printed. `guarded` is `variability`
    with limits on deviation and drift, so that neither a cloud nor a ramp passes."""
    window: Period | None = None
    """How far back it looks. Default: 15min, and 33min for `line-fit`."""
    sample: Period | None = None
    """Time between samples. Default: means over 10s, and single readings 3min apart for `line-fit`."""
    min_irradiance: Number = Field(default=100.0, ge=0)
    """The irradiance on the aperture, in W/m2, below which the system is never steady."""
    variability: SteadyLimits = Field(default_factory=SteadyLimits)
    """Limits on the standard deviation of the mean, s / sqrt(N)."""
    deviation: SteadyLimits = Field(default_factory=SteadyLimits)
    """Limits on the largest distance of a sample from the fitted line."""
    drift: SteadyLimits = Field(default_factory=SteadyLimits)
    """Limits on the slope of the fitted line, per hour."""

    @property
    def sample_period(self) -> int:
        return self.sample or steadiness.TIMING[self.method][0]

    @property
    def samples(self) -> int:
        """How many the window holds."""
        return (self.window or steadiness.TIMING[self.method][1]) // self.sample_period

    @model_validator(mode="after")
    def _window_holds_samples(self) -> Self:
        if not steadiness.LEAST_SAMPLES <= self.samples <= MAX_SAMPLES:
            wanted = f"{steadiness.LEAST_SAMPLES} to {MAX_SAMPLES}"
            raise ValueError(f"the window must hold {wanted} samples, not {self.samples}; change 'window' or 'sample'")
        return self

    def criteria(self, *, subfield: bool = False) -> tuple[Criterion, ...]:
        """The method's own, with this file's changes."""
        chosen = {(item.measure, item.parameter): item for item in steadiness.criteria(self.method, subfield=subfield)}
        for measure in steadiness.MEASURES:
            parameter: Parameter
            for parameter in steadiness.PARAMETERS:
                limit = getattr(getattr(self, measure), parameter)
                if limit == "off":
                    chosen.pop((measure, parameter), None)
                elif limit:
                    chosen[measure, parameter] = Criterion(parameter, measure, limit.value, limit.relative)
        return tuple(chosen.values())


def _method_alone(value: Any) -> Any:
    return {"method": value} if isinstance(value, str) else value


Steady = Annotated[SteadySettings, BeforeValidator(_method_alone, json_schema_input_type=Method | SteadySettings)]
"""The settings, or only the name of a method."""
