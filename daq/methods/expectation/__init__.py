"""What a field should deliver: one dynamic model, fitted to its history and run beside it."""

from daq.core.catalogue import ReportModule
from daq.engine.features import Feature
from daq.methods.expectation import live
from daq.methods.expectation.settings import EXPECTED, LIMITED, SHADED

DECLARES = (
    EXPECTED,
    LIMITED,
    SHADED,
    Feature(live.declare, "tags"),
    ReportModule("fit", f"{__name__}.reports.fit"),
)
