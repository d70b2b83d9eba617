"""The power check after ISO 24194."""

from daq.core.catalogue import ReportModule
from daq.engine.features import Feature
from daq.methods.iso24194 import live
from daq.methods.iso24194.settings import POWER_CHECK

DECLARES = (
    POWER_CHECK,
    Feature(live.declare, "alarms"),
    ReportModule("iso24194", f"{__name__}.reports.power_check", own_command=True),
)
