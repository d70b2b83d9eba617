"""The keys of a `storage` system."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.config.base import Formula, Number, Period, Settings, Share
from daq.config.systems import SystemSettings
from daq.core.times import MINUTE

MAX_LAYERS = 100
_Positive = Annotated[Number, Field(gt=0)]
_NotNegative = Annotated[Number, Field(ge=0)]


class TankSettings(Settings):
    """One of two tanks. `heel`, `low` and `high` are in the unit of its `mass` or `level`."""

    temperature: Formula
    """The fluid's mean temperature."""
    mass: Formula | None = None
    """The mass of fluid in it."""
    level: Formula | None = None
    """In place of `mass`: the fluid's height above the floor, as a length, or as a share of `height`."""
    diameter: _Positive | None = None
    """The inner diameter in m, for a `level`."""
    height: _Positive | None = None
    """The height in m that a `level` of 100 % stands for."""
    heel: _NotNegative = 0.0
    """What the pumps cannot draw."""
    low: _NotNegative | None = None
    """Below this mass or level, an alarm is raised."""
    high: _Positive | None = None
    """Above this mass or level, an alarm is raised."""

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.mass is None) == (self.level is None):
            raise ValueError("give either 'mass' or 'level'")
        if self.level is not None and self.diameter is None:
            raise ValueError("a 'level' needs the tank's 'diameter'")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("'low' must lie below 'high'")
        return self


class StratifiedTankSettings(Settings):
    volume: _Positive
    """The volume of fluid in m3."""
    temperatures: list[Formula] = Field(min_length=1, max_length=MAX_LAYERS)
    """The layers' temperatures, from the bottom up."""
    heights: list[_NotNegative] | None = None
    """Each sensor's height above the floor, in m. A layer reaches halfway to the next sensor. Default: equal layers."""
    height: _Positive | None = None
    """The height of the fluid in m, for `heights`."""
    charged: Number | None = None
    """The temperature of a full store in degC. It gives a state of charge without a `capacity`."""

    @model_validator(mode="after")
    def _a_height_for_each_sensor(self) -> Self:
        if self.heights is None:
            return self
        if len(self.heights) != len(self.temperatures) or any(low >= high for low, high in pairwise(self.heights)):
            raise ValueError(f"'heights' needs {len(self.temperatures)} rising values, one for each temperature")
        if self.height is None or self.height < self.heights[-1]:
            raise ValueError("'heights' needs the fluid's 'height', which is at least that of the top sensor")
        return self

    def layer_volumes(self) -> list[float]:
        if self.heights is None or self.height is None:
            return [self.volume / len(self.temperatures)] * len(self.temperatures)
        edges = [0.0, *((low + high) / 2 for low, high in pairwise(self.heights)), self.height]
        return [self.volume * (top - bottom) / self.height for bottom, top in pairwise(edges)]


class StorageSettings(SystemSettings):
    kind: Literal["storage"]
    """A heat store."""
    fluid: str
    """A built-in fluid, or one from `fluids`."""
    reference: Number
    """Stored heat counts from this temperature, in degC."""
    hot: TankSettings | None = None
    """The hot one of two tanks."""
    cold: TankSettings | None = None
    """The cold one of two tanks."""
    tank: StratifiedTankSettings | None = None
    """In place of `hot` and `cold`: one stratified tank."""
    capacity: _Positive | None = None
    """The usable heat of a full store in kWh. Without it, two tanks' state of charge is the hot share of the fluid."""
    full_load: _Positive | None = None
    """The heat that the turbine or the process takes at full load, in kW."""
    charge: Formula | None = None
    """The metered power into the store. Without meters, charge and discharge follow from the stored heat."""
    discharge: Formula | None = None
    """The metered power out of the store."""
    heater: Formula | None = None
    """The power of the heaters that keep the fluid from freezing."""
    standing_loss: Formula | None = None
    """The loss by design, in kW or as a formula such as `1.1 * (t_hot - t_air)`. The balance allows for it."""
    rate_over: Period = 10 * MINUTE
    """The time over which the change of the stored heat is smoothed."""
    freeze_below: Number | None = None
    """The freeze alarm's limit in degC. Default: 20 K above the freezing point, or 5 K for water and glycol."""
    tolerance: Annotated[Share, Field(le=1)] = 0.03
    """The share of a day's charge or discharge by which its balance may fail to close."""

    @model_validator(mode="after")
    def _one_design(self) -> Self:
        if (self.hot is None) != (self.cold is None) or (self.hot is None) == (self.tank is None):
            raise ValueError("give 'hot' and 'cold' for two tanks, or 'tank' for a stratified one")
        if (self.charge is None) != (self.discharge is None):
            raise ValueError(
                "give both 'charge' and 'discharge', or neither; for one signed meter, max(q, 0) and max(-q, 0)"
            )
        if self.tank and self.tank.charged is not None and self.tank.charged <= self.reference:
            raise ValueError("the tank's 'charged' must lie above 'reference'")
        return self

    def tanks(self) -> dict[str, TankSettings]:
        return {"hot": self.hot, "cold": self.cold} if self.hot and self.cold else {}
