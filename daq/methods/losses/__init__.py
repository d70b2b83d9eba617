"""Where a plant's output fell short of its model's."""

from daq.core.catalogue import ReportModule
from daq.engine.features import Feature
from daq.methods.losses import live
from daq.methods.losses.settings import LOSSES

DECLARES = (
    LOSSES,
    Feature(live.declare, "checks"),
    ReportModule("losses", f"{__name__}.reports.waterfall"),
)
