"""How well the alarm system serves its operator: the key figures of ISA-18.2, and the worst offenders."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, tzinfo
from statistics import median
from typing import Any

import numpy as np

from daq.core.alarms import AWAITING_ACKNOWLEDGEMENT, IN_ALARM, PRIORITIES
from daq.core.errors import InputError
from daq.core.events import Event
from daq.core.times import DAY, MINUTE, SECOND, iso, local_days

INTERVAL = 10 * MINUTE
FLOOD_STARTS_ABOVE = 10
FLOOD_ENDS_BELOW = 5
STALE_AFTER = DAY
CHATTER_CYCLES = 3
CHATTER_WITHIN = MINUTE
SHORTEST_TELLING_PERIOD = 30 * DAY
WORST = 10
DETAILS_USED = ("state", "previous", "trigger", "annunciation", "priority", "description", "latched")
"""All that the figures need of an event."""


@dataclass(frozen=True)
class Kpi:
    name: str
    value: float | None
    unit: str
    target: str
    met: bool | None
    """None where the period cannot tell."""


@dataclass(frozen=True)
class Offender:
    alarm: str
    priority: str
    description: str
    annunciations: int
    share: float
    """The alarm's share of all annunciations."""


@dataclass(frozen=True)
class Flood:
    start: int
    end: int
    annunciations: int


@dataclass(frozen=True)
class Stale:
    alarm: str
    start: int
    end: int
    """When it cleared, or the end of the period."""


@dataclass(frozen=True)
class Chatter:
    alarm: str
    cycles: int
    """The raise-and-clear cycles that belong to a burst."""


@dataclass(frozen=True)
class AlarmKpis:
    start: int
    end: int
    long_enough: bool
    """The targets are meant for 30 days or more."""
    annunciations: int
    per_10min: float
    peak_10min: int
    flood_share: float
    most_stale_in_a_day: int
    top_ten_share: float | None
    by_priority: Mapping[str, int]
    median_seconds_to_acknowledge: float | None
    shelvings: int
    kpis: Sequence[Kpi]
    """The figures above that have a target, ready for a table."""
    most_frequent: Sequence[Offender]
    floods: Sequence[Flood]
    stale: Sequence[Stale]
    """Longest first."""
    chattering: Sequence[Chatter]
    """Worst first."""

    def as_json(self, zone: tzinfo = UTC) -> dict[str, Any]:
        def with_times(fields: list[tuple[str, Any]]) -> dict[str, Any]:
            return {key: iso(value, zone) if key in ("start", "end") else value for key, value in fields}

        return asdict(self, dict_factory=with_times)


def alarm_kpis(
    events: Iterable[Event], start: int, end: int, *, zone: tzinfo = UTC, recorded: float = 1.0
) -> AlarmKpis:
    """The figures of the period from `start` up to `end`, for one operator. Events of other kinds are ignored.

    Events before `start` count only to tell which alarms stood then, and since when. Rates are counted in the
    ten-minute intervals of the clock, and `zone` sets the days. `recorded` is the share of the period in which the
    daemon ran: the rest is no quiet time, so it does not count in the average rate or the time in flood.
    """
    if end <= start:
        raise InputError("the period must end after it starts")
    by_alarm: dict[str, list[Event]] = defaultdict(list)
    for event in sorted((e for e in events if e.kind == "alarm" and e.time < end), key=lambda event: event.time):
        by_alarm[event.subject].append(event)
    within = {name: [event for event in own if event.time >= start] for name, own in by_alarm.items()}
    raised = [event for own in within.values() for event in own if event.details.get("annunciation")]

    per_interval = Counter(event.time // INTERVAL for event in raised)
    floods = list(_floods(per_interval, start, end))
    stale = [spell for name, own in by_alarm.items() for spell in _stale(name, own, start, end)]
    chattering = [Chatter(name, cycles) for name, own in within.items() if (cycles := _chatter(own))]
    counts, latest = Counter(event.subject for event in raised), {event.subject: event.details for event in raised}
    most_frequent = [
        Offender(name, latest[name]["priority"], latest[name].get("description", ""), count, count / len(raised))
        for name, count in sorted(counts.items(), key=lambda item: (-item[1], item[0]))[:WORST]
    ]
    waits = [wait for own in within.values() for wait in _waits(own)]
    priorities = Counter(event.details["priority"] for event in raised)

    watched = (end - start) * (recorded or 1.0)
    rate = len(raised) * INTERVAL / watched
    flood_share = min(sum(flood.end - flood.start for flood in floods) / watched, 1.0)
    most_stale = _most_stale_in_a_day(stale, start, zone)
    top_ten = sum(offender.annunciations for offender in most_frequent) / len(raised) if raised else None
    urgent = (priorities["high"] + priorities["critical"]) / len(raised) if raised else None
    # The ten most frequent of fewer than 200 annunciations always exceed 5 %, so that says nothing.
    top_ten_met = top_ten <= 0.05 if top_ten is not None and len(raised) >= WORST / 0.05 else None
    kpis = [
        Kpi("Average rate", rate, "per 10 min", "about 1, at most 2", rate <= 2),
        Kpi("Time in flood", 100 * flood_share, "%", "under 1 %", flood_share < 0.01),
        Kpi("Stale alarms", most_stale, "on the worst day", "fewer than 5", most_stale < 5),
        Kpi("Chattering alarms", len(chattering), "", "none", not chattering),
        Kpi("Top ten", _percent(top_ten), "%", "at most 5 %", top_ten_met),
        *(
            Kpi(
                f"{name.capitalize()} priority",
                _percent(priorities[name] / len(raised) if raised else None),
                "%",
                target,
                None,
            )
            for name, target in (("low", "about 80 %"), ("medium", "about 15 %"))
        ),
        Kpi("High or critical priority", _percent(urgent), "%", "about 5 %", None),
    ]
    return AlarmKpis(
        start=start,
        end=end,
        long_enough=end - start >= SHORTEST_TELLING_PERIOD,
        annunciations=len(raised),
        per_10min=rate,
        peak_10min=max(per_interval.values(), default=0),
        flood_share=flood_share,
        most_stale_in_a_day=most_stale,
        top_ten_share=top_ten,
        by_priority={priority: priorities[priority] for priority in PRIORITIES},
        median_seconds_to_acknowledge=median(waits) / SECOND if waits else None,
        shelvings=sum(event.details.get("trigger") == "shelve" for own in within.values() for event in own),
        kpis=kpis,
        most_frequent=most_frequent,
        floods=floods,
        stale=sorted(stale, key=lambda spell: (spell.start - spell.end, spell.alarm)),
        chattering=sorted(chattering, key=lambda chatter: (-chatter.cycles, chatter.alarm)),
    )


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _floods(per_interval: Counter[int], start: int, end: int) -> Iterator[Flood]:
    calm_from = None
    for first in sorted(per_interval):
        if per_interval[first] > FLOOD_STARTS_ABOVE and (calm_from is None or first > calm_from):
            calm_from = first + 1
            while per_interval[calm_from] >= FLOOD_ENDS_BELOW:
                calm_from += 1
            count = sum(per_interval[interval] for interval in range(first, calm_from))
            yield Flood(max(first * INTERVAL, start), min(calm_from * INTERVAL, end), count)


def _stale(name: str, events: Sequence[Event], start: int, end: int) -> Iterator[Stale]:
    since = min(start, events[0].time) if events[0].details.get("previous") in IN_ALARM else None
    for time, standing in [*((event.time, event.details["state"] in IN_ALARM) for event in events), (end, False)]:
        if standing and since is None:
            since = time
        elif not standing and since is not None:
            if time - since > STALE_AFTER and time > start:
                yield Stale(name, since, time)
            since = None


def _most_stale_in_a_day(stale: Sequence[Stale], start: int, zone: tzinfo) -> int:
    by_day: dict[int, set[str]] = defaultdict(set)
    for spell in stale:
        first, last = local_days(np.array([max(spell.start + STALE_AFTER, start) + 1, spell.end]), zone).tolist()
        for day in range(first, last + 1):
            by_day[day].add(spell.alarm)
    return max(map(len, by_day.values()), default=0)


def _chatter(events: Sequence[Event]) -> int:
    cycles, raised = [], None
    for event in events:
        if event.details.get("annunciation") and raised is None:
            raised = event.time
        elif raised is not None and (event.details["state"] not in IN_ALARM or event.details.get("latched")):
            cycles.append((raised, event.time))
            raised = None
    in_bursts: set[int] = set()
    for first in range(len(cycles) - CHATTER_CYCLES + 1):
        if cycles[first + CHATTER_CYCLES - 1][1] - cycles[first][0] <= CHATTER_WITHIN:
            in_bursts.update(range(first, first + CHATTER_CYCLES))
    return len(in_bursts)


def _waits(events: Sequence[Event]) -> Iterator[int]:
    """The times from the first annunciation that nobody has answered to the acknowledgement."""
    called = None
    for event in events:
        if event.details.get("annunciation") and called is None:
            called = event.time
        elif called is not None and event.details["state"] not in AWAITING_ACKNOWLEDGEMENT:
            if event.details.get("trigger") == "ack":
                yield event.time - called
            called = None
