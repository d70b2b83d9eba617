"""The tags that every system that collects sunlight has."""

from collections.abc import Callable

from daq.config.systems import CollectorSettings
from daq.core import units
from daq.engine.facts import Facts
from daq.engine.systems import heat, performance, steady
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.info import SystemInfo
from daq.engine.systems.kinds import Card, Stage
from daq.engine.systems.part import Part


def _tracking_count(_: Facts, system: SystemInfo) -> dict[str, str]:
    settings = system.settings
    if not isinstance(settings, CollectorSettings) or not (count := settings.units_in_all()):
        return {}
    noun = "heliostats" if system.can(Capability.POINT_FOCUS) else "collectors"
    return {(settings.formula("tracking") or "").strip(): f"Tracking, of {count:,} {noun}"}


PROCESS = Card(
    "Process",
    {
        "inlet": "Inlet",
        "outlet": "Outlet",
        "mass_flow": "Flow",
        "inlet_pressure": "Inlet pressure",
        "outlet_pressure": "Outlet pressure",
        "area": "In tracking",
        "wind": "Wind",
        "ambient": "Air",
    },
    _tracking_count,
)
PATH = (
    Stage(0, "Sunlight caught", "incident", {"incident_today": "Today"}),
    Stage(10, "Collected heat", "power", {"energy_today": "Today"}),
)


def declare(system: Part, optics: Callable[[Part], None]) -> None:
    """`optics` sets the apertures, and declares `area`, `ani` and `incident` of the system and its parts."""
    system.use_fluid(system.whole.fluid)
    optics(system)
    heat.declare(system)
    system.measure("wind", units.SPEED, "Wind speed")
    system.measure("ambient", units.TEMPERATURE, "Air temperature")
    for part in system.walk():
        for role in ("wind", "ambient"):
            part.inherit(role)
        steady.declare(part)
        performance.declare(part)
