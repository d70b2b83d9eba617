import numpy as np
import pytest

from daq.core.events import Action
from daq.core.times import HOUR, MINUTE, parse_time
from daq.engine.health.findings import HEALTH_CHECKS
from daq.engine.standing import alarm_statuses
from tests.support.plants import engine_for, mistakes_in, plant_text, readings, run, run_any_way

MORNING = parse_time("2024-06-21T08:00Z")
NIGHT = parse_time("2024-06-21T22:00Z")


def minutes(count, start=MORNING, **columns):
    return readings(times=start + MINUTE * np.arange(count), every=MINUTE, **columns)


def between(first, last, during, otherwise, count):
    return np.where((np.arange(count) >= first) & (np.arange(count) < last), during, otherwise)


def findings(result):
    """Each change as (check, subject, state, row). Its tag and its alarm must tell the same."""
    changes = []
    alarms = {(event.time, event.subject) for event in result.events if event.kind == "alarm"}
    for event in result.events:
        if event.kind == "health":
            check, state, row = (
                event.details["check"],
                event.details["state"],
                result.block.times.searchsorted(event.time),
            )
            name = f"health.{check}.{event.subject}"
            assert result[name][row] == (state == "found")
            assert (event.time, name) in alarms
            changes.append((check, event.subject, state, int(row)))
    return changes


def trio(unit, more="", keys="select: vote"):
    return plant_text(f"signals: {{s: {{{keys}, of: [a, b, c]}}}}\n{more}", a=unit, b=unit, c=unit)


def test_a_drift_within_the_tolerance_is_named_and_clears():
    noise = np.random.default_rng(0).normal(0, 0.4, (3, 400))
    block = minutes(400, a=390 + noise[0], b=between(40, 240, 391.8, 390, 400) + noise[1], c=390 + noise[2])
    result = run_any_way(trio("degC", keys="select: vote, tolerance: 2"), block)
    assert [change[:3] for change in findings(result)] == [("drift", "b", "found"), ("drift", "b", "cleared")]
    assert [change[3] for change in findings(result)] == pytest.approx([160, 300], abs=20)
    found = next(event for event in result.events if event.kind == "health")
    assert found.details["deviation"] == pytest.approx(1.6, abs=0.4)


def test_spikes_and_swings_are_no_drift():
    swinging = 100 + 4 * np.sign(np.sin(np.arange(600) / 15))
    block = minutes(600, a=100, b=np.where(np.arange(600) % 10, 100, 1e6), c=swinging)
    assert findings(run(trio("", keys="select: median, tolerance: 5%"), block)) == []


def test_a_lagging_thermometer_is_not_judged_in_a_transient():
    ramp = 100.0 + np.arange(300)
    assert (
        findings(run(trio("degC", keys="select: vote, tolerance: 2"), minutes(300, a=ramp, b=ramp, c=ramp - 5))) == []
    )


def test_of_two_sensors_the_signal_is_named():
    text = plant_text("signals: {s: {select: vote, of: [a, b]}}", a="kg/s", b="kg/s")
    assert findings(run_any_way(text, minutes(130, a=100, b=107))) == [("apart", "s", "found", 119)]
    at_rest = minutes(300, a=between(0, 5, 100, 0.100, 300), b=between(0, 5, 100, 0.107, 300))
    assert findings(run(text, at_rest)) == []


def test_selections_without_a_tolerance_are_not_expected_to_agree():
    assert engine_for(trio("m/s", keys="select: trimmed")).facts[HEALTH_CHECKS] == []
    assert engine_for(trio("m/s", "health: {drift: {enabled: false}}")).facts[HEALTH_CHECKS] == []
    watched = engine_for(trio("m/s", "health: {ignore: a}")).facts[HEALTH_CHECKS]
    assert [finding.name for finding in watched] == ["health.drift.b", "health.drift.c"]


@pytest.mark.parametrize(("reading", "check", "row"), [(860, "soiled", 119), (20, "tracking", 19), (940, "drift", 119)])
def test_a_pyrheliometer_against_its_partners(reading, check, row):
    result = run_any_way(trio("W/m2"), minutes(200, a=900, b=reading, c=902))
    assert findings(result) == [(check, "b", "found", row)]


def test_a_night_neither_clears_a_finding_nor_loses_its_evidence():
    sun = between(60, 900, 0.0, 1.0, 2500) * between(1500, 2400, 0.0, 1.0, 2500)
    block = minutes(2500, parse_time("2024-06-21T16:00Z"), a=900 * sun, b=860 * sun, c=900 * sun)
    assert findings(run_any_way(trio("W/m2"), block)) == [("soiled", "b", "found", 959)]


def test_cleaning_a_pyrheliometer_clears_its_finding_and_raises_no_alarm():
    dirty = np.r_[np.full(130, 860), np.zeros(30), np.full(100, 900)]
    cleaning = Action(MORNING + 129 * MINUTE, "sensor.remove", "a", "Ana", details={"until": MORNING + 160 * MINUTE})
    result = run_any_way(trio("W/m2"), minutes(260, a=dirty, b=900, c=900), [cleaning])
    assert findings(result) == [("soiled", "a", "found", 119), ("soiled", "a", "cleared", 130)]
    assert {event.subject for event in result.events if event.kind == "alarm"} == {"health.soiled.a"}
    assert set(result.levels("s")) == {"good"}
    assert result["s"][130:].min() == 900


STATION = plant_text("health: {irradiance: {dni: dni, ghi: ghi, dhi: dhi}}", dni="W/m2", ghi="W/m2", dhi="W/m2")


@pytest.mark.parametrize(
    ("factor", "expected"), [(1, []), (0.9, ["soiled"]), (0.1, ["tracking"]), (1.1, ["closure"]), (1.6, ["impossible"])]
)
def test_closure(factor, expected):
    elevation = run(STATION, minutes(90, dni=0))["sun.elevation"]
    block = minutes(90, dni=900 * factor, dhi=100, ghi=100 + 900 * np.sin(np.radians(elevation)))
    assert [change[:2] for change in findings(run_any_way(STATION, block))] == [(check, "dni") for check in expected]


def test_a_stopped_tracker_is_told_from_an_overcast_sky():
    clear = 1000 * np.sin(np.radians(run(STATION, minutes(90, dni=0))["sun.elevation"]))
    assert findings(run(STATION, minutes(90, dni=0, ghi=clear, dhi=clear))) == [("unshaded", "dhi", "found", 59)]
    assert findings(run(STATION, minutes(90, dni=0, ghi=clear / 2, dhi=clear / 2))) == []


def test_at_night_an_offset_is_named_and_sunshine_is_rejected():
    result = run_any_way(STATION, minutes(70, NIGHT, dni=-15, ghi=400, dhi=-6))
    assert findings(result) == [("impossible", "ghi", "found", 1), ("night_offset", "dni", "found", 59)]
    assert set(result.reasons("ghi")) == {"impossible"}
    assert set(result.levels("dhi")) == {"good"}


def test_a_frozen_value():
    values = np.r_[np.arange(5), np.full(20, 9), np.arange(20)]
    result = run_any_way(plant_text(t="frozen: {for: 10min}"), minutes(45, t=values))
    assert findings(result) == [("frozen", "t", "found", 15), ("frozen", "t", "cleared", 30)]


def test_a_calibration_that_is_due_is_a_low_alarm():
    text = plant_text("health: {priority: high}", t="calibration: {certificate: A-1, due: 2024-06-22}")
    result = run_any_way(text, readings(t=[1] * 3, start=NIGHT - HOUR, every=HOUR))
    assert findings(result) == [("calibration_due", "t", "found", 1)]
    (status,) = alarm_statuses(result.engine, True)
    assert (status.name, status.priority) == ("health.calibration_due.t", "low")


FIELD = plant_text(
    """
    systems:
      field:
        {kind: trough, aperture: 5000, fluid: therminol-vp1, dni: 900, flow: flow, inlet: t_in, outlet: t_1,
         loops: {loop_$(n): {repeat: 5, outlet: t_$(n)}}}
    """,
    flow="kg/s",
    **{f"t_{name}": "degC" for name in ("in", 1, 2, 3, 4, 5)},
)


def test_a_loop_that_departs_is_named_only_while_the_field_works():
    outlets = {"t_in": 293, "t_1": 391, "t_2": 385, "t_3": 370, "t_4": 396, "t_5": 392}
    assert findings(run_any_way(FIELD, minutes(90, flow=20, **outlets))) == [("departs", "field.loop_3", "found", 59)]
    assert findings(run(FIELD, minutes(90, flow=between(0, 5, 20, 0.1, 90), **outlets))) == []
    assert findings(run(FIELD, minutes(90, NIGHT, flow=20, **outlets))) == []


def test_the_row_that_shade_spares_does_not_depart_but_one_that_falls_behind_does():
    plates = FIELD.replace("kind: trough", "kind: flat-plate, tilt: 30, azimuth: 180")
    winter, others = (
        parse_time("2024-12-21T11:00Z"),
        {"flow": 20, "t_in": 40, "t_1": 70, "t_2": 70, "t_4": 70, "t_5": 70},
    )
    ahead, behind = (minutes(90, winter, t_3=outlet, **others) for outlet in (78, 62))
    assert findings(run(plates, ahead)) == []
    for text, block in ((plates, behind), (plates, minutes(90, MORNING + 3 * HOUR, t_3=78, **others)), (FIELD, ahead)):
        assert findings(run(text, block)) == [("departs", "field.loop_3", "found", 59)]
    assert findings(run(plates.replace("tilt: 30", "tilt: 30, shaded: sun.elevation < 35"), behind)) == []


def test_neighbours_named_in_the_plant_file_and_a_formula_that_uses_the_finding():
    sections = """
    signals: {warn: {formula: health.departs.c}}
    health: {neighbours: {rows: {of: [a, b, c], from: 100, tolerance: 20%, for: 6min}}}
    """
    result = run_any_way(plant_text(sections, a="", b="", c=""), minutes(10, a=110, b=111, c=106))
    assert findings(result) == [("departs", "c", "found", 5)]
    assert result["warn"][-1] == 1


def test_no_finding_rests_on_one_long_row():
    block = readings(a=100, b=100, c=[100, 50, 100, 100], every=3 * HOUR)
    assert findings(run(trio(""), block)) == []


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("irradiance: {dni: a}", "wrong unit"),
        ("irradiance: {dni: sun_meter}", "unknown tag"),
        ("irradiance: {closure: 2%}", "at least one sensor"),
        ("drift: {tolerance: {t: 1}}", "'t' is no selection"),
        ("neighbours: {n: {of: [a, b], tolerance: 1}}", "three tags"),
        ("ignore: d", "no check watches"),
    ],
)
def test_mistakes(section, message):
    (mistake,) = mistakes_in(trio("degC", f"health: {{{section}}}"))
    assert message in mistake
