"""The `health` section."""

from daq.config.base import Settings


class HealthSettings(Settings):
    pass
