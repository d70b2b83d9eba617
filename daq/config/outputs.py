"""The `outputs` section."""

from daq.config.base import Settings


class OutputSettings(Settings):
    pass
