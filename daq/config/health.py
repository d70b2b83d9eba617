"""The `health` section."""

from typing import Self

from pydantic import Field, model_validator

from daq.config.base import Formula, Name, Number, OneOrMore, Period, Settings, Share, Tag
from daq.config.signals import Tags, Tolerance
from daq.core.alarms import Priority
from daq.core.times import HOUR, MINUTE


class DriftSettings(Settings):
    enabled: bool = True
    """`false` switches off the comparison of sensors in every selection that has a tolerance."""
    duration: Period = Field(2 * HOUR, alias="for")
    """How long a sensor must stay off to one side."""
    tolerance: dict[Tag, Tolerance] = {}
    """How far a sensor may lie from its group's median, by signal. Default: half of the selection's tolerance."""
    when: dict[Tag, Formula] = {}
    """A condition for each signal: its sensors are compared only while it holds, such as `flow > 1`."""


class TrackingSettings(Settings):
    shortfall: Share = Field(0.25, gt=0, lt=1)
    """A radiometer that reads this much less than it should has lost the sun; by less, it is soiled."""
    duration: Period = Field(20 * MINUTE, alias="for")
    """How long that must last."""


class StationSettings(Settings):
    """Radiometers that stand together."""

    dni: Tags = []
    """Pyrheliometers."""
    ghi: Tags = []
    """Horizontal pyranometers."""
    dhi: Tags = []
    """Shaded horizontal pyranometers."""
    tilted: Tags = []
    """Pyranometers in a collector's plane."""
    closure: Share = Field(0.05, gt=0)
    """How far direct plus diffuse may lie from the global irradiance, as a share of it."""
    night_offset: Number = Field(10.0, gt=0)
    """The most W/m2, of either sign, that a radiometer may read at night."""
    duration: Period = Field(HOUR, alias="for")
    """How long a failed closure or an offset must last."""

    @model_validator(mode="after")
    def _has_a_sensor(self) -> Self:
        if not (self.dni or self.ghi or self.dhi or self.tilted):
            raise ValueError("name at least one sensor under 'dni', 'ghi', 'dhi' or 'tilted'")
        return self


class LoopHealthSettings(Settings):
    enabled: bool = True
    """`false` switches off the comparison of loops in every field that has three or more."""
    tolerance: Tolerance | None = None
    """How far a loop's temperature rise may lie from the median loop's. Default: `[15%, 3]`."""
    least_rise: Number = Field(10.0, gt=0)
    """Loops are compared only while the median loop rises by this many kelvin."""
    duration: Period = Field(HOUR, alias="for")
    """How long a loop must stay off to one side."""


class NeighbourSettings(Settings):
    of: Tags
    """Three or more tags that should read alike."""
    tolerance: Tolerance
    """How far one may lie from their median."""
    base: Formula = Field("0", alias="from")
    """Subtracted from each first, so that a relative tolerance applies to a rise."""
    when: Formula = "1"
    """They are compared only while this holds."""
    duration: Period = Field(HOUR, alias="for")
    """How long one must stay off to one side."""


class HealthSettings(Settings):
    drift: DriftSettings = Field(default_factory=DriftSettings)
    """A redundant sensor that drifts from its partners. On by default."""
    tracking: TrackingSettings = Field(default_factory=TrackingSettings)
    """A radiometer that has lost the sun."""
    irradiance: OneOrMore[StationSettings] = []
    """Radiometers to test against physical limits, darkness and each other. A list for several places."""
    loops: LoopHealthSettings = Field(default_factory=LoopHealthSettings)
    """A loop that departs from the others of its field. On by default."""
    neighbours: dict[Name, NeighbourSettings] = {}
    """Further sets of like tags, by name."""
    min_elevation: Number = Field(20.0, ge=-90, le=90)
    """Redundant radiometers, and loops, are compared only while the sun is higher than this, in degrees."""
    ignore: Tags = []
    """Sensors and loops about which nothing is reported."""
    priority: Priority = "low"
    """The priority of the sensor health alarms."""
