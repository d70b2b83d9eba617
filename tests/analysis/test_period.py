from zoneinfo import ZoneInfo

import pytest

from daq.analysis.period import Period, choose_period
from daq.core.errors import InputError
from daq.core.times import HOUR, MINUTE, parse_time

MADRID = ZoneInfo("Europe/Madrid")
EXTENT = parse_time("2024-03-01T06:00Z"), parse_time("2024-11-05T10:00Z")
NOW = parse_time("2024-11-05T11:00Z")


def chosen(zone=MADRID, **choice):
    return choose_period({key.rstrip("_"): text for key, text in choice.items()}, zone, EXTENT, NOW)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Madrid", "2024-03-31", 23),
        ("Europe/Madrid", "2024-10-27", 25),
        ("America/Santiago", "2024-09-08", 23),
        ("America/Santiago", "2024-04-06", 25),
        ("America/Havana", "2024-11-03", 25),
        ("Asia/Kolkata", "2024-06-01", 24),
    ],
)
def test_a_day_has_the_hours_of_the_local_clock(zone, day, hours):
    parts = chosen(ZoneInfo(zone), day=day).split("hour")
    assert [part.length for part in parts] == [HOUR] * hours
    assert len({part.name for part in parts}) == hours
    assert {part.name[:10] for part in parts} == {day}


def test_parts_are_cut_to_fit_and_keep_their_names():
    parts = chosen(from_="2024-01-31T12:00", to="2024-03-01T06:00").split("month")
    assert [(part.name, part.length // HOUR) for part in parts] == [("2024-01", 12), ("2024-02", 696), ("2024-03", 6)]


def test_open_sides_end_with_the_history_and_a_running_day_ends_now():
    assert (chosen().start, chosen().end) == EXTENT
    assert str(chosen(today="true")) == "2024-11-05T00:00:00+01:00 to 2024-11-05T12:00:00+01:00"
    assert chosen(month="2024-11").end == NOW


def test_a_first_row_at_midnight_adds_no_day_before_it():
    midnight = parse_time("2024-06-01", MADRID)
    assert choose_period({}, MADRID, (midnight - 1, midnight + HOUR), NOW).split("day")[0].name == "2024-06-01"


def test_a_grid_keeps_to_the_clock():
    assert (Period(MINUTE, 12 * MINUTE, MADRID).grid(5 * MINUTE) // MINUTE).tolist() == [1, 5, 10, 12]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"day": "2024-06-01", "to": "2024-06-02"}, "one way only"),
        ({"day": "2024-02-30"}, "not a day"),
        ({"day": "9999-12-31"}, "not a day"),
        ({"month": "2024-06-01"}, "not a month"),
        ({"from_": "2024-06-02", "to": "2024-06-02"}, "must end after it starts"),
        ({"from_": "2025-01-01"}, "outside the history"),
    ],
)
def test_a_bad_choice_is_explained(choice, message):
    with pytest.raises(InputError, match=message):
        chosen(**choice)
