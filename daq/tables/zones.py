"""Converts from the local time of a file to UTC, through both daylight-saving changes."""

import re
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np

from daq.core.arrays import Bools, Ints
from daq.core.times import DAY, HOUR, MINUTE, SECOND

# Only abbreviations that mean one offset worldwide; any other must be one of the zone's own.
_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2}
_HOURS |= {"EEST": 3, "SAST": 2, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10}
_START = datetime(1970, 1, 1)  # noqa: DTZ001 - a wall clock has no zone


def stated_offset(text: str, zone: tzinfo | None = None) -> int | None:
    """The offset that "+02:00", "UTC-8" or "CEST" stands for."""
    if found := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d{1,2}?)(?::?([0-5]\d))?", text):
        offset = int(found[2]) * HOUR + int(found[3] or 0) * MINUTE
        return None if offset > 14 * HOUR else offset if found[1] == "+" else -offset
    for month in (1, 7) if zone else ():
        moment = datetime(2024, month, 15, tzinfo=zone)
        if moment.tzname() == text:
            return _offset(moment)
    return _HOURS[text.upper()] * HOUR if text.upper() in _HOURS else None


def _offset(moment: datetime) -> int:
    return (moment.utcoffset() or timedelta()) // timedelta(seconds=1) * SECOND


@lru_cache(maxsize=8192)
def _offsets(local: int, zone: tzinfo) -> tuple[int, int]:
    moment = (_START + timedelta(seconds=local // SECOND)).replace(tzinfo=zone)
    return _offset(moment), _offset(moment.replace(fold=1))


def to_utc(local: Ints, zone: tzinfo) -> tuple[Ints, Ints, Bools]:
    """Each time's first occurrence, how much later it occurs again (mostly 0), and whether it occurs at all."""
    days, which = np.unique(local // DAY * DAY, return_inverse=True)
    edges = np.array([(*_offsets(day, zone), *_offsets(day + DAY, zone)) for day in days.tolist()], np.int64)
    edges = edges.reshape(-1, 4)
    first, second = edges[which, 0], edges[which, 0]
    changing = (edges.min(axis=1) != edges.max(axis=1))[which]
    exists = np.ones(len(local), np.bool_)
    if changing.any():
        minutes, which = np.unique(local[changing] // MINUTE * MINUTE, return_inverse=True)
        pairs = np.array([_offsets(minute, zone) for minute in minutes.tolist()], np.int64)
        first[changing], second[changing] = pairs[which, 0], pairs[which, 1]
        for row in np.flatnonzero(first < second).tolist():
            # The moment of the spring change itself may still be stamped by the old clock.
            exists[row] = len(set(_offsets(int(local[row]) - 1, zone))) == 1
    return local - first, np.maximum(first - second, 0), exists


def second_pass_start(times: Ints, shift: int, before: Ints, after: Ints) -> int:
    """How many rows of an autumn's repeated hour belong to its first pass: the count that gives the evenest steps.

    `times` take every row for the first pass; `before` and `after` are the neighbouring times, if any.
    """
    steps = np.diff(np.concatenate([before, times, after]))
    usual = min(max(float(np.median(steps[steps > 0])), 1.0), shift) if (steps > 0).any() else shift

    def unevenness(step: Ints) -> np.ndarray:
        result: np.ndarray = np.log1p(np.abs(step - usual) / usual) + 3 * (step <= 0)
        return result

    into = np.diff(np.concatenate([before[-1:] if len(before) else times[:1], times]))
    cost = unevenness(into + shift) - unevenness(into)
    if not len(before):
        cost[0] = 0
    if len(after):
        out = after[:1] - times[-1:]
        cost += unevenness(out - shift) - unevenness(out)
    best = int(np.argmin(cost))
    return best if cost[best] < -0.1 else len(times)
