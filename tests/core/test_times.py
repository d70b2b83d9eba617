from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from daq.core.errors import InputError
from daq.core.times import HOUR, format_duration, iso, local_days, parse_duration, parse_time

MADRID = ZoneInfo("Europe/Madrid")


@pytest.mark.parametrize(
    ("text", "seconds"), [("250ms", 0.25), ("10s", 10), ("5min", 300), ("2h", 7200), ("30d", 2592000)]
)
def test_durations_read_and_print(text, seconds):
    assert parse_duration(text) == seconds * 10**9
    assert format_duration(parse_duration(text)) == text


@pytest.mark.parametrize("text", ["5", "5m", "12:30", "-1s", "1e9d", "99999d"])
def test_an_unclear_duration_is_refused(text):
    with pytest.raises(InputError):
        parse_duration(text)


def test_a_time_without_an_offset_is_local_and_prints_with_one():
    assert iso(parse_time("2024-06-01 12:30", MADRID)) == "2024-06-01T10:30:00+00:00"
    assert iso(parse_time("2024-01-01T00:00:00.25Z"), MADRID) == "2024-01-01T01:00:00.250+01:00"


@pytest.mark.parametrize("text", ["2024-03-31T02:30", "2024-10-27T02:30"])
def test_a_time_in_a_daylight_saving_change_needs_its_offset(text):
    with pytest.raises(InputError, match="add its offset"):
        parse_time(text, MADRID)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25), ("2024-06-01", 24)])
def test_local_days_have_their_true_length(day, hours):
    times = parse_time(day, MADRID) + HOUR * np.arange(-5, 40)
    assert (local_days(times, MADRID) == date.fromisoformat(day).toordinal()).sum() == hours
