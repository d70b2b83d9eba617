"""The `losses` section."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from daq.config.base import Name, Number, OneOrMore, Period, Settings, Share, Tag
from daq.config.model_series import ModelSeriesSettings
from daq.config.sections import Section
from daq.core.times import HOUR, MINUTE

MODEL_QUANTITIES = ("power", "dni", "tracking", "cleanliness", "receiver_input", "cycle_input", "gross", "net")

Factor = Annotated[Share, Field(gt=0, le=1)]


def _as_series(value: object) -> object:
    return {"file": value} if isinstance(value, str) else value


Series = Annotated[ModelSeriesSettings, BeforeValidator(_as_series, json_schema_input_type=str | ModelSeriesSettings)]


class AssumedSettings(Settings):
    tracking: Factor | None = None
    """The share of the field that the model takes to be in service. It multiplies the model's `tracking` column."""
    cleanliness: Factor | None = None
    """The cleanliness that the model was run with. It multiplies the model's `cleanliness` column."""


class LossSettings(Settings):
    model: Series | None = None
    """The prediction, or only its file's name. Its quantities are `power`, `dni`, `tracking`, `cleanliness`,
    `receiver_input`, `cycle_input`, `gross` and `net`. Default: the system's `expected`."""
    assumed: AssumedSettings = Field(default_factory=AssumedSettings)
    """What the model has folded into its field efficiency."""
    gross: Tag | None = None
    """Gross electric power. Default: the power block's. Without it, the analysis is of lost heat."""
    net: Tag | None = None
    """Net electric power. It adds the parasitics as a factor. Default: the power block's."""
    power: Tag | None = None
    """The heat given to the fluid. Default: the system's power."""
    cleanliness: Tag | None = None
    """The mirrors' reflectance as a share of clean, usually a signal that is entered by hand."""
    receiver_input: Tag | None = None
    """The solar power that meets the receiver. It tells the field's losses from the receiver's."""
    receiver_efficiency: Factor | None = None
    """A tested efficiency, in place of `receiver_input`."""
    cycle_input: Tag | None = None
    """The heat to the steam generator. It tells the losses of storage from those of the power cycle. Default: the
    power block's."""
    interval: Period | None = None
    """The time for which the plant counts as available or not. Default: 5 min, or the scan if that is longer."""
    collecting_above: Annotated[Number, Field(ge=0)] | None = None
    """The heat in kW above which plant or model collects. Default: 10 W for each m2 of aperture."""
    alarms: OneOrMore[str] | None = None
    """The alarms that can explain a standstill, as names or patterns with `*`. Default: those of high or critical
    priority, apart from the daemon's own (`daq.*`, `health.*`)."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.model and self.model.file.lower().endswith((".yaml", ".yml")):
            raise ValueError(
                "'model' is a time series; give a fitted model to the system as 'expected', and omit 'model'"
            )
        if self.receiver_input and self.receiver_efficiency:
            raise ValueError("give only one of 'receiver_input' and 'receiver_efficiency'")
        for key in ("cycle_input", "net"):
            if getattr(self, key) and not self.gross:
                raise ValueError(f"'{key}' goes with 'gross'")
        if self.interval and not MINUTE <= self.interval <= HOUR:
            raise ValueError("'interval' must be from 1min to 1h")
        return self


LOSSES = Section[dict[str, LossSettings]](
    "losses",
    dict[Name, LossSettings],
    dict,
    "The model and the tags for the lost-electricity analysis, by the name of a system.",
)
