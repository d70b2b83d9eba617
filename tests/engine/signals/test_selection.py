import numpy as np
import pytest

from daq.core.events import Action
from daq.core.quality import HELD, is_held
from daq.core.times import HOUR, MINUTE, SECOND, parse_time
from daq.engine.signals.groups import GROUPS
from tests.support.plants import NOON, mistakes_in, plant_text, readings, run, run_any_way


def group(keys, names="abc", unit=""):
    return plant_text(f"signals: {{s: {{of: [{', '.join(names)}], {keys}}}}}", **dict.fromkeys(names, unit))


def names(result, tag, row=0):
    return "".join(result.engine.infos[tag].words(result[tag][row])) if tag in result.engine.infos else ""


@pytest.mark.parametrize(
    ("keys", "values", "expected", "level", "used", "outvoted"),
    [
        ("select: vote", [95, 105], 100, "good", "ab", ""),
        ("select: vote", [94, 106], 106, "uncertain", "b", ""),
        ("select: vote", [None, 106], 106, "good", "b", ""),
        ("select: vote", [900, 910, 905], 905, "good", "ab", ""),
        ("select: vote", [500, 910, 900], 905, "good", "bc", "a"),
        ("select: vote", [900, 1300, 910], 905, "good", "ac", "b"),
        ("select: vote", [300, 900, 600], 900, "uncertain", "b", ""),
        ("select: vote", [300, 302, 900, 902], 301, "uncertain", "ab", ""),
        ("select: vote, tolerance: 2", [390, 396], 396, "uncertain", "b", ""),
        ("select: vote, tolerance: [5%, 3]", [-2, 2], 0, "good", "ab", ""),
        ("select: median", [3, 100, 1], 3, "good", "a", ""),
        ("select: median", [3, 100, None, 1, 5], 4, "good", "ae", ""),
        ("select: median, tolerance: 2", [3, 100, 1], 3, "good", "a", "b"),
        ("select: mean", [1, None, 5], 3, "good", "ac", ""),
        ("select: mean, tolerance: 2", [1, 2, 9], 4, "uncertain", "abc", "c"),
        ("select: trimmed", [9, 2, 0, 4], 3, "good", "bd", ""),
        ("select: trimmed", [9, None, None, 4], 6.5, "good", "ad", ""),
        ("select: highest", [-3, None, -1], -1, "good", "c", ""),
        ("select: lowest", [None, 3, 8], 3, "good", "b", ""),
        ("select: first", [None, 3, 8], 3, "good", "b", ""),
        ("select: first, tolerance: 1", [0, 8, 8], 0, "uncertain", "a", "a"),
    ],
)
def test_rules(keys, values, expected, level, used, outvoted):
    tags = "abcde"[: len(values)]
    result = run(group(keys, tags), readings(**{tag: [value] for tag, value in zip(tags, values, strict=True)}))
    assert (result["s"][0], result.levels("s")[0]) == (expected, level)
    assert (names(result, "s.used"), names(result, "s.outvoted")) == (used, outvoted)


def test_radiometers_agree_at_night_under_a_relative_tolerance():
    result = run(group("select: vote, tolerance: 5%", "ab", "W/m2"), readings(a=[-2], b=1))
    assert (result.levels("s"), result["s.disagree"][0]) == (["good"], 0)


def test_only_the_sensors_used_pass_on_that_they_are_held():
    result = run(
        group("select: first", "ab"), readings(a=[1, 1, 1], b=2, quality={"a": [0, 0, HELD], "b": [0, HELD, 0]})
    )
    assert list(is_held(result.block.column("s")[1])) == [False, False, True]


def test_sensors_out_of_service_and_substitutes():
    def act(verb, target, second):
        return Action(
            NOON + second * SECOND, f"sensor.{verb}", target, "Ana", details={"until": NOON + HOUR, "value": 5}
        )

    block = readings(a=[9, 0, 0, 0, 0, 0], b=[9, 9, None, 9, None, 9])
    actions = [act("remove", "a", 0), act("substitute", "a", 2), act("remove", "*", 4)]
    result = run_any_way(group("select: vote", "ab"), block, actions)
    np.testing.assert_array_equal(result["s"], [9, 9, np.nan, 9, 5, np.nan])
    assert result.reasons("s") == [None, None, "input-missing", None, "substituted", "out-of-service"]
    assert not result["s.disagree"].any()


def test_a_pyrheliometer_that_sees_light_before_sunrise_is_out_for_that_day():
    start = parse_time("2024-06-21T02:00Z")
    times = start + np.array([0, 1, 10, 20, 24, 34]) * HOUR
    columns = {"a": [80, 0, 880, 80, 0, 880], "b": [0, 0, 900, 0, 0, 900], "c": [0, 0, 904, 0, 0, 904]}
    block = readings(times=times, spans=[MINUTE] * 6, **columns)
    result = run_any_way(group("select: vote", unit="W/m2"), block)
    assert list(result["s"][[2, 5]]) == [902, 890]
    assert list(result["s.available"]) == [2, 2, 2, 2, 3, 3]
    assert run(group("select: vote, night_limit: off", unit="W/m2"), block)["s"][2] == 890


def test_light_on_every_sensor_at_night_excludes_none():
    block = readings(a=[900], b=900, c=900, start=parse_time("2024-06-21T02:00Z"))
    assert run(group("select: vote", unit="W/m2"), block).levels("s") == ["good"]


def test_the_partners_of_a_panelled_receiver():
    text = plant_text(
        """
        signals:
          inlet: {select: vote, of: [manifold, panel_inlet], tolerance: 2}
          panel_inlet: {select: median, of: in_*}
          flow: {select: vote, of: [meter, panel_flow], rescale: f_*}
          panel_flow: {formula: 'sum("f_*")'}
          panel_outlet: {select: mean, of: out_*, weights: f_*}
        """,
        **dict.fromkeys(["manifold", "in_1", "in_2", "in_3", "out_1", "out_2"], "degC"),
        **dict.fromkeys(["meter", "f_1", "f_2"], "kg/s"),
    )
    inlets = {"manifold": 290, "in_1": 292, "in_2": 350, "in_3": 291}
    flows = {"meter": [42, 42, 0], "f_1": [10, 10, 0], "f_2": [30, 30, 0]}
    result = run_any_way(text, readings(**inlets, **flows, out_1=500, out_2=[540, None, 540]))
    assert result["inlet"][0] == 291
    assert (list(result["flow.f_1"]), result["flow.f_2"][0]) == ([10.25, 10.25, 0], 30.75)
    assert list(result["panel_outlet"][:2]) == [530, 500]
    assert result.reasons("panel_outlet") == [None, "incomplete", "not-applicable"]
    assert result.engine.facts[GROUPS]["panel_inlet"].members == ("in_1", "in_2", "in_3")


def test_a_pressure_below_the_next_one_downstream_is_replaced():
    result = run_any_way(group("select: along-flow", unit="bar"), readings(a=[9, 9, 2], b=[8, 5, None], c=7))
    np.testing.assert_array_equal([result["s"], result["s.b"]], [[9, 9, 7], [8, 7, np.nan]])
    assert result.levels("s.b") == ["good", "uncertain", "bad"]
    assert [names(result, "s.outvoted", row) for row in range(3)] == ["", "b", "a"]


def test_a_group_of_hundreds_names_its_odd_one():
    tags = [f"t_{number:03}" for number in range(300)]
    text = plant_text("signals: {s: {select: median, of: t_*, tolerance: 5}}", **dict.fromkeys(tags, ""))
    result = run(text, readings(**dict.fromkeys(tags, 390) | {"t_287": [300] * 12}))
    assert "".join(names(result, tag) for tag in result.engine.facts[GROUPS]["s"].outvoted_tags) == "t_287"
    assert [event.details["outvoted"] for event in result.events if event.kind == "selection"] == [["t_287"]]


def test_a_sensor_that_comes_and_goes_gives_one_event_and_one_for_its_recovery():
    odd = np.r_[np.tile(np.repeat([100, 200], 20), 20), np.full(400, 100)]
    result = run_any_way(group("select: vote"), readings(a=odd, b=100, c=100))
    events = [event for event in result.events if event.kind == "selection"]
    assert [(event.time - NOON) // SECOND for event in events] == [30, 1100]
    assert events[0].details == {"state": "disagree", "used": ["b", "c"], "outvoted": ["a"], "left_out": []}


@pytest.mark.parametrize("rule", ["vote", "median", "mean", "trimmed", "highest", "lowest", "first", "along-flow"])
def test_any_cutting_gives_the_same(rule):
    random = np.random.default_rng(2)
    values = random.normal(100, 4, (5, 300))
    values[(random.random((5, 20)) < 0.4).repeat(15, axis=1)] = np.nan
    block = readings(every=5 * SECOND, **dict(zip("abcde", values, strict=True)))
    assert {"good", "uncertain"} <= set(run_any_way(group(f"select: {rule}, tolerance: 3", "abcde"), block).levels("s"))


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        ("select: vote, of: [t, p]", "'t' is temperature (degC), but 'p' is absolute pressure"),
        ("select: vote, of: [t, t]", "listed twice"),
        ("select: vote, of: [t, x_*]", "no tag fits"),
        ("select: vote, of: [t, s]", "a cycle"),
        ("select: vote", "'of' is missing"),
        ("select: medain, of: t", "did you mean 'median'"),
        ("formula: t, select: mean, of: t", "exactly one"),
        ("formula: t, tolerance: 1", "goes with 'select'"),
        ("select: mean, of: t, weights: [t, u]", "as many weights"),
        ("select: mean, of: t, tolerance: [1, 2]", "one of each"),
        ("select: mean, of: t, unit: K", "standard unit"),
    ],
)
def test_mistakes(signal, message):
    (mistake,) = mistakes_in(plant_text(f"signals: {{s: {{{signal}}}}}", t="degC", u="degC", p="bar"))
    assert message in mistake
