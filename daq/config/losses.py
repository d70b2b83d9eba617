"""The `losses` section."""

from daq.config.base import Settings


class LossSettings(Settings):
    pass
