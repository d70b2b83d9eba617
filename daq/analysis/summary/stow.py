"""Daylight and incident energy spent in stow, by cause."""

import math
from dataclasses import dataclass

from daq.analysis.averages import total
from daq.analysis.integrals import RECORDED, integrals
from daq.analysis.period import Period, edges_of
from daq.engine.engine import Engine
from daq.engine.stow.description import STOWS
from daq.engine.systems import system_named
from daq.history.reader import History


@dataclass(frozen=True)
class TimeInStow:
    stow: str
    cause: str
    hours: float
    """The hours in stow of the whole field: one row of ten in stow for an hour counts as 0.1."""
    incident_kwh: float
    coverage: float
    """The coverage of the less complete of the two."""


def time_in_stow(engine: Engine, history: History, period: Period) -> list[TimeInStow]:
    """`period` starts at midnight, since the energies are read from the totals of each day."""
    days, found = edges_of(period.split("day")), []
    for name, stow in engine.facts[STOWS].items():
        sun_tag = system_named(engine.facts, stow.system).tags.get("ani") if stow.system else None
        sun = integrals(history, [sun_tag, RECORDED], edges_of([period])) if sun_tag else None
        for cause, tags in stow.totals.items():
            share = integrals(history, [tags.share], edges_of([period]))
            hours, coverage, incident = float(share.integral[0, 0]), float(share.coverage[0, 0]), math.nan
            if tags.incident_today:
                incident = total(integrals(history, [tags.incident_today], days).maximum[:, 0])
                if sun and hours > 0:
                    coverage = min(coverage, float(sun.coverage[0, 0]))
                    if incident == 0 and sun.coverage[0, 0] < sun.coverage[0, 1]:
                        incident = math.nan  # The total stands still while the DNI is missing.
            found.append(TimeInStow(name, cause, hours, incident, coverage))
    return found
