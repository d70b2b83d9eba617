"""Turns the readings of a rules file into raw rows."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from pydantic import TypeAdapter, ValidationError

from daq.config.base import Number, Where
from daq.core.arrays import Floats, Ints, Qualities
from daq.core.errors import InputError, suggest
from daq.core.quality import GOOD, Reason, bad
from daq.core.tags import TagInfo, matching
from daq.core.times import parse_duration

Report: TypeAlias = Callable[[Where, str], None]

_READING = re.compile(r"(?P<ramp>ramp +to +)?(?P<raw>raw +)?(?P<value>.*)", re.IGNORECASE | re.DOTALL)
_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0, "bad": np.nan}
_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


def number(text: str) -> float:
    try:
        return _NUMBER.validate_python(text)
    except ValidationError as error:
        raise InputError(str(error.errors()[0]["ctx"]["error"])) from None


class _ScheduledReading(NamedTuple):
    time: int
    raw: float
    ramp: bool


@dataclass(frozen=True)
class ReadingSchedule:
    """One point's raw readings: each holds until the next, unless that is a ramp to it."""

    knots: tuple[_ScheduledReading, ...]

    @classmethod
    def constant(cls, raw: float) -> "ReadingSchedule":
        return cls((_ScheduledReading(0, raw, False),))

    def at(self, offsets: Ints) -> tuple[Floats, Qualities]:
        times, raws, ramps = map(np.array, zip(*self.knots, strict=True))
        last = np.searchsorted(times, offsets, side="right") - 1
        following = np.minimum(last + 1, len(times) - 1)
        progress = (offsets - times[last]) / np.maximum(times[following] - times[last], 1)
        values = raws[last] + np.where(ramps[following], (raws[following] - raws[last]) * progress, 0.0)
        quality = np.where(np.isnan(values), bad(Reason.NO_REPLY), np.uint8(GOOD))
        return np.where(last < 0, np.nan, values), np.where(last < 0, bad(Reason.NO_DATA), quality)


def courses(
    readings: Mapping[str, Any], infos: Mapping[str, TagInfo], where: Where, report: Report
) -> dict[str, ReadingSchedule]:
    """A later entry takes the place of an earlier one, so a pattern can set the rule and a tag the exception."""
    points = [tag for tag, info in infos.items() if info.origin != "computed"]
    found = {}
    for pattern, given in readings.items():
        tags = matching(pattern, points)
        if not tags and pattern in infos:
            report((*where, pattern), f"'{pattern}' is computed; give readings for the points that it comes from")
        elif not tags:
            report((*where, pattern), f"the plant has no point '{pattern}'{suggest(pattern, points)}")
        for tag in tags:
            if knots := _knots(given, infos[tag], (*where, pattern), report):
                found[tag] = ReadingSchedule(knots)
    return found


def _knots(given: Any, info: TagInfo, where: Where, report: Report) -> tuple[_ScheduledReading, ...]:
    knots: list[_ScheduledReading] = []
    timed = isinstance(given, Mapping) and bool(given)
    for time, text in (given if timed else {"0": given}).items():
        try:
            knot = _knot(0 if time == "0" else parse_duration(time), text, info)
            if knots and knot.time <= knots[-1].time:
                raise InputError("the times must rise")
            if knot.ramp and (not knots or np.isnan(knots[-1].raw) or np.isnan(knot.raw)):
                raise InputError("a ramp runs from the reading before it, and needs a number at both ends")
        except InputError as error:
            report((*where, time) if timed else where, str(error))
            return ()
        knots.append(knot)
    return tuple(knots)


def _knot(time: int, text: Any, info: TagInfo) -> _ScheduledReading:
    parts = _READING.fullmatch(text.strip()) if isinstance(text, str) else None
    if not parts:
        raise InputError("write one reading, or readings by time, as in {0s: 390, 10s: ramp to 405, 30s: bad}")
    word = parts["value"].lower()
    value = _WORDS[word] if word in _WORDS else number(parts["value"])
    return _ScheduledReading(
        time, value if parts["raw"] or word == "bad" else _as_delivered(value, info), bool(parts["ramp"])
    )


def _as_delivered(value: float, info: TagInfo) -> float:
    if info.linear is None or not info.linear[0]:
        raise InputError(
            f"'{info.name}' has a conversion or a calibration; write what its source delivers, as 'raw 12.5'"
        )
    gain, offset = info.linear
    raw = (value - offset) / gain
    # A reading exactly at a limit is a natural test, so rounding must not push it across.
    return float(
        min((raw + step * np.spacing(raw) for step in (0, -1, 1, -2, 2)), key=lambda x: abs(x * gain + offset - value))
    )
