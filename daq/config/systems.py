"""The `systems` section."""

from daq.config.base import Settings


class SystemSettings(Settings):
    pass
