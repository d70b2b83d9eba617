"""Decides which daily and monthly reports are due. It reads no clock and no file."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

from daq.analysis.logbook import Entry
from daq.analysis.period import Period, Step
from daq.config.reports import ReportSettings
from daq.core.actions import LOG_OUTAGE
from daq.core.events import Event
from daq.core.times import parse_time

LENGTHS: dict[str, Step] = {"daily": "day", "monthly": "month"}


class Basis(NamedTuple):
    """What a report was written from."""

    changes: int
    """A checksum of the logbook entries and the recalculations that concern it."""
    first: int
    """The time from which the history held its period."""


@dataclass(frozen=True)
class Job:
    report: str
    period: Period
    basis: Basis

    @property
    def key(self) -> str:
        """Its files' path under `reports`, without an ending."""
        return f"{self.report}/{self.period.name}"


@dataclass(frozen=True)
class Change:
    """Something that belongs in the reports of every time from `first` to `last`."""

    first: int
    last: int | None
    identity: str


def changes_of(entries: Iterable[Entry], recalculations: Iterable[Event]) -> list[Change]:
    changes = []
    for entry in entries:
        last = entry.time if entry.kind != LOG_OUTAGE else None if entry.end is None else entry.end - 1
        identity = f"{entry.kind} {entry.entered} {entry.target}"
        changes.append(Change(entry.time, last, f"{identity} struck" if entry.struck else identity))
    for event in recalculations:
        start, end = (parse_time(event.details[side]) for side in ("start", "end"))
        changes.append(Change(start, end - 1, f"recalculated {event.time}"))
    return changes


def due_reports(
    settings: ReportSettings,
    zone: tzinfo,
    extent: tuple[int, int],
    changes: Sequence[Change],
    written: Mapping[str, Basis],
    present: Set[str],
) -> list[Job]:
    """Newest first. A period is over once the history has reached its end, whatever the clock says.

    `written` and `present` go by `Job.key`: what has been written, and what still has its files.
    """
    jobs = []
    for report, step in LENGTHS.items():
        if not getattr(settings, report):
            continue
        checksums = _checksums(changes, step, zone, extent)
        for period in Period(Period.around(extent[0], step, zone).start, extent[1], zone).split(step):
            job = Job(report, period, Basis(checksums[period.name], max(period.start, extent[0])))
            if period.end < Period.around(period.start, step, zone).end:
                continue
            earlier = written.get(job.key) if job.key in present else None
            if earlier is None:
                wanted = period.end >= extent[1] - settings.catch_up
            else:
                # Once retention has taken part of its period, the report holds more than a new one would.
                wanted = earlier.changes != job.basis.changes and job.basis.first <= earlier.first
            if wanted:
                jobs.append(job)
    return sorted(jobs, key=lambda job: -job.period.end)


def _checksums(changes: Sequence[Change], step: Step, zone: tzinfo, extent: tuple[int, int]) -> dict[str, int]:
    checksums: dict[str, int] = defaultdict(int)
    earliest = Period.around(extent[0], step, zone).start
    for change in changes:
        last = extent[1] if change.last is None else min(change.last, extent[1])
        for period in Period(max(change.first, earliest), last + 1, zone).split(step):
            checksums[period.name] += zlib.crc32(change.identity.encode(errors="replace"))
    return checksums
