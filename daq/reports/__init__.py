"""Results as tables, JSON, CSV and pages, and the reports that every plant has."""

from daq.core.catalogue import ReportModule

DECLARES = tuple(
    ReportModule(name, f"{__name__}.{name}") for name in ("alarms", "daily", "handover", "monthly", "summary")
)
