"""Times and durations. Both are integer nanoseconds; a time counts from 1970 UTC."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal

import numpy as np

from daq.core.arrays import Ints
from daq.core.errors import InputError

MILLISECOND = 10**6
SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
EARLIEST_POSSIBLE = 20_089 * DAY
"""1 January 2025. A system clock that shows less has never been set."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST = 100 * 366 * DAY
_DURATION_UNITS = {"d": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": MILLISECOND}
DURATION = re.compile(r"(\d+\.?\d*|\.\d+) ?(ms|s|min|h|d)", re.ASCII)


def parse_duration(text: str) -> int:
    found = DURATION.fullmatch(text.strip())
    if not found:
        raise InputError(f"'{text}' is not a duration; write a number and a unit, as in 250ms, 10s, 5min, 2h or 30d")
    duration = int(Decimal(found[1]) * _DURATION_UNITS[found[2]])
    if duration > _LONGEST:
        raise InputError(f"'{text}' is longer than the limit of 100 years")
    return duration


def format_duration(duration: int) -> str:
    """The shortest exact spelling that `parse_duration` reads back."""
    for unit, size in _DURATION_UNITS.items():
        if duration and duration % size == 0:
            return f"{duration // size}{unit}"
    return f"{Decimal(duration) / SECOND:f}s"


def to_datetime(moment: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(microseconds=int(moment) // 1000)).astimezone(zone)


def from_datetime(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def iso(moment: int, zone: tzinfo = UTC) -> str:
    """ISO 8601 with the offset, and with a fraction of a second only where there is one."""
    digits = "seconds" if moment % SECOND == 0 else "milliseconds" if moment % MILLISECOND == 0 else "microseconds"
    return to_datetime(moment, zone).isoformat(timespec=digits)


def parse_time(text: str, zone: tzinfo = UTC) -> int:
    """An ISO 8601 date or time. One without an offset is in `zone`, and must exist there exactly once."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"'{text}' is not a time; write it as 2024-06-01 or 2024-06-01T12:30:00+02:00") from None
    if not 1700 <= moment.year <= 2250:
        raise InputError(f"'{text}' is outside the years 1700 to 2250")
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        if moment.time() != time() and moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(f"'{text}' falls in a daylight-saving change in {zone}; add its offset")
    return from_datetime(moment)


def start_of_day(day: date, zone: tzinfo) -> int:
    return from_datetime(datetime.combine(day, time(), zone))


def local_days(times: Ints, zone: tzinfo) -> Ints:
    """The local day (as `date.toordinal`) of each row. A row stamped at midnight ends the day before."""
    if not len(times):
        return np.empty(0, np.int64)
    first, last = (to_datetime(int(moment) - 1, zone).toordinal() for moment in (times[0], times[-1]))
    midnights = [start_of_day(date.fromordinal(day), zone) for day in range(first + 1, last + 1)]
    return first + np.searchsorted(np.array(midnights, np.int64), times, side="left").astype(np.int64)
