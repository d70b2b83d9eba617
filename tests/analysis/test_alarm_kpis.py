"""The alarm KPIs, on made-up events whose figures can be counted by hand."""

import json

import pytest

from daq.analysis.alarm_kpis import Chatter, Flood, Stale, alarm_kpis
from daq.core.errors import InputError
from daq.core.events import Event
from daq.core.times import DAY, HOUR, MINUTE, SECOND, parse_time
from tests.support.alarms import action, at, steps
from tests.support.plants import plant_text, readings, run

START = parse_time("2024-06-01")


def change(offset, name, state, previous="normal", priority="low", **more):
    details = {"state": state, "previous": previous, "priority": priority, "annunciation": state == "unacknowledged"}
    return Event(START + offset, "alarm", name, details | more)


def cycle(offset, name, length=SECOND, **more):
    return [change(offset, name, "unacknowledged", **more), change(offset + length, name, "returned", "unacknowledged")]


def kpis(events, length=DAY):
    return alarm_kpis(events, START, START + length)


def met(result):
    return {kpi.name: kpi.met for kpi in result.kpis}


def test_a_quiet_period():
    result = kpis([Event(START, "sensor", "t", {"state": "in-service"})], 30 * DAY)
    assert (result.annunciations, result.top_ten_share, result.long_enough) == (0, None, True)
    assert False not in met(result).values()
    assert json.loads(json.dumps(result.as_json(), allow_nan=False))["end"] == "2024-07-01T00:00:00+00:00"


def test_only_annunciations_within_the_period_count():
    events = [*cycle(-HOUR, "a"), *cycle(0, "a"), change(HOUR, "b", "shelved", trigger="shelve"), *cycle(DAY, "a")]
    result = kpis(events)
    assert (result.annunciations, result.per_10min, result.shelvings) == (1, pytest.approx(1 / 144), 1)


def test_a_flood_starts_above_ten_and_ends_below_five():
    counts = [10, 11, 5, 12, 4, 9, 0, 11]
    events = [
        change(10 * MINUTE * n + k, f"a{n}_{k}", "unacknowledged") for n, c in enumerate(counts) for k in range(c)
    ]
    result = kpis(events, 80 * MINUTE)
    expected = [
        Flood(START + 10 * MINUTE, START + 40 * MINUTE, 28),
        Flood(START + 70 * MINUTE, START + 80 * MINUTE, 11),
    ]
    assert (result.floods, result.flood_share, result.peak_10min, result.per_10min) == (expected, 0.5, 12, 62 / 8)
    assert met(result)["Time in flood"] is met(result)["Average rate"] is False
    assert result.as_json()["floods"][0]["start"] == "2024-06-01T00:10:00+00:00"


def test_stale_alarms_stand_for_over_a_day_without_a_break():
    events = [
        change(-3 * DAY, "old", "unacknowledged"),
        change(HOUR, "old", "acknowledged", "unacknowledged"),
        *cycle(0, "exactly_a_day", DAY),
        *cycle(0, "broken", 20 * HOUR),
        *cycle(21 * HOUR, "broken", 20 * HOUR),
        change(26 * HOUR, "from_before", "normal", "acknowledged"),
        *cycle(2 * DAY, "late", 25 * HOUR),
        *cycle(-5 * DAY, "long_gone", 2 * DAY),
    ]
    result = kpis(events, 5 * DAY)
    assert result.stale == [
        Stale("old", START - 3 * DAY, START + 5 * DAY),
        Stale("from_before", START, START + 26 * HOUR),
        Stale("late", START + 2 * DAY, START + 73 * HOUR),
    ]
    assert result.most_stale_in_a_day == 2


def test_chattering_is_three_cycles_in_a_minute():
    bursts = {"fast": (0, 10, 20, 30, 600), "just": (0, 30, 59), "slow": (0, 30, 60), "twice": (0, 5)}
    events = [event for name, times in bursts.items() for time in times for event in cycle(time * SECOND, name)]
    assert kpis(events).chattering == [Chatter("fast", 4), Chatter("just", 3)]


def test_the_ten_most_frequent_and_the_priority_split():
    events = [
        event
        for n in range(20)
        for k in range(n + 1)
        for event in cycle(k * HOUR, f"a{n}", priority="high" if n == 19 else "low")
    ]
    result = kpis(events)
    assert [(found.alarm, found.annunciations) for found in result.most_frequent][::9] == [("a19", 20), ("a10", 11)]
    assert result.top_ten_share == pytest.approx(155 / 210)
    assert result.by_priority == {"low": 190, "medium": 0, "high": 20, "critical": 0}
    assert met(result)["Top ten"] is False
    assert met(kpis(cycle(0, "a")))["Top ten"] is None


def test_with_the_engines_own_events():
    column = [410, 390] * 4 + steps((390, 100), (410, 60))
    events = run(
        plant_text("alarms: {a: {when: t > 400}}", t="degC"),
        readings(t=column),
        [action(20, "ack", "a"), action(148, "ack", "a")],
    ).events
    result = alarm_kpis(events, at(0), at(600))
    assert (result.annunciations, result.chattering, result.median_seconds_to_acknowledge) == (5, [Chatter("a", 4)], 30)


def test_an_empty_period_is_refused():
    with pytest.raises(InputError, match="must end after"):
        kpis([], 0)
