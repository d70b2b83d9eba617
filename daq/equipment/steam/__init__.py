"""A trough field whose oil raises process steam."""

from daq.core.catalogue import ReportModule
from daq.engine.systems import collecting
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.kinds import Card, Kind, Stage
from daq.equipment.steam import live
from daq.equipment.steam.settings import ProcessSteamSettings

_STEAM = Card(
    "Steam",
    {
        "delivered": "Heat as steam",
        "steam": "Steam flow",
        "steam_pressure": "Absolute pressure",
        "boiler_inlet": "Oil to the boiler",
        "feedwater_temperature": "Feedwater",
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
        path=(
            *collecting.PATH,
            Stage(30, "To the boiler", "to_boiler", {"piping_loss": "Piping takes"}),
            Stage(40, "Steam", "delivered", {"steam": "Flow", "delivered_today": "Today"}),
        ),
        summary=f"{__name__}.analysis.summary",
    ),
    ReportModule("boiler-loss", f"{__name__}.reports.boiler_loss"),
    ReportModule("loop-model", f"{__name__}.reports.loop_model"),
    ReportModule("steam", f"{__name__}.reports.chain"),
)
