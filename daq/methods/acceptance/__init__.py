"""Acceptance tests after NREL/SR-5500-48895."""

from daq.core.catalogue import ReportModule, RouteModule
from daq.engine.features import Feature
from daq.methods.acceptance import live
from daq.methods.acceptance.settings import ACCEPTANCE

DECLARES = (
    ACCEPTANCE,
    Feature(live.declare, "alarms"),
    ReportModule("acceptance", f"{__name__}.reports.test", own_command=True),
    ReportModule("acceptance-plan", f"{__name__}.reports.plan", own_command=True),
    RouteModule(f"{__name__}.routes.tests"),
    RouteModule(f"{__name__}.routes.packages"),
)
