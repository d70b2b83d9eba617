"""Stow supervision."""

from pathlib import Path

import numpy as np
import pytest

from daq.core.quality import Reason, uncertain
from daq.core.times import MINUTE, SECOND, parse_time
from daq.engine.standing import alarm_statuses
from daq.engine.stow.description import STOWS
from tests.support.alarms import action, alarm_events, at, raised, steps, story
from tests.support.commands import daq
from tests.support.plants import engine_for, mistakes_in, plant_text, readings, run, run_any_way

POINTS = {"dni": "W/m2", "wind": "m/s", "t_in": "degC", "t1": "degC", "t2": "degC", "flow": "kg/s", "sun_kw": "kW"}
POINTS |= {"s1": "", "s2": "", "wanted": "", "pump": "", "mains": "", "level": "%", "p": "barg"}
CALM = {"dni": 900, "wind": 3, "t_in": 290, "t1": 390, "t2": 390, "flow": 5, "sun_kw": 3600}
CALM |= {"s1": 0, "s2": 0, "wanted": 1, "pump": 1, "mains": 1, "level": 50, "p": 10}
SYSTEM = """
supervision: {enabled: false}
systems:
  field:
    kind: trough
    fluid: %s
    dni: dni
    wind: wind
    inlet: t_in
    loops:
      a: {aperture: 1000, flow: flow, outlet: t1}
      b: {aperture: 3000, flow: flow, outlet: t2}
stow:
  f:
    system: field
"""
ALL_CAUSES = [
    "no_demand: {when: not wanted}",
    "pump_failure: {when: not pump}",
    "power_loss: {when: not mains}",
    "boiler_level: {of: level, above: 80, release: 70}",
    "boiler_pressure: {of: p, above: 15, hold: 3s}",
    "insolation: {for: 0, hold: 0}",
]
POSITIONS = "rows: {a: {stowed: s1}, b: {stowed: s2}}"
U, R = "unacknowledged", "returned"


def plant(*lines, fluid="therminol-vp1"):
    return plant_text(SYSTEM % fluid + "".join(f"    {line}\n" for line in lines), **POINTS)


def stow(*lines, actions=(), fluid="therminol-vp1", run=run_any_way, **changes):
    return run(plant(*lines, fluid=fluid), readings(**CALM | changes), actions)


def words(result, tag):
    return ["+".join(result.engine.infos[f"stow.f.{tag}"].words(value)) for value in result[f"stow.f.{tag}"]]


def test_a_calm_sunny_field_tracks():
    result = stow(*ALL_CAUSES, POSITIONS, run=run, dni=[900] * 100)
    assert (set(words(result, "state")), set(result.levels("stow.f.demand")), result.events) == (
        {"tracking"},
        {"good"},
        [],
    )


@pytest.mark.parametrize(
    ("tag", "value", "cause", "state", "alarm"),
    [
        ("dni", 100, "low_insolation", "low_sun", False),
        ("wanted", 0, "no_demand", "no_demand", False),
        ("wind", 21, "high_wind", "stow_demanded", True),
        ("pump", 0, "pump_failure", "stow_demanded", True),
        ("mains", 0, "power_loss", "stow_demanded", True),
        ("level", 81, "boiler_level", "stow_demanded", True),
        ("p", 16, "boiler_pressure", "stow_demanded", True),
    ],
)
def test_each_cause_stows_the_field_and_every_row(tag, value, cause, state, alarm):
    result = stow(*ALL_CAUSES, run=run, **{tag: [CALM[tag], value]})
    for part in ("", "a.", "b."):
        assert result[f"stow.f.{part}demand"].tolist() == [0, 1]
        assert words(result, f"{part}cause") == words(result, f"{part}first_cause") == ["none", cause]
        assert words(result, f"{part}state") == ["tracking", state]
    assert raised(result.events) == [(1, f"stow.f.{cause}")] * alarm


def test_overtemperature_warns_then_stows_only_that_row():
    result = stow("overtemperature: {hold: 2s, ahead: 0}", t2=[400, 401, 411, 395, 390, 390, 390])
    assert result["stow.f.b.demand"].tolist() == result["stow.f.rows_demanded"].tolist() == [0, 0, 1, 1, 1, 1, 0]
    assert not result["stow.f.a.demand"].any()
    assert not result["stow.f.demand"].any()
    assert story(result.events, "stow.f.hot.b") == [(1, U), (3, R)]
    assert story(result.events, "stow.f.overtemperature.b") == [(2, U), (6, R)]


def test_the_trend_warns_two_minutes_before_the_trip():
    # At 0.1 K/s from 370 degC the trip level of 410 is passed at 401 s, and foreseen at 281 s. The warning waits 5 s.
    found = raised(stow(t1=370.05 + 0.1 * np.arange(-1, 420)).events)
    assert found == [(286, "stow.f.heating.a"), (301, "stow.f.hot.a"), (401, "stow.f.overtemperature.a")]


def test_first_cause_oldest_cause_and_all_causes():
    result = stow(*ALL_CAUSES, pump=[1, 0, 0, 1, 1, 1, 1], level=[50, 50, 90, 75, 70, 50, 50], wanted=[1] * 6 + [0])
    assert words(result, "first_cause") == ["none", *["pump_failure"] * 3, "none", "none", "no_demand"]
    assert words(result, "cause")[1:4] == ["pump_failure", "pump_failure", "boiler_level"]
    assert words(result, "causes")[:4] == ["", "pump_failure", "pump_failure+boiler_level", "boiler_level"]


def test_a_gust_holds_until_the_wind_has_stayed_below_its_release():
    wind = steps((3, 100), (21, 1), (14, 8), (16, 1), (14, 20))
    assert stow("wind: {gust: {hold: 10s}}", wind=wind)["stow.f.demand"].tolist() == steps((0, 100), (1, 20), (0, 10))


def test_the_mean_wind_has_limits_of_its_own():
    # The 10 s mean passes 14 with the eighth reading of 18, and is back to 10 with the fifth of 2.
    result = stow("wind: {mean: {over: 10s, release: 10, hold: 5s}}", wind=steps((2, 10), (18, 20), (2, 20)))
    assert result["stow.f.demand"].tolist() == steps((0, 17), (1, 22), (0, 11))


def test_a_scaled_reading_exactly_at_a_limit_neither_stows_nor_holds():
    text = plant_text("stow: {f: {boiler_level: {of: level, above: 0.7, release: 0.3}}}", level="scale: 0.1")
    assert run(text, readings(level=[7, 8, 3]))["stow.f.demand"].tolist() == [0, 1, 0]


def test_a_short_cloud_does_not_stow():
    result = stow(dni=steps((900, 1), (100, 4), (900, 1), (100, 7), (240, 3), (260, 3)), every=MINUTE)
    assert result["stow.f.demand"].tolist() == steps((0, 11), (1, 6), (0, 2))


def test_night_is_a_state_and_its_hours_are_not_totalled():
    result = stow(POSITIONS, dni=[None] * 60, s1=1, s2=1, every=MINUTE, start=parse_time("2024-06-21T23:00:00Z"))
    assert (set(words(result, "state")), set(words(result, "cause")), result.events) == (
        {"night"},
        {"low_insolation"},
        [],
    )
    assert result["stow.f.total.low_insolation.time"][-1] == result["stow.f.total.low_insolation.incident"][-1] == 0


def test_a_lost_wind_reading_demands_stow_and_the_demand_stays_good():
    result = stow(wind=steps((3, 5), (None, 9), (3, 6), (None, 40), (3, 15)))
    assert result["stow.f.demand"].tolist() == steps((0, 30), (1, 40), (0, 5))
    assert (set(result.levels("stow.f.demand")), words(result, "cause")[30]) == ({"good"}, "lost_reading")
    assert raised(result.events) == [(50, "stow.f.lost_reading")]


def test_before_the_first_reading_stow_is_demanded_without_an_alarm():
    result = stow(wind=[None, None, 3, 3])
    assert (result["stow.f.demand"].tolist(), result.events) == ([1, 1, 0, 0], [])


@pytest.mark.parametrize(("down", "expected"), [(10, [0, 0, 0]), (11, [1, 1, 0]), (3600, [1, 1, 0])])
def test_the_calm_before_an_outage_does_not_vouch_for_the_time_after_it(down, expected):
    times = [at(second) for second in (0, 1, down + 2, down + 3, down + 4)]
    result = stow(wind=[3, 3, None, None, 3], times=times, spans=[SECOND] * 5)
    assert (result["stow.f.demand"].tolist(), result.events) == ([0, 0, *expected], [])


def test_no_demand_is_not_good_while_a_kept_cause_is_blind():
    pump, level = steps((1, 5), (None, 20), (1, 15)), steps((50, 20), (90, 2), (50, 18))
    result = stow(*ALL_CAUSES, "overtemperature: {lost: keep}", pump=pump, level=level)
    assert result["stow.f.demand"].tolist() == steps((0, 20), (1, 2), (0, 18))
    expected = steps((None, 15), ("incomplete", 5), (None, 2), ("incomplete", 13), (None, 5))
    assert result.reasons("stow.f.demand") == result.reasons("stow.f.a.demand") == expected
    result = stow("overtemperature: {lost: keep}", t1=steps((390, 1), (None, 15)))
    assert [result.levels(f"stow.f.{part}demand")[-1] for part in ("", "a.", "b.")] == ["good", "uncertain", "good"]


def test_another_doubt_does_not_hide_a_substitute():
    deed, quality = action(1, "sensor.substitute", "pump", value=1, until=500), {"mains": uncertain(Reason.CLOCK)}
    result = stow("pump_failure: {when: pump + mains < 2}", pump=[1] * 4, actions=[deed], quality=quality)
    assert result.reasons("stow.f.demand")[-1] == result.reasons("stow.f.a.demand")[-1] == "substituted"


@pytest.mark.parametrize(("line", "noted"), [("within: 1min", True), ("wind: {enabled: false}", False)])
def test_check_says_that_a_system_without_wind_is_not_stowed_for_it(tmp_path, line, noted):
    (tmp_path / "plant.yaml").write_text(plant(line).replace("    wind: wind\n", ""))
    outcome = daq("check", tmp_path / "plant.yaml")
    assert (outcome.status, "stow.f: note: no wind will demand stow" in outcome.err) == (0, noted)


def test_a_lost_temperature_stows_only_its_row():
    result = stow(t1=steps((390, 1), (None, 15)))
    assert (words(result, "a.cause")[-1], words(result, "b.cause")[-1]) == ("lost_reading", "none")


@pytest.mark.parametrize(("lost", "calm", "stormy"), [("stow", 1, 1), ("keep", 0, 1), ("ignore", 0, 0)])
def test_what_a_lost_reading_means(lost, calm, stormy):
    line = f"wind: {{lost: {lost}, gust: {{hold: 1s}}, mean: {{hold: 1s}}}}"
    assert [stow(line, run=run, wind=steps((first, 1), (None, 30)))["stow.f.demand"][-1] for first in (3, 25)] == [
        calm,
        stormy,
    ]


def test_a_dead_pyrheliometer_does_not_keep_the_field_in_stow_after_the_night():
    result = stow(dni=[None] * 12, every=30 * MINUTE, start=parse_time("2024-06-21T02:00:00Z"))
    assert words(result, "state")[::11] == ["night", "tracking"]


def test_a_substitute_releases_the_field_but_the_demand_is_not_good():
    deed = action(20, "sensor.substitute", "wind", value=3, until=500)
    result = stow(wind=steps((3, 1), (None, 40)), actions=[deed])
    assert result["stow.f.demand"][[20, -1]].tolist() == [1, 0]
    assert result.reasons("stow.f.demand")[-1] == result.reasons("stow.f.a.demand")[-1] == "substituted"


def test_a_row_that_does_not_reach_stow():
    result = stow(POSITIONS, "within: 10s", wind=25, s1=steps((0, 8), (1, 22)), s2=steps((0, 15), (None, 5), (1, 10)))
    assert raised(result.events) == [(0, "stow.f.high_wind"), (10, "stow.f.not_stowed.b")]
    assert story(result.events, "stow.f.not_stowed.b") == [(10, U), (20, R)]
    assert words(result, "state")[19:21] == ["stow_demanded", "stowed"]


def test_a_field_with_one_position_signal():
    assert raised(stow("stowed: s1", "within: 10s", wind=[25] * 12).events)[1:] == [(10, "stow.f.not_stowed")]


def test_a_whole_field_that_fails_to_stow_gives_one_alarm_until_few_rows_are_left():
    section = "stow: {f: {wind: {of: wind}, within: 5s, rows: {r$(n): {repeat: 30, stowed: s$(n)}}}}"
    positions = {f"s{n}": steps((0, 10), (n != 7, 5)) for n in range(1, 31)}
    result = run_any_way(
        plant_text(section, wind="m/s", **dict.fromkeys(positions, "")), readings(wind=25, **positions)
    )
    assert raised(result.events)[1:] == [(5, "stow.f.not_stowed"), (10, "stow.f.not_stowed.r7")]
    assert alarm_events(result.events, "stow.f.not_stowed")[0].details["value"] == 30


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, ["stow.f.idle"]),
        ({"s2": 0}, ["stow.f.idle.a"]),
        ({"dni": 350}, []),
        ({"wanted": 0}, []),
        ({"t1": 420, "t2": 420}, []),
    ],
)
def test_stowed_in_good_sun_for_no_known_cause(changes, expected):
    result = stow(POSITIONS, ALL_CAUSES[0], run=run, every=MINUTE, **{"s1": [1] * 20, "s2": 1} | changes)
    assert [event for event in raised(result.events) if "idle" in event[1]] == [(900, name) for name in expected]
    assert (words(result, "state")[-1] == "stowed_unexplained") == (changes.keys() <= {"dni", "t1", "t2"})


def test_totals_by_cause_weigh_rows_by_aperture():
    # 3600 kW on the whole field is 1 kWh a second. Row b is three quarters of it.
    t2, pump = steps((390, 10), (420, 40), (380, 50)), steps((1, 30), (0, 50), (1, 20))
    result = stow(*ALL_CAUSES, "incident: sun_kw", "overtemperature: {hold: 0}", t2=t2, pump=pump)
    totals = result.engine.facts[STOWS]["f"].totals
    expected = {"overtemperature": 0.75 * 40, "pump_failure": 0.25 * 20 + 30}
    for cause, tags in totals.items():
        found = [result[tag][-1] for tag in (tags.time, tags.time_today, tags.incident, tags.incident_today)]
        assert found == pytest.approx([expected.get(cause, 0)] * 4), cause
    assert len(totals) == 9


def test_totals_count_where_the_rows_are_and_take_the_systems_incident_power():
    result = stow(POSITIONS, s1=steps((0, 40), (1, 60)))
    assert result["stow.f.total.unexplained.time"][-1] == pytest.approx(15)
    assert result["stow.f.total.unexplained.incident"][-1] == pytest.approx(
        result["field.incident"][40:].sum() / 4 / 3600
    )


@pytest.mark.parametrize(("fluid", "limit"), [("solar-salt", 258), ("therminol-vp1", 32)])
def test_freeze_warnings(fluid, limit):
    result = stow(fluid=fluid, run=run, t1=steps((limit, 40), (limit - 1, 40)), t_in=limit + 1)
    assert raised(result.events) == [(70, "stow.f.freeze.a")]
    assert not result["stow.f.a.demand"].any()


def test_a_drained_tower_raises_no_freeze_warning():
    section = """
    systems:
      tower: {kind: tower, aperture: 1000, fluid: solar-salt, flow: flow, inlet: t_in, outlet: t1}
    stow: {f: {system: tower}}
    """
    block = readings(flow=steps((0, 60), (50, 60)), t_in=290, t1=100)
    assert raised(run_any_way(plant_text(section, **POINTS), block).events) == [(90, "stow.f.freeze.outlet")]


def test_a_hold_time_outlives_a_changed_plant():
    before = run(
        plant("wind: {gust: {hold: 20s}}"), readings(**CALM | {"wind": steps((3, 50), (21, 1), (3, 9))})
    ).engine
    after = engine_for(plant("wind: {gust: {hold: 20s}}", *ALL_CAUSES, POSITIONS))
    after.restore(before.save())
    results, events = after.step(readings(start=at(60), **CALM | {"wind": [3] * 15}))
    assert results.column("stow.f.first_cause")[0].tolist() == steps((3, 11), (0, 4))
    assert raised(events) == []


@pytest.mark.parametrize("seed", range(2))
def test_random_weather_does_not_depend_on_the_cut(seed):
    random = np.random.default_rng(seed)
    choices = {"wind": [3] * 9 + [25], "t1": [380, 380, 405, 420], "dni": [900, 900, 100], "s1": [0, 1], "s2": [0, 1]}
    changes = {tag: np.repeat(random.choice([*values, np.nan], 80), 10) for tag, values in choices.items()}
    result = stow(*ALL_CAUSES, POSITIONS, every=50 * SECOND, **changes)
    assert "bad" not in result.levels("stow.f.a.demand")
    assert len(set(words(result, "a.state"))) >= 5


def test_every_tag_in_the_description_exists():
    engine = engine_for(plant(*ALL_CAUSES, POSITIONS))
    about = engine.facts[STOWS]["f"]
    parts = [about.field, *about.rows.values(), *about.totals.values()]
    named = {about.rows_demanded, *(tag for part in parts for tag in vars(part).values())}
    assert named == {tag for tag in engine.tags if tag.startswith("stow.")}
    assert all(found.action for found in alarm_statuses(engine))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("system: feild", "unknown system 'feild'"),
        ("wind: {gust: {above: 18}}", "'of' is missing, and no 'system' gives a wind speed"),
        ("wind: {of: dni}", "wrong unit"),
        ("wind: {of: wind, gust: {above: 18, release: 19}}", "'release' must not be above the limit of 18"),
        ("insolation: {of: dni, release: 100}", "'release' must not be below"),
        ("overtemperature: {of: t1}", "'trip' is missing"),
        ("overtemperature: {trip: 400}", "'of' is missing"),
        ("overtemperature: {of: t1, trip: 400, warning: 410}", "must not be above the trip level of 400"),
        ("freeze: {of: t1}", "'below' is missing"),
        ("rows: {a: {stowed: t1}}", "not a condition"),
        ("pump_failure: {when: not pumb}", "did you mean 'pump'"),
        ("pump_failure: {when: stow.f.demand}", "a cycle"),
    ],
)
def test_mistakes(settings, message):
    (found,) = mistakes_in(plant_text(f"stow:\n  f: {{{settings}}}", **POINTS))
    assert found.startswith("23: stow.f")
    assert message in found


def test_the_manuals_example_is_a_valid_plant():
    example = (Path(__file__).parents[3] / "docs/operator/stow.md").read_text().split("```yaml")[1].split("```")[0]
    points = dict.fromkeys(["steam_wanted", "pump_on", "mains_ok", "drum_level", "drum_pressure"], "")
    points |= {f"angle_{n:02}": "deg" for n in range(1, 16)}
    system = (SYSTEM % "therminol-vp1").partition("stow:")[0]
    assert len(engine_for(plant_text(system + example, **POINTS, **points)).facts[STOWS]["field"].totals) == 10
