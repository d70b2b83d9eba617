"""A heliostat field and its receiver."""

from functools import partial

from daq.core.catalogue import ReportModule, RouteModule
from daq.engine.features import Feature
from daq.engine.systems import collecting
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.kinds import Kind, Typical
from daq.equipment.tower.live import field, overview, receiver
from daq.equipment.tower.settings.receiver import RECEIVERS
from daq.equipment.tower.settings.system import TowerSettings

DECLARES = (
    Kind(
        settings=TowerSettings,
        declare=partial(collecting.declare, optics=field.declare_optics),
        capabilities=(Capability.COLLECTS_SUNLIGHT, Capability.POINT_FOCUS, Capability.DRAINS),
        overview=(collecting.PROCESS, overview.RECEIVER, overview.TUBES),
        path=collecting.PATH,
        typical=Typical(
            sunlight="dni",
            hotter_than=450,
            may_have_subfields=False,
            fluid="solar-salt",
            cp=1.5,
            density=1900,
            peak_efficiency=0.5,
        ),
    ),
    RECEIVERS,
    Feature(receiver.declare, "tags"),
    ReportModule("convection", f"{__name__}.reports.convection"),
    ReportModule("loss-test", f"{__name__}.reports.loss_test"),
    ReportModule("receiver", f"{__name__}.reports.characteristic"),
    ReportModule("receiver-days", f"{__name__}.reports.days"),
    RouteModule(f"{__name__}.routes"),
)
