"""The `reports` section."""

from daq.config.base import Settings


class ReportSettings(Settings):
    pass
