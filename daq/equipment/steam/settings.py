"""The keys of a `process-steam` system, with its boiler and its design figures."""

from typing import Annotated, Literal

from pydantic import Field

from daq.config.base import Formula, Number, Settings, Share
from daq.config.systems import LineFocusSettings

Positive = Annotated[Number, Field(gt=0)]


class BoilerSettings(Settings):
    """Every key is optional, and each adds to what is computed."""

    inlet: Formula | None = None
    """The oil's temperature where it enters the boiler. Default: the field's outlet, which hides a piping loss."""
    outlet: Formula | None = None
    """The oil's temperature where it leaves the boiler. Default: the field's inlet, which hides a piping loss."""
    pressure: Formula | None = None
    """The steam's pressure, absolute or gauge. A plain number is in bar, absolute."""
    steaming: Formula | None = None
    """True while steam can leave for the process, such as `steam_pressure > 10.2`. It tells delivery from warming."""
    feedwater_temperature: Formula | None = None
    """The feedwater's temperature. With `pressure`, it gives the mass of steam."""
    feedwater: Formula | None = None
    """The feedwater meter: a total or a flow, of mass or volume, told by its unit."""
    loss_coefficient: Annotated[Number, Field(ge=0)] | None = None
    """The heat that it loses, in W per K between its water and the air. `daq report boiler-loss` finds it."""
    water_mass: Positive | None = None
    """The water that it holds, in kg. `daq report boiler-loss` needs it."""
    steel_mass: Annotated[Number, Field(ge=0)] = 0.0
    """The shell and tubes that cool with the water, in kg."""


class SteamDesign(Settings):
    """What `daq report loop-model` compares the plant with."""

    optical_efficiency: Annotated[Share, Field(gt=0, le=1)] | None = None
    """The optical efficiency of new, clean collectors at normal incidence. Without it, the fit gives the efficiency."""
    incidence_modifier: list[Number] = Field(default=[1.0], min_length=1, max_length=8)
    """A polynomial in the incidence angle in degrees, constant term first. It includes end losses, not the cosine."""
    ground_cover: Annotated[Share, Field(gt=0, le=1)] | None = None
    """A row's aperture width over the distance between rows. Default: the rows never shade one another."""
    piping_loss: Positive | None = None
    """The heat loss of the pipes to and from the boiler together, in W per K between the oil and the air."""


class ProcessSteamSettings(LineFocusSettings):
    kind: Literal["process-steam"]
    """A trough field whose oil raises steam in a boiler."""
    boiler: BoilerSettings | None = None
    """The boiler's sensors and constants."""
    parasitic: Formula | None = None
    """The electric power that the system uses, such as `pump_power + drive_power`."""
    down: Formula | None = None
    """True while the system is down for repairs."""
    design: SteamDesign = Field(default_factory=SteamDesign)
    """The design's figures, for the model fit."""
