"""The `stow` section."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from daq.config.base import Duration, Formula, Name, Number, OneOrMore, Period, Settings, Tag
from daq.core.times import MINUTE, SECOND

Lost: TypeAlias = Literal["stow", "keep", "ignore"]
Positive = Annotated[Number, Field(gt=0)]


class ConditionCause(Settings):
    when: Formula
    """True while the cause is present."""
    on_delay: Duration = Field(0, alias="for")
    """How long it must last before stow is demanded."""
    hold: Duration = 0
    """How long it must have gone before the demand ends."""
    lost: Lost = "keep"
    """What a lost reading means: `stow`, `keep` the cause as it was, or `ignore` the cause."""


class HighLimit(Settings):
    above: Number
    """Stow is demanded above this."""
    release: Number | None = None
    """The demand ends at or below this. Default: the limit itself."""
    on_delay: Duration = Field(0, alias="for")
    """How long the limit must be passed before stow is demanded."""
    hold: Duration = 0
    """How long the value must stay at or below `release` before the demand ends."""

    @model_validator(mode="after")
    def _release_is_lower(self) -> Self:
        if self.release is not None and self.release > self.above:
            raise ValueError(f"'release' must not be above the limit of {self.above:g}")
        return self


class LimitCause(HighLimit):
    of: Formula
    """The reading."""
    lost: Lost = "keep"
    """What a lost reading means: `stow`, `keep` the cause as it was, or `ignore` the cause."""


class GustLimit(HighLimit):
    of: Formula | None = None
    """A gust reading of its own. Default: each reading of the wind speed."""
    above: Positive = 20.0
    """Stow is demanded above this speed, in m/s."""
    release: Positive | None = None
    """The demand ends at or below this. Default: three quarters of the limit."""
    hold: Duration = 10 * MINUTE
    """How long the speed must stay at or below `release` before the demand ends."""


class MeanWindLimit(HighLimit):
    over: Period = 10 * MINUTE
    """The time over which the speed is averaged."""
    above: Positive = 14.0
    """Stow is demanded above this mean speed, in m/s."""
    release: Positive | None = None
    """The demand ends at or below this. Default: three quarters of the limit."""
    hold: Duration = 10 * MINUTE
    """How long the mean must stay at or below `release` before the demand ends."""


class WindCause(Settings):
    enabled: bool = True
    """`false` leaves this cause out."""
    of: Formula | None = None
    """The wind speed. Default: the system's."""
    gust: GustLimit = Field(default_factory=GustLimit)
    """The limit on single readings."""
    mean: MeanWindLimit = Field(default_factory=MeanWindLimit)
    """The limit on the mean."""
    lost: Lost = "stow"
    """What a lost reading means: `stow`, `keep` the cause as it was, or `ignore` the cause."""


class InsolationCause(Settings):
    enabled: bool = True
    """`false` leaves only the night as this cause."""
    of: Formula | None = None
    """The irradiance. Default: the system's DNI."""
    below: Positive = 200.0
    """Stow is demanded below this, in W/m2."""
    release: Positive | None = None
    """The demand ends at or above this. Default: a quarter more than the limit."""
    on_delay: Duration = Field(5 * MINUTE, alias="for")
    """How long a cloud may last before stow is demanded."""
    hold: Duration = MINUTE
    """How long the irradiance must stay at or above `release` before the demand ends."""
    lost: Lost = "ignore"
    """What a lost reading means: `stow`, `keep` the cause as it was, or `ignore` the cause."""

    @model_validator(mode="after")
    def _release_is_higher(self) -> Self:
        if self.release is not None and self.release < self.below:
            raise ValueError(f"'release' must not be below the limit of {self.below:g}")
        return self


class OvertemperatureCause(Settings):
    enabled: bool = True
    """`false` leaves this cause and its warnings out."""
    of: Formula | None = None
    """A temperature that stows the whole field. Default: the system's outlet, if no row has a temperature."""
    warning: Number | None = None
    """An alarm is raised above this, in degC. Default: 10 K below `trip`, or else the fluid's highest temperature."""
    trip: Number | None = None
    """Stow is demanded above this. Default: 10 K above `warning`."""
    release: Number | None = None
    """The demand ends at or below this. Default: 10 K below `warning`."""
    on_delay: Duration = Field(0, alias="for")
    """How long `warning` or `trip` must be passed."""
    hold: Duration = 2 * MINUTE
    """How long the temperature must stay at or below `release` before the demand ends."""
    ahead: Duration = 2 * MINUTE
    """Warns when the last minute's trend reaches `trip` within this time. `0` switches that off."""
    lost: Lost = "stow"
    """What a lost reading means: `stow`, `keep` the cause as it was, or `ignore` the cause."""


class FreezeWarning(Settings):
    enabled: bool = True
    """`false` leaves these warnings out."""
    of: OneOrMore[str] | None = None
    """Temperatures, as tags or patterns with `*`. Default: those of the rows, and the system's inlet and outlet."""
    below: Number | None = None
    """The limit, in degC. Default: the fluid's freezing point plus 20 K; plus 5 K if it freezes below 5 degC."""
    on_delay: Duration = Field(30 * SECOND, alias="for")
    """How long a temperature must stay below the limit."""
    suppress: Formula | None = None
    """True while the pipes are drained."""


class RowSettings(Settings):
    temperature: Formula | None = None
    """The temperature that stows this row alone. Default: the outlet of the system's loop of the same name."""
    stowed: Formula | None = None
    """True while the row is in its stow position, such as `angle_01 < -85`."""


class StowSettings(Settings):
    system: Name | None = None
    """The system that gives the defaults: DNI, wind, loops, fluid and incident power."""
    insolation: InsolationCause = Field(default_factory=InsolationCause)
    """Too little sun. The night always counts."""
    no_demand: ConditionCause | None = None
    """No heat or steam is wanted."""
    wind: WindCause = Field(default_factory=WindCause)
    """Too much wind."""
    power_loss: ConditionCause | None = None
    """The power supply is lost."""
    pump_failure: ConditionCause | None = None
    """The circulating pump has failed."""
    overtemperature: OvertemperatureCause = Field(default_factory=OvertemperatureCause)
    """A row or the field is too hot."""
    boiler_level: LimitCause | None = None
    """The boiler's water level is too high."""
    boiler_pressure: LimitCause | None = None
    """The boiler's pressure is too high."""
    lost_after: Duration = 10 * SECOND
    """How long a reading must be bad to count as lost, and usable again to count as back."""
    freeze: FreezeWarning = Field(default_factory=FreezeWarning)
    """Warnings before the fluid freezes. They demand no stow."""
    rows: dict[Tag, RowSettings] = {}
    """Rows or loops that stow on their own, beside the system's loops. A loop of a subfield is `east.loop_07`."""
    stowed: Formula | None = None
    """True while the whole field is in its stow position. Default: while every row is."""
    within: Period = 5 * MINUTE
    """How long a row may take to reach stow."""
    good_sun: Positive = 400.0
    """Above this irradiance, in W/m2, a field that is stowed for no known cause raises an alarm."""
    idle_for: Period = 15 * MINUTE
    """How long it may stay so."""
    incident: Formula | None = None
    """The power that would fall on the whole field if it tracked. Default: the system's."""
