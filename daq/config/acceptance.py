"""The `acceptance` section."""

from daq.config.base import Settings


class AcceptanceSettings(Settings):
    pass
