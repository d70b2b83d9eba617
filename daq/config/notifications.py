"""The keys that every kind of notification has."""

from pydantic import Field

from daq.config.base import Duration, Integer, Period
from daq.config.outputs import Line, OutputSettings, Patterns
from daq.core.alarms import Priority
from daq.core.times import MINUTE, SECOND


class RecipientRules(OutputSettings):
    priority: Priority = "low"
    """The lowest priority that this recipient is told about."""
    alarms: Patterns = ["*"]
    """The alarms that it is told about: names, beginnings of names, groups or patterns. Default: all."""
    after: Duration = 0
    """Escalation: the recipient is told only of alarms that are still unacknowledged after this long."""
    remind: Period | None = None
    """Tell it again at this interval while an alarm stands unacknowledged."""
    cleared: bool = True
    """Also tell the recipient when an alarm that it was told about has ended."""
    flood: Integer = Field(default=10, ge=1, le=1000)
    """More notices than this in 10 minutes are a flood, and are gathered into digests."""
    digest: Period = 2 * MINUTE
    """The time between digests during a flood."""
    timeout: Period = 30 * SECOND
    """How long to wait for the recipient's answer."""
    ca_file: Line | None = None
    """A PEM file with the authority that signed the server's certificate. Default: those of the system."""
