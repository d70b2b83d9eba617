"""The stretch of time that an analysis covers, and its hours, days and months in the site's time zone."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from daq.core.arrays import Ints
from daq.core.errors import InputError
from daq.core.times import DAY, HOUR, SECOND, from_datetime, iso, parse_time, start_of_day, to_datetime

Step: TypeAlias = Literal["hour", "day", "month"]

MAX_PARTS = 100_000
_MICROSECOND = 1000
_SHORTEST = {"hour": HOUR, "day": DAY, "month": 28 * DAY}


@dataclass(frozen=True)
class Period:
    """`start < time <= end`, like every period of the history."""

    start: int
    end: int
    zone: tzinfo
    name: str = ""
    """The name of a calendar period: "2016-07", "2016-07-01" or "2016-07-01T13:00+02:00"."""

    @classmethod
    def day(cls, day: date, zone: tzinfo) -> Period:
        return cls(start_of_day(day, zone), start_of_day(day + timedelta(1), zone), zone, day.isoformat())

    @classmethod
    def month(cls, day: date, zone: tzinfo) -> Period:
        first = day.replace(day=1)
        following = (first + timedelta(31)).replace(day=1)
        return cls(start_of_day(first, zone), start_of_day(following, zone), zone, first.isoformat()[:7])

    @classmethod
    def around(cls, moment: int, step: Step, zone: tzinfo) -> Period:
        """The hour, day or month that is running at a moment. Midnight starts a day; a row stamped then ends one."""
        local = to_datetime(moment, zone)
        if step != "hour":
            return cls.day(local.date(), zone) if step == "day" else cls.month(local.date(), zone)
        start = from_datetime(local.replace(minute=0, second=0, microsecond=0))
        return cls(start, start + HOUR, zone, to_datetime(start, zone).isoformat(timespec="minutes"))

    @property
    def length(self) -> int:
        return self.end - self.start

    def __str__(self) -> str:
        return f"{iso(self.start, self.zone)} to {iso(self.end, self.zone)}"

    def as_json(self) -> dict[str, str]:
        return {"start": iso(self.start, self.zone), "end": iso(self.end, self.zone)}

    def holds(self, moment: int) -> bool:
        """For what people do and what is listed: midnight belongs to the day that it starts."""
        return self.start <= moment < self.end

    def split(self, step: Step) -> list[Period]:
        """Its hours, days or months. The first and the last are cut to fit, and keep their names."""
        if self.length // _SHORTEST[step] > MAX_PARTS:
            raise InputError(f"{self} has more than the limit of {MAX_PARTS:,} {step}s; choose a shorter period")
        parts, start = [], self.start
        while start < self.end:
            whole = Period.around(start, step, self.zone)
            parts.append(Period(start, min(whole.end, self.end), self.zone, whole.name))
            start = whole.end
        return parts

    def grid(self, interval: int) -> Ints:
        """Its start, each multiple of `interval` since 1970 inside it, and its end."""
        inner = np.arange((self.start // interval + 1) * interval, self.end, interval, dtype=np.int64)
        return np.concatenate([[self.start], inner, [self.end]]).astype(np.int64)


def edges_of(periods: Sequence[Period]) -> Ints:
    """The edges of periods that follow one another."""
    assert all(first.end == second.start for first, second in pairwise(periods))
    return np.array([periods[0].start, *(period.end for period in periods)], np.int64)


def choose_period(choice: Mapping[str, str], zone: tzinfo, extent: tuple[int, int] | None, now: int) -> Period:
    """The period from `from` and `to`, `day`, `month` or `today`; an open side ends with the history's `extent`.

    A day or a month that is still running ends now, so that the future does not count as missing data.
    """
    ways = [key for key in ("day", "month", "today") if choice.get(key)]
    if len(ways) + bool(choice.get("from") or choice.get("to")) > 1:
        raise InputError("choose the period in one way only: from and to, day, month or today")
    if ways:
        whole = Period.around(now, "day", zone) if ways == ["today"] else _named(ways[0], choice[ways[0]], zone)
        reached = max(now // SECOND * SECOND, extent[1] if extent else 0)
        return Period(whole.start, reached, zone, whole.name) if whole.start < reached < whole.end else whole
    start, end = (parse_time(choice[key], zone) if choice.get(key) else None for key in ("from", "to"))
    if start is not None and end is not None:
        if start >= end:
            raise InputError(f"the period must end after it starts, not run {Period(start, end, zone)}")
        return Period(start, end, zone)
    if (extent := usable_extent(extent)) is None:
        raise InputError("the history covers no time yet")
    period = Period(extent[0] if start is None else start, extent[1] if end is None else end, zone)
    if period.length <= 0:
        raise InputError(f"the period lies outside the history, which runs from {Period(*extent, zone)}")
    return period


def usable_extent(extent: tuple[int, int] | None) -> tuple[int, int] | None:
    """A first row with no span puts the history's start a nanosecond early, which may be in the day before."""
    if extent is None or extent[1] - extent[0] < _MICROSECOND:
        return None
    return -(-extent[0] // _MICROSECOND) * _MICROSECOND, extent[1]


def _named(step: str, text: str, zone: tzinfo) -> Period:
    pattern, example = ("%Y-%m-%d", "2024-06-01") if step == "day" else ("%Y-%m", "2024-06")
    try:
        if not re.match(r"\s*(1[7-9]|2[01])\d\d-", text):
            raise ValueError(text)
        day = datetime.strptime(text.strip(), pattern).replace(tzinfo=zone).date()
    except ValueError:
        raise InputError(f"'{text[:40]}' is not a {step}; write it as {example}") from None
    return Period.day(day, zone) if step == "day" else Period.month(day, zone)
