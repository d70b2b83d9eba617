"""The past of tags, for drawing."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from aiohttp import web
from pydantic import Field

from daq.core.alarms import Priority
from daq.core.arrays import Floats
from daq.core.errors import InputError
from daq.core.quality import HELD, UNCERTAIN
from daq.core.times import HOUR, SECOND
from daq.engine.systems import system_named
from daq.engine.systems.info import SYSTEMS
from daq.history import History, export
from daq.history.records import Summary
from daq.history.texts import texts_of
from daq.web.answers import JSON, encode
from daq.web.context import Call
from daq.web.routing import Routes
from daq.web.shapes import PeriodQuery, Shape, Words
from daq.web.tag_index import TagSummary, check_patterns, summary
from daq.web.values import LEVELS, REASONS, Level

_MOST_TAGS, _MOST_CELLS = 400, 400_000
_MOST_MARKS, _MOST_EVENTS_READ = 500, 10_000
_STEADY_INTERVALS = 3000
_MOST_FLAW_CELLS = 10_000_000
_COMMIT_LAG = 10 * SECOND

routes = Routes("trends", "History")


def _span(call: Call, query: PeriodQuery) -> tuple[int, int]:
    now = call.now()
    start, end = query.period(now)
    end = now if end is None else end
    return end - HOUR if start is None else start, end


class TrendQuery(PeriodQuery):
    tags: Words = Field(min_length=1)
    """Tags and patterns; at most 400. Former tags of the plant are known too."""
    points: int = Field(default=1000, ge=2, le=10_000)
    """The most intervals that are wanted; about the plot's width in pixels."""


class Series(TagSummary):
    mean: list[float | None]
    """Weighted by time. Null where no value was usable: draw a gap. A text point gives places in `labels`."""
    min: list[float | None]
    max: list[float | None]
    coverage: list[float]
    """The share of each interval that had a usable value."""
    uncertain: list[float]
    """The share of that time in which the value was uncertain."""


class Trend(Shape):
    """Its times are seconds since 1970. Its intervals fill the span from `start` to `end`, and no more."""

    start: float
    """As asked; earlier only where the history has nothing finer left than a minute or an hour."""
    end: float
    """As asked, but never within a row or after the present."""
    interval_seconds: float | None
    """The usual length of an interval."""
    times: list[float]
    """The end of each interval. Where the daemon did not run, there is one with nulls."""
    series: list[Series]


@routes.get("/api/v1/trends", "viewer", gives={JSON: Trend})
async def trends(call: Call, query: TrendQuery) -> web.Response:
    """Minimum, mean and maximum over any span; by default the last hour.

    Where the scans are fewer than `points`, they are given themselves. Draw minimum and maximum, so that spikes show.
    """
    check_patterns(query.tags)
    slack = _COMMIT_LAG + 2 * call.live.engine.plant.settings.scan
    body = await call.read(_trend, call.live.history, query, *_span(call, query), call.now(), slack)
    return web.Response(body=body, content_type=JSON)


def _known_end(history: History, start: int, end: int, now: int, slack: int) -> int:
    """A row that ends after the span is no part of it, and what has yet to be recorded is not missing."""
    if following := next(history.blocks((), end, max_values=1), None):
        known = min(end, int(following.times[0] - following.spans[0]))
    else:
        last = history.last_time() or 0
        known = min(end, last if now - last <= slack else now)
    return known if known > start + 1 else end


def _trend(history: History, query: TrendQuery, start: int, end: int, now: int, slack: int) -> bytes:
    tags = export.choose_tags(history, query.tags)
    if len(tags) > _MOST_TAGS or len(tags) * query.points > _MOST_CELLS:
        raise InputError(f"a trend holds at most {_MOST_TAGS} tags, and {_MOST_CELLS:,} tags times points")
    end = _known_end(history, start, end, now, slack)
    found, infos = history.trend(tags, start, end, query.points), history.tags()
    if len(found):
        start, end = min(start, int(found.starts[0])), max(end, int(found.ends[-1]))
    # A scan's span and the step to the one before it may differ a little without anything being lost.
    starts, leeway = np.append(found.starts, end), np.append((found.ends - found.starts) // 2, 0)
    gaps = np.flatnonzero(starts - np.append(start + 1, found.ends) > leeway)

    def column(matrix: Floats, index: int, in_gaps: float = np.nan) -> Floats:
        values = matrix[:, index] if np.isnan(in_gaps) else np.nan_to_num(matrix[:, index]).round(8)
        return np.insert(values, gaps, in_gaps)

    series: list[dict[str, Any]] = [
        {
            **summary(infos[tag]),
            "mean": column(found.mean, index),
            "min": column(found.minimum, index),
            "max": column(found.maximum, index),
            "coverage": column(found.coverage, index, 0),
            "uncertain": column(found.uncertain, index, 0),
        }
        for index, tag in enumerate(tags)
    ]
    for each in series:
        if each["text"]:
            each |= _as_code(each["min"], each["max"], texts_of(history, each["name"], end))
    ends = np.insert(found.ends, gaps, starts[gaps])
    period = {"start": _seconds(start + 1), "end": _seconds(end), "interval_seconds": _interval(found)}
    return encode(period | {"times": (ends / SECOND).round(3), "series": series})


def _as_code(lowest: Floats, highest: Floats, texts: Mapping[float, str]) -> dict[str, Any]:
    """The extremes of an interval's checksums name two of its texts, which differ if it had several."""
    both = np.column_stack([lowest, highest]).ravel()
    present = {checksum: place for place, checksum in enumerate(dict.fromkeys(both[np.isfinite(both)]))}
    places = np.array([present.get(checksum, np.nan) for checksum in both]).reshape(-1, 2)
    low, high = places.min(axis=1), places.max(axis=1)
    labels = [texts.get(checksum, "(not recorded)") for checksum in present]
    return {"labels": labels, "mean": high, "min": low, "max": high}


class FlawsQuery(PeriodQuery):
    tags: Words = Field(min_length=1, max_length=_MOST_TAGS)


class Flaw(Shape):
    quality: Level
    reason: str | None
    seconds: float


@routes.get("/api/v1/flaws", "viewer")
async def flaws(call: Call, query: FlawsQuery) -> dict[str, list[Flaw]]:
    """Why tags were bad or uncertain in a span, and for how long, the longest first; by default in the last hour.

    It reads rows, so it knows nothing of time that was not recorded or is left only as roll-ups.
    """
    check_patterns(query.tags)
    return await call.read(_flaws, call.live.history, query.tags, *_span(call, query))


def _flaws(history: History, patterns: Sequence[str], start: int, end: int) -> dict[str, list[Flaw]]:
    tags = export.choose_tags(history, patterns)
    lengths, cells = np.zeros((len(tags), 256)), 0
    for block in history.blocks(tags, start, end):
        if (cells := cells + block.quality.size) > _MOST_FLAW_CELLS:
            raise InputError(f"this span holds over {_MOST_FLAW_CELLS:,} values; ask for a shorter one")
        seconds = np.minimum(block.spans, block.times - start) / SECOND
        for own, codes in zip(lengths, (block.quality & ~np.uint8(HELD)).T, strict=True):
            own += np.bincount(codes, seconds, 256)
    return {
        tag: [
            Flaw(quality=LEVELS[code], reason=REASONS[code], seconds=round(float(own[code]), 3))
            for code in np.argsort(-own)[: np.count_nonzero(own)]
            if code >= UNCERTAIN
        ]
        for tag, own in zip(tags, lengths, strict=True)
    }


def _seconds(moment: int) -> float:
    return round(int(moment) / SECOND, 3)


def _interval(found: Summary) -> float | None:
    return float(np.median(found.ends - found.starts)) / SECOND if len(found) else None


class MarksQuery(PeriodQuery):
    systems: Words = []
    """Whose steady periods are wanted; parts too. Default: every whole system."""
    tags: Words = []
    """Only the alarms that concern these tags. Default: all."""


class SteadyPeriod(Shape):
    system: str
    start: float
    end: float


class AlarmMark(Shape):
    time: float
    name: str
    priority: Priority
    description: str
    tags: list[str]


class Marks(Shape):
    """Its times are seconds since 1970."""

    steady: list[SteadyPeriod]
    """The steady periods. On a long span, an interval counts if it was steady for most of its length."""
    alarms: list[AlarmMark]
    """Each time that one called the operator, oldest first."""
    more_alarms: bool
    """Whether alarms were left out: only the latest 500 are given."""


@routes.get("/api/v1/marks", "viewer")
async def marks(call: Call, query: MarksQuery) -> Marks:
    """The steady periods and the alarms of a span, to mark on a trend; by default of the last hour."""
    await call.context.index.match_ahead(query.tags)
    facts = call.live.engine.facts
    systems = [system_named(facts, name) for name in query.systems] or list(facts[SYSTEMS].values())
    steady = {system.name: system.tags["steady"] for system in systems if "steady" in system.tags}
    tags = set(call.context.index.select(query.tags)[0]) if query.tags else None
    return await call.read(_marks, call.live.history, steady, tags, *_span(call, query))


def _marks(history: History, steady: dict[str, str], tags: Collection[str] | None, start: int, end: int) -> Marks:
    events = history.events(start, end, "alarm", latest=_MOST_EVENTS_READ)
    alarms = [
        AlarmMark(
            time=_seconds(event.time),
            name=event.subject,
            priority=event.details["priority"],
            description=event.details["description"],
            tags=event.details["tags"],
        )
        for event in events
        if event.details.get("annunciation") and (tags is None or any(tag in tags for tag in event.details["tags"]))
    ]
    periods = []
    if steady:
        found = history.trend(list(steady.values()), start, end, _STEADY_INTERVALS)
        periods = _steady_periods(found, list(steady), start, end)
    more = len(alarms) > _MOST_MARKS or len(events) == _MOST_EVENTS_READ
    return Marks(steady=periods, alarms=alarms[-_MOST_MARKS:], more_alarms=more)


def _steady_periods(found: Summary, systems: Sequence[str], start: int, end: int) -> list[SteadyPeriod]:
    periods = []
    for index, system in enumerate(systems):
        steady = found.mean[:, index] * found.coverage[:, index] > 0.5
        if steady.any():
            starts, ends = found.starts[steady], found.ends[steady]
            apart = starts[1:] - ends[:-1] > (ends - starts)[1:] // 2
            periods += [
                SteadyPeriod(system=system, start=_seconds(max(first, start)), end=_seconds(min(last, end)))
                for first, last in zip(starts[np.append(True, apart)], ends[np.append(apart, True)], strict=True)
            ]
    return periods
