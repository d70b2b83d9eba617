"""When stow was demanded, and the daylight and incident energy spent in it, by cause."""

import math
from dataclasses import dataclass, replace

import numpy as np

from daq.analysis.averages import total
from daq.analysis.integrals import RECORDED, integrals
from daq.analysis.period import Period, edges_of
from daq.engine.engine import Engine
from daq.engine.stow.description import STOWS, Stow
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


@dataclass(frozen=True)
class StowSpell:
    stow: str
    start: int
    end: int
    causes: tuple[str, ...]
    rows: tuple[str, ...]
    """The rows that were to stow alone; empty if the whole field was."""


def stow_spells(engine: Engine, history: History, period: Period) -> list[StowSpell]:
    """The stretches with one demand for stow, by their start. A gap in the history ends one."""
    found = []
    for stow in engine.facts[STOWS].values():
        info = engine.infos[stow.field.causes]
        for start, end, code in _stretches(history, stow, period):
            spell = StowSpell(stow.name, start, end, tuple(info.words(code)), ())
            if code < 0:
                # The peak of a code is one that it had.
                peaks = history.aggregate_between([row.causes for row in stow.rows.values()], [start, end]).maximum
                rows = {name: info.words(peak) for name, peak in zip(stow.rows, peaks[0], strict=True) if peak > 0}
                causes = dict.fromkeys(cause for own in rows.values() for cause in own)
                spell = replace(spell, causes=tuple(causes), rows=tuple(rows))
            found.append(spell)
    return sorted(found, key=lambda spell: spell.start)


def _stretches(history: History, stow: Stow, period: Period) -> list[tuple[int, int, float]]:
    """Each with the field's causes as flags, or -1 while only some rows are to stow."""
    found: list[tuple[int, int, float]] = []
    for block in history.blocks([stow.field.causes, *filter(None, [stow.rows_demanded])], period.start, period.end):
        causes, rows = np.nan_to_num(block.values[:, 0]), block.values[:, -1]
        codes, starts = np.where(causes > 0, causes, -1.0 * (rows > 0)), block.times - block.spans
        breaks = np.flatnonzero((codes[1:] != codes[:-1]) | (starts[1:] - block.times[:-1] > block.spans[1:])) + 1
        for first, last in zip([0, *breaks], [*breaks - 1, -1], strict=True):
            start, end, code = max(int(starts[first]), period.start), int(block.times[last]), float(codes[first])
            if found and found[-1][1:] == (start, code):
                start = found.pop()[0]
            found.append((start, end, code))
    return [stretch for stretch in found if stretch[2] and stretch[1] > stretch[0]]
