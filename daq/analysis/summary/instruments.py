"""Which sensors were bad, uncertain, outvoted or suspect in a period, why, and which are due for calibration."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from daq.analysis.averages import rows_covering
from daq.analysis.integrals import RECORDED, integrals, stretches, with_hours
from daq.analysis.period import Period, edges_of
from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.quality import UNCERTAIN, is_usable, reason_name
from daq.core.times import DAY, HOUR
from daq.engine.engine import Engine
from daq.engine.health.findings import HEALTH_CHECKS
from daq.engine.points.calibration import CALIBRATIONS
from daq.engine.signals.groups import GROUPS
from daq.history.reader import History

CALIBRATION_NOTICE = 30 * DAY
MOST_EXPLAINED = 100
"""Reasons are in the rows, not in the roll-ups, so they are looked up only for this many of the worst sensors."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SensorDiagnosis:
    """Shares are of the time that was recorded."""

    tag: str
    bad: float
    uncertain: float
    outvoted: float
    reasons: Mapping[str, float]
    """Why it was bad or uncertain, largest share first."""
    findings: Sequence[str]
    """What the health checks found at any time of the period."""
    calibration_due: int | None
    """When the calibration is due, if that has passed or is near."""


@dataclass(frozen=True)
class Diagnostic:
    recorded: float
    """The share of the period."""
    sensors: int
    noteworthy: Sequence[SensorDiagnosis]
    """Worst first. The others were good throughout."""


def diagnose(engine: Engine, history: History, period: Period) -> Diagnostic:
    tags = [point.tag for point in engine.plant.points if not point.diagnostic and not point.text]
    whole = integrals(history, [RECORDED, *tags], edges_of([period]))
    recorded = float(whole.hours[0].max())
    if not recorded:
        return Diagnostic(0, len(tags), [])
    bad, uncertain = (np.round(hours / recorded, 9) for hours in (recorded - whole.hours[0], whole.uncertain_hours[0]))
    shares = dict(zip(tags, zip(bad[1:].tolist(), uncertain[1:].tolist(), strict=True), strict=True))
    faulty = sorted((tag for tag in tags if any(shares[tag])), key=shares.__getitem__, reverse=True)
    reasons = _reasons(history, faulty[:MOST_EXPLAINED], period)
    outvoted, findings = _outvoted(engine, history, period), _findings(engine, history, period)
    due = _calibrations_due(engine, period.end)
    noteworthy = [
        SensorDiagnosis(
            tag,
            *shares.get(tag, (np.nan, np.nan)),
            outvoted.get(tag, 0) / recorded,
            {reason: hours / recorded for reason, hours in reasons[tag].most_common()},
            findings.get(tag, []),
            due.get(tag),
        )
        for tag in dict.fromkeys([*faulty, *outvoted, *findings, *due])
    ]
    noteworthy.sort(key=lambda sensor: (not sensor.findings, -np.nansum([sensor.bad, sensor.outvoted])))
    return Diagnostic(float(whole.coverage[0].max()), len(tags), noteworthy)


def _rows(history: History, tags: Sequence[str], edges: Ints, chosen: Bools) -> Iterator[tuple[Block, Floats]]:
    """The rows of the chosen intervals, and the hours of each that lie within them."""
    for _, times in stretches(edges, chosen):
        start, end = int(times[0]), int(times[-1])
        for block in rows_covering(history, tags, start, end):
            yield block, (np.minimum(block.times, end) - np.maximum(block.times - block.spans, start)) / HOUR


def _reasons(history: History, tags: Sequence[str], period: Period) -> dict[str, Counter[str]]:
    found: dict[str, Counter[str]] = defaultdict(Counter)
    hours = integrals(history, [RECORDED, *tags], with_hours(history, edges_of([period])))
    amiss = (hours.hours < hours.hours.max(axis=1, keepdims=True) - _ROUNDING) | (hours.uncertain_hours > 0)
    by_code = np.zeros((len(tags), 256))
    for block, weights in _rows(history, tags, hours.edges, amiss[:, 1:].any(axis=1)):
        for column in np.flatnonzero(block.quality.max(axis=0) >= UNCERTAIN).tolist():
            by_code[column] += np.bincount(block.quality[:, column], weights, 256)
    for column, code in np.argwhere(by_code > 0).tolist():
        if code >= UNCERTAIN:
            found[tags[column]].update({reason_name(code) or "unknown": by_code[column, code].item()})
    return found


def _outvoted(engine: Engine, history: History, period: Period) -> dict[str, float]:
    """Hours by sensor. For one that is in several groups, those of the group that outvoted it longest."""
    tags = [tag for group in engine.facts[GROUPS].values() for tag in group.outvoted_tags]
    ever = integrals(history, tags, edges_of([period])).maximum[0] > 0
    found: dict[str, float] = {}
    for tag in (tag for tag, happened in zip(tags, ever, strict=True) if happened):
        members = engine.infos[tag].labels
        hours, sums = integrals(history, [tag], with_hours(history, edges_of([period]))), np.zeros(len(members))
        for block, weights in _rows(history, [tag], hours.edges, hours.maximum[:, 0] > 0):
            flags = np.where(is_usable(block.quality), block.values, 0).astype(np.int64)
            sums += weights @ (flags >> np.arange(len(members)) & 1)
        found |= {
            name: max(sum_, found.get(name, 0)) for name, sum_ in zip(members, sums.tolist(), strict=True) if sum_
        }
    return found


def _findings(engine: Engine, history: History, period: Period) -> dict[str, list[str]]:
    watched = [finding for finding in engine.facts[HEALTH_CHECKS] if finding.check != "calibration_due"]
    raised = integrals(history, [finding.name for finding in watched], edges_of([period])).maximum[0] > 0
    found = defaultdict(list)
    for finding, happened in zip(watched, raised, strict=True):
        if happened:
            found[finding.subject].append(finding.description)
    return dict(found)


def _calibrations_due(engine: Engine, time: int) -> dict[str, int]:
    return {
        tag: calibration.due
        for tag, calibrations in engine.facts[CALIBRATIONS].items()
        for calibration in calibrations
        if calibration.in_force(time - 1) and calibration.due and calibration.due <= time + CALIBRATION_NOTICE
    }
