"""Sends alarms, and the daily and monthly reports, by e-mail."""

from daq.outputs.kinds import OutputKind
from daq.outputs.mail.settings import EmailSettings, ReportMailSettings

DECLARES = (
    OutputKind(section="notifications", settings=EmailSettings, output=f"{__name__}.output:Mailer"),
    OutputKind(section="notifications", settings=ReportMailSettings, output=f"{__name__}.reports:ReportMailer"),
)
