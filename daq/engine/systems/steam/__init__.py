"""The tags of a process-steam system, beyond those of its trough field (report FWDC-TR-84-39)."""

from daq.engine.systems.part import Part
from daq.engine.systems.steam import chain, days, feedwater, sensors, totals


def declare(system: Part) -> None:
    if not all(role in system for role in ("power", "ani", "mass_flow", "inlet", "outlet")):
        return
    for module in (sensors, chain, feedwater, totals, days):
        module.declare(system)
