"""Give one day by hour, with the logbook, the time in stow and the instruments' state."""

from functools import partial

from daq.reports.frame import SYSTEM, Option, Report
from daq.reports.summary.operations import operations_report

REPORT = Report(
    "Daily report",
    "A row for each hour, with the logbook, the time in stow and the state of the instruments.",
    partial(operations_report, length="day"),
    [Option("day", "the day, such as 2024-06-01 (default: the history's last)"), SYSTEM],
    has_period=False,
)
