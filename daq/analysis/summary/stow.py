"""Daylight and incident energy spent in stow, by cause."""

import math
from dataclasses import dataclass

from daq.analysis.averages import total
from daq.analysis.integrals import integrals
from daq.analysis.period import Period, edges_of
from daq.engine.engine import Engine
from daq.engine.stow import stows_in
from daq.history.reader import History


@dataclass(frozen=True)
class TimeInStow:
    stow: str
    cause: str
    hours: float
    """Of the whole field: one row of ten in stow for an hour counts as 0.1."""
    incident_kwh: float
    coverage: float


def time_in_stow(engine: Engine, history: History, period: Period) -> list[TimeInStow]:
    """`period` starts at midnight, since the energies are read from the totals of each day."""
    days, found = edges_of(period.split("day")), []
    for name, stow in stows_in(engine.facts).items():
        for cause, tags in stow.totals.items():
            share = integrals(history, [tags.share], edges_of([period]))
            incident = math.nan
            if tags.incident_today:
                incident = total(integrals(history, [tags.incident_today], days).maximum[:, 0])
            found.append(TimeInStow(name, cause, float(share.integral[0, 0]), incident, float(share.coverage[0, 0])))
    return found
