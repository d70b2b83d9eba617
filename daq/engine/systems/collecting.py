"""The tags that every system that collects sunlight has."""

from collections.abc import Callable

from daq.core import units
from daq.engine.systems import heat, performance, steady
from daq.engine.systems.kinds import Card
from daq.engine.systems.part import Part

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
