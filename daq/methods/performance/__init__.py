"""Whether a field did what its model expects, where the rest of the heat went, and what has changed."""

from daq.core.catalogue import ReportModule, SupplementModule
from daq.methods.performance.settings import PRICES

DECLARES = (
    PRICES,
    ReportModule("performance", f"{__name__}.reports.performance"),
    SupplementModule("performance", f"{__name__}.reports.supplement"),
)
