"""What operators do, and what outlives a reload."""

import json

import pytest

from daq.core.block import Block
from daq.core.errors import NotFound, Refused
from daq.engine.standing import alarm_statuses
from tests.support.alarms import action, alarm_events, at, status, story
from tests.support.plants import engine_for, plant_text, readings, run, run_any_way

PLANT = plant_text(
    """
    alarms:
      hot: {when: t > 400, latch: true, group: east, priority: high, longest_shelf: 2h}
      hot.spot: {when: t > 400, longest_shelf: 0}
      loop_1.hot: {when: t > 400, group: [east, loops]}
      loop_2.hot: {when: t > 400, priority: critical}
      slow: {when: t > 400, for: 10s}
    """,
    t="degC",
)


@pytest.fixture
def engine():
    return run(PLANT, readings(t=[410])).engine


def act(engine, *deeds):
    return engine.step(Block.empty(()), deeds)[1]


@pytest.mark.parametrize(
    ("target", "names"),
    [
        ("hot", ["hot"]),
        ("east", ["hot", "loop_1.hot"]),
        ("loop_2", ["loop_2.hot"]),
        ("loop_*.hot", ["loop_1.hot", "loop_2.hot"]),
        ("*", ["hot", "hot.spot", "loop_1.hot", "loop_2.hot"]),
    ],
)
def test_targets(engine, target, names):
    events = act(engine, action(1, "ack", target, comment="seen"))
    assert [event.subject for event in events] == names
    assert {(e.details["state"], e.details["by"], e.details["comment"]) for e in events} == {
        ("acknowledged", "Ana", "seen")
    }


@pytest.mark.parametrize(
    ("deed", "reason"),
    [
        (action(1, "shelve", "hot", until=60, comment=" "), "needs a reason"),
        (action(1, "shelve", "hot"), "an end in the future"),
        (action(1, "shelve", "hot", until=1), "an end in the future"),
        (action(1, "shelve", "hot", until=7202), "at most 2h"),
        (action(1, "shelve", "slow", until=86402), "at most 1d"),
        (action(1, "shelve", "hot.spot", until=5), "may not be shelved"),
        (action(1, "reset", "hot"), "until its condition is known to have gone"),
        (action(1, "ack", "slow"), "nothing to acknowledge"),
        (action(1, "clear", "hot"), "cannot be done to an alarm"),
    ],
)
def test_a_refusal_has_its_reason_and_changes_nothing(engine, deed, reason):
    with pytest.raises(Refused, match=reason):
        engine.check(deed)
    assert act(engine, deed) == []


def test_an_unknown_alarm(engine):
    with pytest.raises(NotFound, match="did you mean 'slow'"):
        engine.check(action(1, "ack", "slwo"))


def test_a_shelf_ends_by_itself():
    result = run_any_way(PLANT, readings(t=[410] * 9), [action(1, "ack", "hot"), action(2, "shelve", "hot", until=5.5)])
    assert story(result.events, "hot") == [
        (0, "unacknowledged"),
        (1, "acknowledged"),
        (2, "shelved"),
        (6, "unacknowledged"),
    ]
    assert alarm_events(result.events, "hot")[2].details["until"] == "2024-06-21T12:00:05.500+00:00"
    assert result["daq.alarms.set_aside"].tolist() == [0, 0, 0, 1, 1, 1, 0, 0, 0]
    assert status(result.engine, "hot").by == ""


def test_a_shelf_ends_while_the_daemon_is_down(engine):
    act(engine, action(1, "shelve", "hot", until=60))
    later = engine_for(PLANT)
    later.restore(engine.save())
    assert story(later.step(readings(start=at(3600), t=[410]))[1], "hot") == [(3600, "unacknowledged")]


def test_state_timers_and_shelves_outlive_a_changed_plant():
    deeds = [action(1, "ack", "hot"), action(2, "shelve", "loop_1.hot", until=60), action(2, "remove", "loop_2.hot")]
    before = run(PLANT, readings(t=[410] * 6), deeds).engine
    changed = PLANT.replace("latch: true", "latch: true, description: Too hot").replace(
        "alarms:\n", "alarms:\n  new: {of: t * 2, below: 0}\n"
    )
    after = engine_for(changed.replace("slow: {when: t > 400", "slow: {of: t + 0, above: 400"))
    after.restore(before.save())
    events = after.step(readings(start=at(6), t=[410] * 6))[1]
    assert [(event.subject, event.time) for event in events] == [("slow", at(10))]
    hot = status(after, "hot")
    assert (hot.state, hot.raised, hot.since, hot.by, hot.description) == (
        "acknowledged",
        at(0),
        at(1),
        "Ana",
        "Too hot",
    )
    assert status(after, "loop_1.hot").shelved_until == at(60)
    assert status(after, "loop_2.hot").state == "out-of-service"


def test_an_alarm_that_a_new_plant_file_drops_ends_once_in_the_log(engine):
    for _ in range(2):
        saved, engine = engine.save(), engine_for(PLANT.replace("loop_2.hot:", "#").replace("slow:", "#"))
        engine.restore(saved)
    (event,) = engine.step(readings(start=at(1), t=[410, 410]))[1]
    assert (event.time, event.subject) == (at(1), "loop_2.hot")
    assert [event.details[key] for key in ("previous", "state", "trigger")] == ["unacknowledged", "normal", "drop"]
    assert engine.step(readings(start=at(3), t=[410]))[1] == []


def test_a_latch_outlives_a_restart():
    result = run_any_way(PLANT, readings(t=[410, *[390] * 20]), [action(3, "ack", "hot")])
    found = status(result.engine, "hot")
    assert (found.state, found.latched, found.active) == ("acknowledged", True, False)


def test_statuses_come_most_urgent_first_and_are_plain_json(engine):
    act(engine, action(1, "ack", "loop_2.hot"), action(1, "shelve", "loop_1.hot", until=61, comment="noisy"))
    abnormal = alarm_statuses(engine, only_abnormal=True)
    assert [found.name for found in abnormal] == ["hot", "hot.spot", "loop_2.hot", "loop_1.hot"]
    assert alarm_statuses(engine)[:4] == abnormal
    shown = json.loads(json.dumps(abnormal[-1].as_json(), allow_nan=False))
    wanted = {"name": "loop_1.hot", "state": "shelved", "priority": "medium", "comment": "noisy", "value": 410}
    wanted |= {"shelved_until": "2024-06-21T12:01:01+00:00", "groups": ["east", "loops"], "active": True}
    assert {key: shown[key] for key in wanted} == wanted
