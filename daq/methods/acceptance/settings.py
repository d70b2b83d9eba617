"""The `acceptance` section: the test plan. Its defaults are those of NREL/SR-5500-48895."""

import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from daq.config.base import Duration, Integer, Name, Number, OneOrMore, Period, Settings, Share, Tag
from daq.config.model_series import ModelSeriesSettings
from daq.config.sections import Section
from daq.config.signals import Tags
from daq.config.steady import SteadyLimits, SteadySettings
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.methods.expectation.settings import ModelSettings
from daq.physics.steadiness import Criterion, Method

LONGEST_STAGE = 3 * HOUR
TestName = Literal["power", "energy", "dynamic"]
TESTS: tuple[TestName, ...] = get_args(TestName)


def _time_of_day(value: Any) -> int:
    found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)|24:00", str(value).strip())
    if not found:
        raise ValueError(f"expected a time of day such as 09:00, found '{str(value)[:60]}'")
    return int(found[1] or 24) * HOUR + int(found[2] or 0) * MINUTE


def _stage(length: int) -> int:
    if length % MINUTE or length > LONGEST_STAGE or 0 < length < 2 * MINUTE:
        raise ValueError("must be whole minutes, from 2min to 3h")
    return length


def _rising(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if any(first[0] >= second[0] for first, second in pairwise(points)):
        raise ValueError("the first number of each pair must rise")
    return points


TimeOfDay = Annotated[int, BeforeValidator(_time_of_day), WithJsonSchema({"type": "string", "title": "HH:MM"})]
Portion = Annotated[Share, Field(le=1)]
Length = Annotated[Number, Field(gt=0)]


class StabilitySettings(Settings):
    method: Method = "guarded"
    """Whose limits apply, as for a system's `steady`. They are always applied to 10-second means."""
    variability: SteadyLimits = Field(default_factory=SteadyLimits)
    """Limits on the standard deviation of the mean, s / sqrt(N)."""
    deviation: SteadyLimits = Field(default_factory=SteadyLimits)
    """Limits on the largest distance of a sample from the fitted line."""
    drift: SteadyLimits = Field(default_factory=SteadyLimits)
    """Limits on the slope of the fitted line, per hour."""

    def criteria(self, *, subfield: bool) -> tuple[Criterion, ...]:
        return SteadySettings.model_construct(**dict(self)).criteria(subfield=subfield)


class CapacitySettings(Settings):
    power: Number = Field(gt=0)
    """The rated thermal power, in kW."""
    runs: Integer = Field(default=3, ge=1)
    """How many runs must show it. The mean of the best ones counts."""
    ani: Number | None = Field(default=None, gt=0)
    """The irradiance on the aperture, in W/m2, from which it is due. Default: wherever the model reaches it."""


class PowerTestSettings(Settings):
    window: tuple[TimeOfDay, TimeOfDay] = (9 * HOUR, 16 * HOUR)
    """The hours in which runs may lie, in the site's time zone."""
    pretest: Annotated[Duration, AfterValidator(_stage)] = 30 * MINUTE
    """How long every criterion must have held before a run."""
    run: Annotated[Period, AfterValidator(_stage)] = 15 * MINUTE
    """The length of a run."""
    stability: StabilitySettings = Field(default_factory=StabilitySettings)
    """The limits on flow, irradiance and temperatures."""
    min_ani: Number = Field(default=500.0, ge=0)
    """The least irradiance on the aperture, in W/m2."""
    max_wind: Number = Field(default=13.0, gt=0)
    """The highest wind reading, in m/s."""
    max_area_change: Portion = 0.0
    """The share by which the area in tracking may change during a run and its pre-test."""
    max_uncertainty: Portion | None = None
    """The largest U95 of a run's power, as a share of it. Without it this criterion is unchecked."""
    max_outliers: Portion = 0.1
    """The share of the runs that may be outliers."""
    days: Integer = Field(default=3, ge=1, le=366)
    """The least number of days with runs."""
    within_days: Integer = Field(default=10, ge=1, le=366)
    """The number of consecutive days within which the runs must lie."""
    capacity: CapacitySettings | None = None
    """A rated power that the runs must also show."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.window[1] - self.window[0] < self.run:
            raise ValueError("the window must close at least one run's length after it opens")
        if self.days > self.within_days:
            raise ValueError("'days' must not exceed 'within_days'")
        return self


class EnergyTestSettings(Settings):
    duration: Period = 10 * DAY
    """How long the test must last, without its agreed stops."""
    interval: Period = 10 * SECOND
    """The longest mean time between rows while the sun shines."""
    min_coverage: Portion = 0.95
    """The least share of the time, and of the daylight, in which both the power and the model must be known."""
    overcast_below: Number = Field(default=1.0, ge=0)
    """A day with less on the aperture, in kWh/m2, is overcast. Two in a row void the test unless it was paused."""
    max_uncertainty: Portion | None = None
    """The largest U95 of the test's energy, as a share of it. Default: that of the power test."""
    basis: Literal["net", "delivered"] = "net"
    """`net` counts heat that the field loses, as at night. `delivered` counts only positive power, on both sides."""
    aperture: Literal["tracking", "whole"] = "tracking"
    """The area that a curve or the trough model is given. With `whole`, stowed collectors count against the plant."""


class DynamicTestSettings(Settings):
    sunshine: Period = 10 * HOUR
    """How much sunshine the fit must rest on, cloudy or clear."""
    days: Annotated[Integer, Field(ge=1)] = 2
    """On how many days that sunshine must have come."""
    min_coverage: Portion = 0.8
    """The least share of the test's light that must fall in rows that count."""
    max_fit_uncertainty: Annotated[Share, Field(gt=0, le=1)] = 0.03
    """The largest U95 from the fit alone, as a share of the heat. A poor fit must not widen the band to a pass."""
    max_uncertainty: Portion | None = None
    """The largest U95 of the fitted field's heat, as a share of it. Default: that of the power test."""


class CurveSettings(Settings):
    over: Literal["ani", "dni", "incidence"] = "ani"
    """What the first number of each pair is: W/m2 or degrees. Beyond the first and last there is no guarantee."""
    efficiency: Annotated[list[tuple[Number, Portion]], Field(min_length=2), AfterValidator(_rising)] | None = None
    """Pairs of that and the efficiency on an ANI basis. Straight lines join them."""
    power: Annotated[list[tuple[Number, Number]], Field(min_length=2), AfterValidator(_rising)] | None = None
    """Or pairs of that and the power in kW with the whole aperture in tracking."""

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if (self.efficiency is None) == (self.power is None):
            raise ValueError("give either 'efficiency' or 'power'")
        return self


class TroughModelSettings(Settings):
    optical_efficiency: Portion
    """The optical efficiency of clean mirrors at normal incidence."""
    incidence_modifier: list[Number] = Field(default=[1.0], min_length=1, max_length=8)
    """F0, F1, F2... as in SAM: F0 + (F1 a + F2 a^2 + ...) / cos a, with the incidence angle a in radians."""
    focal_length: Length | None = None
    """The mean distance from mirror to receiver in m. With `collector_length` it gives the end loss."""
    collector_length: Length | None = None
    """The length of one collector, in m."""
    width: Length | None = None
    """The width of the aperture in m. With `row_spacing` it gives the shading by the next row."""
    row_spacing: Length | None = None
    """The distance between the rows' axes, in m."""
    cleanliness: Portion | None = None
    """An agreed soiling factor. Default: the plan's `reflectivity` tag, or else 1."""
    heat_loss: list[Number] = Field(min_length=1, max_length=8)
    """Heat loss of receivers and pipes in W per m2 of aperture: a polynomial in the mean fluid less air temperature,
    constant term first."""
    ambient: Number = 25.0
    """The air temperature in degC, for a system that measures none."""

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        for first, second in (("focal_length", "collector_length"), ("width", "row_spacing")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"'{first}' and '{second}' go together")
        return self


class AgreedModelSettings(Settings):
    series: ModelSeriesSettings | None = None
    """The results of a model that was run with the measured weather. Its quantities are `power` and `dni`."""
    curve: CurveSettings | None = None
    """A guaranteed curve."""
    trough: TroughModelSettings | None = None
    """The built-in steady-state model of a trough field."""
    collector: ModelSettings | None = None
    """The guarantee in the keys of a field's model, for any kind of collector. Its heat capacity has no part."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.series, self.curve, self.trough, self.collector)) != 1:
            raise ValueError("give exactly one of 'series', 'curve', 'trough' and 'collector'")
        return self


class CrossCheckSettings(Settings):
    cold_header: Number = Field(default=0.0, ge=0)
    """The heat loss of the pipes from the system's inlet to its subfields, in kW for each K above the air."""
    hot_header: Number = Field(default=0.0, ge=0)
    """The same from the subfields to the system's outlet."""
    loss_uncertainty: Portion = 0.2
    """The standard uncertainty of that loss, as a share of it."""
    ambient: Number = 25.0
    """The air temperature in degC, where none is measured."""


class SamplingZoneSettings(Settings):
    of: Annotated[Tags, Field(min_length=1)]
    """A tag for each spot that is read, usually a `manual` signal. Patterns with `*` are allowed."""
    share: Annotated[Portion, Field(gt=0)] | None = None
    """The zone's share of the field's mirrors. Default: all zones are alike in size."""


class SamplingSettings(Settings):
    zones: Annotated[dict[Name, SamplingZoneSettings], Field(min_length=1)]
    """Parts of the field that soil alike, such as its edge and its interior."""
    precision: Annotated[Portion, Field(gt=0)] = 0.005
    """The U95 of the mean that is aimed at. The report says how many spots it needs."""

    @model_validator(mode="after")
    def _whole_field(self) -> Self:
        shares = [zone.share for zone in self.zones.values()]
        if any(shares) and not (all(shares) and abs(sum(filter(None, shares)) - 1) < 1e-6):
            raise ValueError("give a 'share' for every zone or for none; together they must make 100%")
        return self


class AcceptanceSettings(Settings):
    system: Tag | None = None
    """The system or subfield under test. Default: the first system."""
    tests: Annotated[OneOrMore[TestName], Field(min_length=1)] = ["power", "energy"]
    """The tests that the verdict rests on."""
    power: PowerTestSettings = Field(default_factory=PowerTestSettings)
    """The short steady-state test."""
    energy: EnergyTestSettings = Field(default_factory=EnergyTestSettings)
    """The continuous test over several days."""
    dynamic: DynamicTestSettings = Field(default_factory=DynamicTestSettings)
    """The test that needs no steady state."""
    model: AgreedModelSettings | None = None
    """What the plant is compared with. Without it there are results, but no verdict."""
    rule: Literal["overlap", "value", "beyond-doubt"] = "overlap"
    """What must reach the model: the measured band its band (`overlap`), the measured value its value (`value`), or
    the bottom of the measured band its value (`beyond-doubt`)."""
    tolerance: Portion = 0.0
    """The commercial tolerance: the share by which the model is lowered before the rule is applied."""
    minimum: Annotated[Portion, Field(gt=0)] | None = None
    """The minimum performance level, as a share of the model. It is judged by the same rule, beside the guarantee."""
    cross_check: CrossCheckSettings | None = None
    """Compares each run's power with the sum of the subfields', less the headers' losses."""
    reflectivity_sampling: SamplingSettings | None = None
    """The spots whose readings give the mean reflectivity its sampling error."""
    consumers: dict[Name, Tag] = {}
    """The tag of each consumer's electric power, by a name such as `pumps`. Their sum stands in for `parasitic`."""
    reflectivity: Tag | None = None
    """The mirrors' mean reflectivity as a share of clean, recorded with each run."""
    parasitic: Tag | None = None
    """The electric power of pumps and drives, recorded with each run and each day."""
    parties: list[str] = Field(default=["Owner", "Supplier"], max_length=8)
    """Who signs the report."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.power.capacity and self.power.capacity.ani is None and self.model is None:
            raise ValueError("without a 'model', 'capacity' needs the 'ani' from which its power is due")
        if "total" in self.consumers:
            raise ValueError("give the consumers' total as 'parasitic'")
        return self

    @property
    def dynamic_uncertainty_limit(self) -> float | None:
        return self.power.max_uncertainty if self.dynamic.max_uncertainty is None else self.dynamic.max_uncertainty

    @property
    def energy_uncertainty_limit(self) -> float | None:
        return self.power.max_uncertainty if self.energy.max_uncertainty is None else self.energy.max_uncertainty


ACCEPTANCE = Section("acceptance", AcceptanceSettings, AcceptanceSettings, "The plan of acceptance tests.")
