"""The `signals` section."""

from daq.config.base import Formula, Settings, UnitName


class SignalSettings(Settings):
    formula: Formula | None = None
    """An expression over tags."""
    unit: UnitName | None = None
    """What the formula gives, where that does not follow from its tags. It is converted to the standard unit."""
    description: str = ""
    """Shown beside the tag."""
