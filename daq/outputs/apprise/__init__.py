"""Tells chat, push and paging services about alarms, through the library Apprise."""

from daq.outputs.apprise.settings import AppriseSettings
from daq.outputs.kinds import OutputKind

DECLARES = (OutputKind(section="notifications", settings=AppriseSettings, output=f"{__name__}.output:AppriseNotifier"),)
