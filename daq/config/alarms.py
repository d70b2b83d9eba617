"""The `alarms` section."""

from daq.config.base import Settings


class AlarmSettings(Settings):
    pass
