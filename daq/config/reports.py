"""The `reports` section."""

from daq.config.base import Period, Settings
from daq.core.times import DAY


class ReportSettings(Settings):
    """What the daemon writes by itself into the history's folder `reports`."""

    daily: bool = True
    """Write a report for each day, with a row for each hour."""
    monthly: bool = True
    """Write a report for each month, with a row for each day."""
    catch_up: Period = 90 * DAY
    """Write a missing report if its day or month ended no longer ago than this."""
