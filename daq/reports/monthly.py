"""Give one month by day, with the logbook, the time in stow and the instruments' state."""

from functools import partial

from daq.reports.frame import SYSTEM, Option, Report
from daq.reports.summary.operations import operations_report

REPORT = Report(
    "Monthly report",
    "A row for each day, with the logbook, the time in stow and the state of the instruments.",
    partial(operations_report, length="month"),
    [Option("month", "the month, such as 2024-06 (default: the history's last)"), SYSTEM],
    has_period=False,
)
