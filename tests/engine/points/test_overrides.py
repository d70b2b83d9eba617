import pytest

from daq.core.errors import NotFound, Refused
from daq.core.events import Action
from daq.core.times import SECOND
from daq.engine.standing import overrides_in_force
from tests.support.plants import NOON, engine_for, plant_text, readings, run, run_any_way


def action(verb, target="a", at=0, until=3, by="Ana", **details):
    return Action(
        NOON + at * SECOND, f"sensor.{verb}", target, by, "cleaning", {"until": NOON + until * SECOND} | details
    )


@pytest.mark.parametrize("keys", ["", "max_rate: 100"])
def test_a_substitute_is_uncertain_until_it_expires(keys):
    result = run_any_way(plant_text(a=keys), readings(a=[1, 2, None, 4, 5]), [action("substitute", value=9)])
    assert list(result["a"]) == [1, 9, 9, 9, 5]
    assert result.reasons("a") == [None, "substituted", "substituted", "substituted", None]
    assert result.levels("a")[1] == "uncertain"
    events = [(event.time, event.details["state"]) for event in result.events if event.kind == "sensor"]
    assert events == [(NOON, "substituted"), (NOON + 4 * SECOND, "in-service")]
    assert overrides_in_force(result.engine) == []


def test_removing_and_restoring_by_pattern():
    actions = [action("remove", "a*", until=60), action("restore", "a2", at=1)]
    result = run_any_way(plant_text(a1="", a2="", b=""), readings(a1=[1, 2, 3], a2=1, b=1), actions)
    assert result.reasons("a1") == [None, "out-of-service", "out-of-service"]
    assert result.reasons("a2") == [None, "out-of-service", None]
    (override,) = overrides_in_force(result.engine)
    assert (override.tag, override.by, override.as_json()["until"]) == ("a1", "Ana", "2024-06-21T12:01:00+00:00")


def test_an_override_outlives_a_reload_that_adds_a_check():
    before = run(plant_text(a=""), readings(a=[1]), [action("remove", until=60)])
    engine = engine_for(plant_text(b="", a="max_rate: 5"))
    engine.restore(before.engine.save())
    assert [override.tag for override in overrides_in_force(engine)] == ["a"]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (action("remove", until=0), "expiry"),
        (action("remove", until=10**8), "expiry"),
        (Action(NOON, "sensor.remove", "a", "Ana"), "expiry"),
        (action("remove", by=" "), "name"),
        (action("restore"), "is in service"),
        (action("substitute"), "finite number"),
        (action("substitute", value=float("nan")), "finite number"),
        (action("substitute", value=True), "finite number"),
        (action("substitute", value=11), "outside the range"),
        (action("remove", "daq.disk_free"), "not a sensor"),
        (action("paint"), "none of these"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(Refused, match=message):
        engine_for(plant_text(a="range: [0, 10]")).check(attempt)


def test_an_unknown_sensor():
    with pytest.raises(NotFound, match="did you mean 'wind'"):
        engine_for(plant_text(wind="")).check(action("remove", "wnd"))
