"""The `web` section."""

from daq.config.base import Settings


class WebSettings(Settings):
    listen: str = "127.0.0.1:8080"
    """Address and port."""
