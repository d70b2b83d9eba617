"""Tells people about alarms by e-mail."""

from daq.outputs.kinds import OutputKind
from daq.outputs.mail.settings import EmailSettings

DECLARES = (OutputKind(section="notifications", settings=EmailSettings, output=f"{__name__}.output:Mailer"),)
