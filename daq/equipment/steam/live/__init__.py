"""The tags of a process-steam system (report FWDC-TR-84-39)."""

from daq.engine.systems import collecting, optics
from daq.engine.systems.part import Part
from daq.equipment.steam.live import chain, days, feedwater, sensors, totals


def declare(system: Part) -> None:
    collecting.declare(system, optics.line_focus)
    if not all(role in system for role in ("power", "ani", "mass_flow", "inlet", "outlet")):
        return
    for module in (sensors, chain, feedwater, totals, days):
        module.declare(system)
