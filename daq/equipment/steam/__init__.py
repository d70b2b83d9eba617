"""A trough field whose oil raises process steam."""

from daq.core.catalogue import ReportModule
from daq.engine.systems import collecting
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.kinds import Card, Kind
from daq.equipment.steam import live
from daq.equipment.steam.settings import ProcessSteamSettings

_STEAM = Card(
    "Steam",
    {
        "delivered": "Heat as steam",
        "steam": "Steam flow",
        "steam_pressure": "Pressure",
        "delivered_today": "Heat today",
        "steam_today": "Steam today",
        "system_efficiency_today": "Sun to steam today",
    },
)

DECLARES = (
    Kind(
        settings=ProcessSteamSettings,
        declare=live.declare,
        capabilities=(Capability.COLLECTS_SUNLIGHT, Capability.LINE_FOCUS),
        overview=(_STEAM, collecting.PROCESS),
        summary=f"{__name__}.analysis.summary",
    ),
    ReportModule("boiler-loss", f"{__name__}.reports.boiler_loss"),
    ReportModule("loop-model", f"{__name__}.reports.loop_model"),
    ReportModule("steam", f"{__name__}.reports.chain"),
)
