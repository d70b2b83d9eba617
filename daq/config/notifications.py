"""The `notifications` section."""

from daq.config.base import Settings


class NotificationSettings(Settings):
    pass
