"""A turbine and its generator, and the electricity that the plant itself uses."""

from daq.core.catalogue import ReportModule
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.kinds import Card, Kind, Stage
from daq.equipment.power_block import live
from daq.equipment.power_block.settings import PowerBlockSettings

_POWER = Card(
    "Power block",
    {
        "heat": "Heat in",
        "gross": "Gross",
        "parasitic": "Own use",
        "net": "Net",
        "load": "Load",
        "efficiency": "Efficiency",
    },
)
_TODAY = Card(
    "Energy today", {"heat_today": "Heat in", "gross_today": "Gross", "parasitic_today": "Own use", "net_today": "Net"}
)
_FLUID = Card("Process", {"inlet": "Inlet", "outlet": "Outlet", "mass_flow": "Flow"})
_PATH = (
    Stage(30, "To the turbine", "heat", {"heat_today": "Today"}),
    Stage(35, "Gross electricity", "gross", {"efficiency": "Efficiency", "gross_today": "Today"}),
    Stage(40, "To the grid", "net", {"parasitic": "Own use", "net_today": "Today"}),
)

DECLARES = (
    Kind(
        settings=PowerBlockSettings,
        declare=live.declare,
        capabilities=(Capability.GENERATES,),
        overview=(_POWER, _TODAY, _FLUID),
        path=_PATH,
        summary=f"{__name__}.analysis.summary",
    ),
    ReportModule("power-block", f"{__name__}.reports.cycle"),
)
