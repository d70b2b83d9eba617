"""Tells a program about alarms."""

from daq.outputs.kinds import OutputKind
from daq.outputs.webhook.settings import WebhookSettings

DECLARES = (OutputKind(section="notifications", settings=WebhookSettings, output=f"{__name__}.output:Webhook"),)
