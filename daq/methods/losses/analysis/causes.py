"""Why the plant stood still while the model collected."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Literal, TypeAlias

import numpy as np

from daq.analysis.integrals import integrals
from daq.analysis.logbook import read_logbook
from daq.analysis.period import Period
from daq.core.actions import LOG_OUTAGE
from daq.core.alarms import IN_ALARM
from daq.core.arrays import Floats
from daq.core.events import Event
from daq.core.times import DAY, HOUR
from daq.engine.engine import Engine
from daq.engine.stow.description import STOWS, UNEXPLAINED
from daq.engine.systems.info import SYSTEMS
from daq.history.reader import History
from daq.methods.losses.analysis.intervals import Intervals
from daq.methods.losses.live import LossInputs

Source: TypeAlias = Literal["operator", "stow", "alarm", "none"]
_Key: TypeAlias = tuple[str, Source]

RESTART = HOUR
"""The longest time that a plant is taken to need to warm up after a standstill."""
_ALARM_MEMORY = 31 * DAY
_UNEXPLAINED: _Key = UNEXPLAINED, "none"


@dataclass(frozen=True)
class Cause:
    name: str
    source: Source
    hours: float
    restart_hours: float
    """The part of `hours` in which the cause had gone, and the plant was not yet collecting again."""
    heat: float
    """kWh that the model collected meanwhile."""
    loss: float
    """Its part of the availability's loss."""


def unavailability(
    history: History, engine: Engine, inputs: LossInputs, intervals: Intervals, period: Period, loss: float
) -> list[Cause]:
    """Largest first. Operators' entries take precedence over stow causes, and those over alarms."""
    down = intervals.classes["unavailable"]
    if not down.any():
        return []
    left = down.astype(np.float64)
    shares: dict[_Key, Floats] = defaultdict(lambda: np.zeros(len(down)))
    for key, claim in (
        *_entered(history, engine, inputs, intervals, period),
        *_stowed(history, engine, inputs, intervals),
        *_alarmed(history, inputs, intervals, period),
    ):
        taken = np.minimum(claim, left)
        shares[key] += taken
        left -= taken
    restarts = _restarts(intervals, shares, left)
    shares[_UNEXPLAINED] = left - sum(restarts.values())
    heat = np.where(down, intervals.model["power"], 0.0) * intervals.hours
    causes = []
    for key, share in shares.items():
        restart = restarts.get(key, np.zeros(len(down)))
        if (missed := float((share + restart) @ heat)) > 1e-6 * heat.sum():
            hours = (float(part @ intervals.hours) for part in (share + restart, restart))
            causes.append(Cause(*key, next(hours), next(hours), missed, loss * missed / float(heat.sum())))
    return sorted(causes, key=lambda cause: -cause.heat)


def _restarts(intervals: Intervals, shares: dict[_Key, Floats], left: Floats) -> dict[_Key, Floats]:
    """A plant needs time to warm up, so a standstill that outlasts its cause stays with it for up to an hour."""
    restarts: dict[_Key, Floats] = defaultdict(lambda: np.zeros(len(left)))
    down, last, until = intervals.classes["unavailable"], None, 0
    for row in np.flatnonzero(down).tolist():
        if not row or not down[row - 1]:
            last = None
        leading = max(shares, key=lambda key: shares[key][row], default=None)
        if leading and shares[leading][row] >= left[row]:
            last, until = leading, int(intervals.ends[row]) + RESTART
        if last and intervals.ends[row] <= until:
            restarts[last][row] = left[row]
    return restarts


def _overlap(intervals: Intervals, start: int, end: int) -> Floats:
    inside = np.minimum(intervals.ends, end) - np.maximum(intervals.starts, start)
    share: Floats = inside.clip(min=0) / (intervals.ends - intervals.starts)
    return share


def _entered(
    history: History, engine: Engine, inputs: LossInputs, intervals: Intervals, period: Period
) -> Iterator[tuple[_Key, Floats]]:
    others = {part.name for system in engine.facts[SYSTEMS].values() for part in system.walk()}
    others.remove(inputs.system.name)
    for entry in read_logbook(history, period, LOG_OUTAGE):
        if entry.target not in others:
            cause = entry.cause or entry.comment or "outage"
            yield (cause, "operator"), _overlap(intervals, entry.time, entry.end or period.end)


def _stowed(
    history: History, engine: Engine, inputs: LossInputs, intervals: Intervals
) -> Iterator[tuple[_Key, Floats]]:
    held = history.tags()
    causes = {
        totals.share: cause
        for stow in engine.facts[STOWS].values()
        if stow.system in (None, inputs.system.name)
        for cause, totals in stow.totals.items()
        if cause != UNEXPLAINED and totals.share in held
    }
    if causes:
        found = integrals(history, list(causes), np.append(intervals.starts[0], intervals.ends))
        for cause, share in zip(causes.values(), np.nan_to_num(found.mean * found.coverage).T, strict=True):
            yield (cause, "stow"), share


def _alarmed(
    history: History, inputs: LossInputs, intervals: Intervals, period: Period
) -> Iterator[tuple[_Key, Floats]]:
    """Each time that an alarm stood. Of several at once, the one that came first has the first claim."""
    raised: dict[str, int] = {}
    spans = []
    for event in history.events(period.start - _ALARM_MEMORY, period.end, "alarm"):
        if event.details.get("state") in IN_ALARM and _explains(event, inputs.settings.alarms):
            raised.setdefault(event.subject, event.time)
        elif event.subject in raised:
            spans.append((raised.pop(event.subject), event.time, event.subject))
    down = intervals.classes["unavailable"]
    starts, ends = intervals.starts[down], intervals.ends[down]
    for start, end, name in sorted([*spans, *((start, period.end, name) for name, start in raised.items())]):
        if np.searchsorted(ends, start, "right") < np.searchsorted(starts, end):
            yield (name, "alarm"), _overlap(intervals, start, end)


def _explains(event: Event, patterns: list[str] | None) -> bool:
    if patterns is not None:
        return any(fnmatchcase(event.subject, pattern) for pattern in patterns)
    return event.details.get("priority") in ("high", "critical") and not event.subject.startswith(("daq.", "health."))
