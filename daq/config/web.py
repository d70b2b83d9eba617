"""The `web` section."""

from daq.config.base import Settings


class WebSettings(Settings):
    pass
