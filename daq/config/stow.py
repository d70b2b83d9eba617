"""The `stow` section."""

from daq.config.base import Settings


class StowSettings(Settings):
    pass
