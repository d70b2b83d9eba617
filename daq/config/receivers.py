"""The `receivers` section."""

from daq.config.base import Settings


class ReceiverSettings(Settings):
    pass
