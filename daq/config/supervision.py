"""The `supervision` section."""

from daq.config.base import Settings


class SupervisionSettings(Settings):
    pass
