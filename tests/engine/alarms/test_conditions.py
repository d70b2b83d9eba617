"""Limits, delays, suppression, and what bad data does to them."""

import numpy as np
import pytest

from daq.core.times import HOUR, SECOND
from daq.engine.standing import alarm_statuses
from tests.support.alarms import action, alarm_events, at, raised, status, steps, story
from tests.support.plants import mistakes_in, plant_text, readings, run, run_any_way

U, R = "unacknowledged", "returned"


def plant(alarm, more=""):
    return plant_text(f"alarms:\n  a: {{{alarm}}}\n{more}", t="degC", sp="degC", pump="", v="m/s")


def changes(alarm, actions=(), **columns):
    return story(run_any_way(plant(alarm), readings(**columns), actions).events, "a")


def test_the_contracts_alarm_and_its_event():
    text = plant("when: t > 400, clear: t < 395, for: 5s, priority: high, action: Defocus")
    result = run_any_way(text, readings(t=[390, *[401] * 5, 400, *[401] * 5, 402.5, 396, 395, 394]))
    assert story(result.events, "a") == [(12, U), (15, R)]
    first = result.events[0].as_json()
    assert first["time"] == "2024-06-21T12:00:12+00:00"
    wanted = {"alarm": "a", "state": U, "previous": "normal", "priority": "high", "description": "t > 400"}
    wanted |= {"value": 402.5, "unit": "degC", "annunciation": True, "action": "Defocus", "tags": ["t"]}
    assert {key: first[key] for key in wanted} == wanted
    assert result["daq.alarms.active"].tolist() == steps((0, 12), (1, 3), (0, 1))
    assert result["daq.alarms.unacknowledged"].tolist() == steps((0, 12), (1, 4))


@pytest.mark.parametrize(
    ("when", "value"),
    [("t - sp > 100", 120), ("pump and (t - sp) / 2 >= 3", 60), ("400 < t", 410), ("(t > 400) and pump", 410),
     ("pump", 1), ("any(t > 400, sp > 400)", None)],
)  # fmt: skip
def test_the_reported_value_is_the_one_compared(when, value):
    assert status(run(plant(f'when: "{when}"'), readings(t=[410], sp=290, pump=1)).engine, "a").value == value


@pytest.mark.parametrize(
    ("alarm", "column", "expected"),
    [
        ("of: t, above: 400", [400, 401, 400], [(1, U), (2, R)]),
        ("of: t, above: 400, deadband: 5", [401, 399, 395, 394], [(0, U), (3, R)]),
        ("of: t, below: 250, deadband: 5", [250, 249, 255, 256], [(1, U), (3, R)]),
        (
            "of: t, below: 250, above: 400, deadband: 5",
            [249, 398, 300, 401, 252, 300],
            [(0, U), (2, R), (3, U), (5, R)],
        ),
        ("of: t, above: sp + 10", [310, 311], [(1, U)]),
        ("of: t, from: sp, beyond: 10, deadband: 2", [309, 311, 309, 307, 289], [(1, U), (3, R), (4, U)]),
        ("of: t, from: sp, below: -10", [350, 289], [(1, U)]),
        ("of: t, above: 400, clear: t < sp", [401, 350, 299], [(0, U), (2, R)]),
        ("when: t > 400, clear: t < 500", [401, 402, 399], [(0, U), (2, R)]),
    ],
)
def test_kinds(alarm, column, expected):
    assert changes(alarm, t=column, sp=300) == expected


def test_a_rate_alarm_waits_for_half_its_window_and_reports_the_change():
    result = run_any_way(plant("of: t, per: 1min, above: 20"), readings(t=300 + 0.5 * np.arange(100)))
    assert story(result.events, "a") == [(29, U)]
    assert result.events[0].details["value"] == pytest.approx(30)
    assert changes("of: t, per: 1min, beyond: 20", t=300 - 0.3 * np.arange(100)) == []


def test_a_jump_to_a_substitute_is_no_rate():
    deed = action(70, "sensor.substitute", "t", value=400, until=90)
    assert changes("of: t, per: 1min, beyond: 20", [deed], t=[300] * 200) == []


def test_a_noisy_value_gives_one_alarm_and_one_clear():
    column = steps((401, 4)) + [399, 401] * 20 + [390, 401] * 5 + [390] * 6
    assert changes("of: t, above: 400, deadband: 2, for: 3s, clear_for: 3s", t=column) == [(3, U), (57, R)]


def test_bad_data_neither_clears_nor_trips():
    result = run_any_way(plant("when: t > 400"), readings(t=[None, 390, None, 410, None, None]))
    assert story(result.events, "a") == [(3, U)]
    found = status(result.engine, "a")
    assert (found.active, found.unknown) == (True, True)
    assert result["daq.alarms.unknown"].tolist() == [1, 0, 1, 0, 1, 1]
    assert changes("when: not t <= 400", t=[None] * 3) == []


def test_a_clear_condition_on_another_tag_does_not_clear_a_blind_alarm():
    assert changes("when: t > 400, clear: pump", t=[410, None, None, 300, 300], pump=[0, 1, 1, None, 1]) == [
        (0, U),
        (4, R),
    ]


def test_a_flapping_sensor_does_not_hide_an_overtemperature():
    assert changes("when: t > 400, for: 5s", t=[410, None] * 5) == [(6, U)]


def test_a_delay_does_not_end_on_bad_data():
    assert changes("when: t > 400, for: 2s", t=[410, None, None, None, None, 390, 410]) == []


def test_bad_data_restarts_the_off_delay():
    assert changes("when: t > 400, clear_for: 2s", t=[410, 390, 390, None, 390, 390, 390]) == [(0, U), (6, R)]


def test_a_gap_does_not_count_toward_a_delay():
    times = np.array([at(0), at(1), *(at(1) + HOUR + SECOND * np.arange(5))])
    block = readings(times=times, spans=np.full(7, SECOND), t=410)
    assert story(run_any_way(plant("when: t > 400, for: 5s"), block).events, "a") == [(3604, U)]


@pytest.mark.parametrize("when", ["t > 400", "t > 400 and mean(sp, 1h) > 0", "max(t, 2s) > 400"])
def test_a_substitute_does_not_clear_an_alarm(when):
    deed = action(2, "sensor.substitute", "t", value=300, until=9.5)
    found = changes(f'when: "{when}"', [deed], t=steps((410, 5), (390, 8)), sp=1)
    assert found == [(0, U), (10, R)]


def test_suppression_cancels_the_delay_and_its_end_starts_it_again():
    found = changes("when: t > 400, for: 5s, suppress: not pump", t=410, pump=steps((1, 2), (0, 8), (1, 8)))
    assert found == [(2, "suppressed"), (10, "normal"), (15, U)]


def test_an_unknown_plant_state_hides_no_alarm():
    found = changes("when: t > 400, suppress: not pump", t=[410, None, None, 410], pump=[0, None, None, None])
    assert found == [(0, "suppressed"), (3, U)]


def test_suppression_and_bad_data_together_do_not_clear_an_alarm():
    found = changes("when: t > 400, suppress: not pump", t=[410, None, None], pump=[1, 0, 1])
    assert found == [(0, U), (1, "suppressed"), (2, U)]


@pytest.mark.parametrize(
    ("section", "name"),
    [
        ('hot: {each: "t_*", above: 400}', "hot.t_%03d"),
        ("hot_$(n): {repeat: 001..300, when: t_$(n) > 400}", "hot_%03d"),
    ],
)
def test_one_declaration_covers_300_loops(section, name):
    points = {f"t_{n:03}": "degC" for n in range(1, 301)}
    columns = dict.fromkeys(points, 390) | {"t_007": [390, 410, 410], "t_300": [390, 390, 410]}
    result = run_any_way(plant_text(f"alarms:\n  {section}", **points), readings(**columns))
    assert raised(result.events) == [(1, name % 7), (2, name % 300)]
    assert [found.name for found in alarm_statuses(result.engine, only_abnormal=True)] == [name % 300, name % 7]


@pytest.mark.parametrize("seed", range(4))
def test_random_rows_against_a_plain_loop(seed):
    random = np.random.default_rng(seed)
    column = np.repeat(random.choice([380, 397, 410, np.nan], 300), random.integers(1, 6, 300))
    expected, active, high_since, low_since = [], False, None, None
    for now, value in enumerate(column):
        high_since = None if value <= 400 else now if high_since is None and value > 400 else high_since
        low_since = None if not value < 395 else now if low_since is None else low_since
        if not active and value > 400 and now - high_since >= 3:
            expected.append((now, U))
        elif active and low_since is not None and now - low_since >= 2:
            expected.append((now, R))
        active = bool(expected) and expected[-1][1] == U
    assert len(expected) > 20
    assert changes("of: t, above: 400, deadband: 5, for: 3s, clear_for: 2s", t=column) == expected


@pytest.mark.parametrize("seed", range(2))
def test_random_rows_and_actions_do_not_depend_on_the_cut(seed):
    random = np.random.default_rng(seed)
    more = "  b: {of: t, per: 10s, beyond: 15, latch: true}\n  c: {when: t < 390, suppress: pump, clear_for: 2s}"
    columns = {
        name: np.repeat(random.choice(choices, 100), 6)
        for name, choices in (("t", [380, 397, 410, np.nan]), ("pump", [0, 0, 1, np.nan]))
    }
    verbs = ["ack", "ack", "reset", "shelve", "unshelve", "remove", "restore", "restore"]
    deeds = [
        action(time, str(random.choice(verbs)), str(random.choice(["a", "b", "c", "*"])), until=time + 15)
        for time in np.sort(random.uniform(0, 600, 120))
    ]
    result = run_any_way(
        plant("when: t > 400, for: 2s, latch: true, suppress: pump", more), readings(**columns), deeds, seed
    )
    assert len({event.details["state"] for event in alarm_events(result.events)}) == 7


@pytest.mark.parametrize(
    ("alarm", "message"),
    [
        ("priority: high", "exactly one of 'when'"),
        ("when: t > 1, deadband: 2", "write a 'clear' condition"),
        ("of: t", "give a limit"),
        ("of: t, beyond: 3, above: 2", "'beyond' sets both"),
        ("when: tt > 1", "unknown tag 'tt'"),
        ("when: t", "not a condition"),
        ("of: t, above: v", "wrong unit"),
        ("of: t, above: 250, below: 400", "no value could clear"),
        ("of: t, per: 1s, above: 1", "a rate needs from 2"),
        ("each: x_*, above: 1", "no tag fits 'x_*'"),
        ("when: t > 1, priority: urgent", "'urgent' is not one of"),
        ("when: t > 1, for: 5", "not a duration"),
        ("of: t, above: 1, deadband: -1", "greater than or equal to 0"),
    ],
)
def test_mistakes(alarm, message):
    (found,) = mistakes_in(plant(alarm))
    assert found.startswith("13: alarms.a")
    assert message in found


def test_two_alarms_cannot_share_a_name():
    assert "'a.t' is defined twice" in mistakes_in(plant("each: t*, above: 1", "  a.t: {when: t > 2}"))[0]


def test_a_scaled_reading_exactly_at_a_limit_is_not_past_it():
    # In binary, 3 x 0.1 and 7 x 0.1 are a little more than 0.3 and 0.7.
    text = plant_text("alarms: {a: {of: v, above: 0.3}, b: {of: v, below: 0.5, deadband: 0.2}}", v="scale: 0.1")
    events = run(text, readings(v=[3, 7, 8])).events
    assert (story(events, "a"), story(events, "b")) == ([(1, U)], [(0, U), (2, R)])
