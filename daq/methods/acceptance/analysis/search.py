"""Finds one day's runs, and says why the rest of its window holds none.

Runs start on whole minutes. Each is the earliest that the samples up to its end allow, so no later sample can undo it:
that is why the search gives the same runs live and afterwards.
"""

from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo
from itertools import groupby
from typing import Any

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.core.quality import reason_name
from daq.core.times import MINUTE, from_datetime, iso, to_datetime
from daq.methods.acceptance.analysis.judging import PER_MINUTE, Judge, clean_since
from daq.methods.acceptance.analysis.samples import (
    CONTRADICTION,
    HIGH_WIND,
    LOW_ANI,
    MISSING,
    NO_HEAT,
    SUBSTITUTE,
    UNCERTAIN,
    Samples,
)
from daq.methods.acceptance.analysis.setup import Setup

PAUSED, CLOSED, SETTLING, TOO_SHORT = "paused", "outside the window", "settling", "too short"
WORDS = {
    MISSING: "a gap in the readings",
    SUBSTITUTE: "a substitute value",
    UNCERTAIN: "uncertain readings",
    NO_HEAT: "no flow or no heat gain",
    CONTRADICTION: "more heat than light",
    PAUSED: "an agreed stop",
    CLOSED: "outside the daily window",
    SETTLING: "settling: the pre-test was not complete",
    TOO_SHORT: "steady, but shorter than a run",
}
_MOST_NAMED = 4


@dataclass(frozen=True)
class Rejected:
    start: int
    end: int
    criteria: tuple[str, ...]
    reason: str

    def describe(self, zone: tzinfo) -> dict[str, Any]:
        return vars(self) | {"start": iso(self.start, zone), "end": iso(self.end, zone)}


@dataclass(frozen=True)
class FoundRun:
    start: int
    end: int
    values: dict[str, float]
    """Each criterion's worst value in the run and its pre-test."""


def window_of(setup: Setup, moment: int) -> tuple[int, int]:
    """The plan's window on the day of this moment, from the period's first whole minute on."""
    midnight = datetime.combine(to_datetime(moment, setup.zone).date(), time(), setup.zone)
    opens, closes = (from_datetime(midnight + timedelta(minutes=at // MINUTE)) for at in setup.plan.power.window)
    return max(opens, -(-setup.period.start // MINUTE) * MINUTE), closes


def search(setup: Setup, judge: Judge, samples: Samples) -> tuple[list[FoundRun], list[Rejected]]:
    """The samples begin one pre-test before the window opens."""
    ends = np.arange(judge.pretest + PER_MINUTE, len(samples) + 1, PER_MINUTE)
    if not len(ends):
        return [], []
    times = samples.start + ends // PER_MINUTE * MINUTE
    since = clean_since(samples)[ends - 1]
    worthwhile = since <= ends - PER_MINUTE
    values = {
        name: _spread(found, worthwhile)
        for name, found in judge.measure(samples, ends[worthwhile], since[worthwhile]).items()
    }
    broken = judge.broken(values)
    settled = since <= ends - judge.run - judge.pretest
    passes = settled & ~np.any(list(broken.values()), axis=0)
    active = np.zeros(len(ends), bool)
    for start, end in setup.active:
        active |= (start <= times - MINUTE) & (times <= end)

    runs, in_run, minutes, free = [], np.zeros(len(ends), bool), judge.run // PER_MINUTE, 0
    for last, at in enumerate(times.tolist()):
        free = free + 1 if active[last] else 0
        if free >= minutes and passes[last]:
            runs.append(
                FoundRun(at - minutes * MINUTE, at, {name: float(found[last]) for name, found in values.items()})
            )
            in_run[last + 1 - minutes : last + 1], free = True, 0
    causes = _causes(samples, ends, broken, active, settled)
    return runs, _stretches(judge, samples, times, causes, in_run, values | _extremes(samples, ends))


def _spread(values: Floats, where: Bools) -> Floats:
    spread = np.full(len(where), np.nan)
    spread[where] = values
    return spread


def _in_minutes(values: Any, ends: Ints) -> Any:
    return values[ends + np.arange(-PER_MINUTE, 0)[:, None]]


def _extremes(samples: Samples, ends: Ints) -> dict[str, Floats]:
    ways = ((LOW_ANI, np.fmin), (HIGH_WIND, np.fmax), (UNCERTAIN, np.fmax), (SUBSTITUTE, np.fmax))
    return {name: of.reduce(_in_minutes(samples.values[name], ends)) for name, of in ways if name in samples.values}


def _causes(
    samples: Samples, ends: Ints, broken: dict[str, Bools], active: Bools, settled: Bools
) -> list[tuple[str, list[str]]]:
    """For each minute, the kind of its hindrance and the criteria. Neighbours of one kind make a stretch."""
    faults = {name: _in_minutes(faulty, ends).any(axis=0) for name, faulty in samples.faults.items()}
    causes = []
    for minute in range(len(ends)):
        if not active[minute]:
            causes.append((PAUSED, [PAUSED]))
        elif names := [name for name, faulty in faults.items() if faulty[minute]]:
            causes.append((MISSING, [MISSING]) if MISSING in names else ("fault", names))
        elif names := [name for name, fails in broken.items() if fails[minute]]:
            causes.append(("unsteady", names))
        else:
            causes.append((TOO_SHORT, [TOO_SHORT]) if settled[minute] else (SETTLING, [SETTLING]))
    return causes


def _stretches(
    judge: Judge,
    samples: Samples,
    times: Ints,
    causes: list[tuple[str, list[str]]],
    in_run: Bools,
    values: dict[str, Floats],
) -> list[Rejected]:
    stretches = []
    for kind, group in groupby(range(len(times)), lambda minute: None if in_run[minute] else causes[minute][0]):
        minutes = list(group)
        if kind:
            names = tuple(dict.fromkeys(name for minute in minutes for name in causes[minute][1]))
            words = [in_words(judge, samples, name, values, minutes) for name in names]
            stretches.append(Rejected(int(times[minutes[0]]) - MINUTE, int(times[minutes[-1]]), names, listed(words)))
    return stretches


def in_words(judge: Judge, samples: Samples, name: str, values: dict[str, Floats], places: list[int]) -> str:
    """A hindrance, with its worst value among these places."""
    if name in judge.limits:
        return judge.limits[name].against(judge.limits[name].worst(values[name][places]))
    if name == UNCERTAIN:
        codes = {int(code) for code in values[name][places] if code > 0}
        return f"{WORDS[name]} ({', '.join(sorted({reason_name(code) or 'as delivered' for code in codes}))})"
    if name == SUBSTITUTE:
        tags = {samples.tags[int(at)] for at in values[name][places] if at >= 0}
        return f"{WORDS[name]} behind {', '.join(sorted(tags))}"
    return WORDS[name]


def listed(words: list[str]) -> str:
    more = len(words) - _MOST_NAMED
    return "; ".join(words[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")
