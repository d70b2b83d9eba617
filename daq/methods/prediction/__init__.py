"""What a process-steam plant would deliver in a year, as it is and if it were changed."""

from daq.core.catalogue import ReportModule

DECLARES = (ReportModule("prediction", f"{__name__}.reports.year"),)
