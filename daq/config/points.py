"""The keys that a point of any driver has."""

from daq.config.base import Limits, Number, OneOrMore, Period, Settings, UnitName


class PointSettings(Settings):
    unit: UnitName | None = None
    """What the source delivers, after `scale` and `offset`. The reading is converted to the standard unit."""
    scale: Number = 1.0
    """The raw reading is multiplied by this."""
    offset: Number = 0.0
    """Added after `scale`."""
    range: Limits | None = None
    """Lowest and highest plausible value, in the standard unit. A reading outside is bad."""
    sentinel: OneOrMore[Number] = []
    """Raw values that mean "no reading", compared before `scale`."""
    stale: Period | None = None
    """How long a reading is held when no new one comes. Default: three of its intervals."""
    description: str = ""
    """Shown beside the tag."""
