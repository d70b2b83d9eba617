"""Stretches in which a system's heat and its light cannot both be true."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from daq.analysis.integrals import Integrals, stretches
from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import HOUR, SECOND, iso
from daq.engine.systems import SystemInfo
from daq.physics.heat_balance import beyond_stored_heat, excess_power

CAUSES = "A radiometer, the tracking signal, the flowmeter or a thermometer was wrong"
BALANCE_ROLES = ("power", "incident", "inlet", "outlet")


@dataclass(frozen=True)
class Contradiction:
    start: int
    end: int
    heat_kwh: float
    incident_kwh: float

    def describe(self, zone: tzinfo) -> dict[str, Any]:
        return vars(self) | {"start": iso(self.start, zone), "end": iso(self.end, zone)}


def balance_tags(system: SystemInfo) -> list[str]:
    """The tags that `contradicted` needs. None at all if the system does not measure all of its light."""
    checked = system.heat_capacity and all(role in system.tags for role in BALANCE_ROLES)
    return [system.tags[role] for role in BALANCE_ROLES] if checked else []


def contradicted(system: SystemInfo, means: Floats, hours: Floats) -> Bools:
    """Which intervals have more heat than light, beyond what stored heat and the instruments' errors explain.

    The means, and the hours for which they are known, are intervals by `balance_tags`.
    """
    power, incident, inlet, outlet = means.T
    excess = excess_power(power, incident, outlet - inlet, system.aperture or 0.0) * hours[:, :2].min(axis=1)
    return beyond_stored_heat(excess, inlet, outlet, (system.heat_capacity or 0.0) * SECOND / HOUR)


def contradictions(system: SystemInfo, found: Integrals) -> list[Contradiction]:
    return [
        Contradiction(int(edges[0]), int(edges[-1]), *found.sums[part, :2].sum(axis=0).tolist())
        for part, edges in stretches(found.edges, contradicted(system, found.mean, found.hours))
    ]


def touching(found: list[Contradiction], starts: Ints, ends: Ints) -> Bools:
    """Which of some rows or intervals reach into a contradiction."""
    touched = np.zeros(len(ends), bool)
    for each in found:
        touched |= (starts < each.end) & (ends > each.start)
    return touched
