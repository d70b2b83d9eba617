"""The `supervision` section."""

from typing import Annotated

from pydantic import Field

from daq.config.alarms import NotNegative
from daq.config.base import Duration, Integer, OneOrMore, Period, Settings
from daq.core.alarms import Priority
from daq.core.times import MINUTE, SECOND

Count = Annotated[Integer, Field(ge=0)]


class Check(Settings):
    enabled: bool = True
    """`false` switches this kind of alarm off."""
    priority: Priority | None = None
    """The alarm's priority, in place of this kind's own priority."""


class LastingCheck(Check):
    on_delay: Duration | None = Field(None, alias="for")
    """How long the fault must last, in place of this kind's own delay."""


class SensorCheck(LastingCheck):
    separate: Count = 100
    """Sensors that feed a calculation or an alarm get an alarm each, on a device or source with at most this many."""


class OutputCheck(LastingCheck):
    backlog: Period = 5 * MINUTE
    """How far an output may fall behind."""


class DiskCheck(Check):
    below: NotNegative = 1.0
    """The least free space, in GB."""


class OverrunCheck(Check):
    above: Count = 10
    """How many scans may be missed in five minutes."""


class ClockCheck(Check):
    beyond: Period = 2 * SECOND
    """The largest step that passes without an alarm."""


class SupervisionSettings(Settings):
    enabled: bool = True
    """`false` switches all of these alarms off."""
    ignore: OneOrMore[str] = []
    """Sources, devices, sensors, selections and outputs to leave alone, by name or by a pattern with `*`."""
    links: LastingCheck = Field(default_factory=LastingCheck)
    """A source that does not answer. High, after 5s."""
    devices: LastingCheck = Field(default_factory=LastingCheck)
    """A device that does not answer while its source does. Medium, after 5s and two polls."""
    sensors: SensorCheck = Field(default_factory=SensorCheck)
    """A bad reading that no lost link explains. Medium if it feeds something, else low; after 30s and three polls."""
    disagreement: LastingCheck = Field(default_factory=LastingCheck)
    """Redundant sensors that disagree. Low, after 2min."""
    blind: LastingCheck = Field(default_factory=LastingCheck)
    """Process alarms that cannot be judged although their sensors read. Medium, after 2min."""
    outputs: OutputCheck = Field(default_factory=OutputCheck)
    """A database, publisher or receiver of notifications that refuses or falls behind. Medium, after 1min."""
    disk: DiskCheck = Field(default_factory=DiskCheck)
    """Little space on the history's disk. High."""
    history: Check = Field(default_factory=Check)
    """A history that cannot be written or is damaged. High."""
    overruns: OverrunCheck = Field(default_factory=OverrunCheck)
    """Missed scans. Low."""
    clock: ClockCheck = Field(default_factory=ClockCheck)
    """A step of the system clock, or a time that is in doubt. Low."""
    reload: Check = Field(default_factory=Check)
    """A plant file that was refused on reload. Medium."""
