"""The keys of a `power-block` system."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daq.config.base import Formula, Name, Number, Period
from daq.config.systems import CircuitSettings
from daq.core.times import MINUTE

MAX_CONSUMERS = 100
OTHER = "other"
_IDLE_SHARE = 0.01


class PowerBlockSettings(CircuitSettings):
    """The flow and the temperatures are those of the fluid that brings the heat."""

    kind: Literal["power-block"]
    """A turbine and its generator."""
    heat: Formula | None = None
    """The thermal power that it takes. Or give `fluid`, `flow`, `inlet` and `outlet`."""
    fluid: str | None = None
    """A built-in fluid, or one from `fluids`."""
    gross: Formula
    """The electric power at the generator."""
    net: Formula | None = None
    """The electric power to the grid, negative while the plant draws from it. Default: gross less the `parasitics`."""
    parasitics: dict[Name, Formula] = Field(default={}, max_length=MAX_CONSUMERS)
    """The electric power of each consumer, by name. With `net`, what these leave unexplained is shown as `other`."""
    rated: Annotated[Number, Field(gt=0)] | None = None
    """The gross power at full load in kW. It counts as running above 1 % of this, or else above zero."""
    settles: Period = 30 * MINUTE
    """How long after it begins to generate a start is over."""

    @model_validator(mode="after")
    def _one_heat(self) -> Self:
        if self.heat is not None and self.flow is not None:
            raise ValueError("give either 'heat', or 'flow' with its temperatures")
        if self.flow is not None and self.fluid is None:
            raise ValueError("a 'flow' needs a 'fluid'")
        if self.net is not None and OTHER in self.parasitics:
            raise ValueError(f"the consumer '{OTHER}' stands for what the rest leave unexplained; choose another name")
        return self

    @property
    def least_gross(self) -> float:
        """With no more than this, it is not running."""
        return _IDLE_SHARE * (self.rated or 0.0)
