"""Rows that cannot be true, and weather that is no noise, on a made-up field that gives 70 % of its light."""

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.phrases import spell_hours
from daq.core.quality import Reason, uncertain
from daq.core.times import DAY, HOUR, MINUTE, iso, parse_time
from daq.physics.heat_balance import beyond_stored_heat
from tests.support.acceptance import START, accept, between, example_plant, example_rows
from tests.support.commands import daq
from tests.support.plants import engine_for, readings
from tests.support.recordings import Recorded, recorded

MIDNIGHT = START - 13 * HOUR
CURVE = {"curve": {"efficiency": [[0, 0.7], [1200, 0.7]]}}
FLOW_PER_KW = 1 / (2.48 * 103)


def plant(days=3, interval="5min", **plan):
    energy = {"duration": f"{days}d", "interval": interval, "min_coverage": "80%"} | plan.pop("energy", {})
    plan = {"model": CURVE, "tests": "energy", "energy": energy} | plan
    return example_plant(plan, points={"share": "fraction"}, tracking="share")


def weather(days=3, step=5 * MINUTE, level=0.9, dni=900.0):
    """The columns of a field whose heat is `level` times the model's."""
    times = MIDNIGHT + np.arange(1, days * DAY // step + 1) * step
    columns = {"dni": dni + np.zeros(len(times)), "flow": 0.0, "t_in": 290.0, "t_out": 393.0, "share": 1.0}
    rows = readings(times=times, spans=np.full(len(times), step), **columns)
    engine = engine_for(plant())
    incident = engine.step(rows.select(engine.raw_tags))[0].column("field.incident")[0]
    columns["flow"] = level * 0.7 * incident * FLOW_PER_KW
    return times, step, {tag: value + np.zeros(len(times)) for tag, value in columns.items()}


def rows_of(times, step, columns):
    return readings(times=times, spans=np.full(len(times), step), **columns)


def hours(times, first, last):
    return (times > MIDNIGHT + first * HOUR) & (times <= MIDNIGHT + last * HOUR)


@pytest.mark.parametrize(("tag", "factor"), [("dni", 0), ("dni", 0.4), ("share", 0.3), ("flow", 2.5)])
def test_six_hours_with_more_heat_than_light_are_left_out_and_named(tmp_path, tag, factor):
    times, step, columns = weather()
    columns[tag][hours(times, 34, 40)] *= factor
    made = recorded(tmp_path, plant(), rows_of(times, step, columns))
    result = accept("energy", made, "--json").json()
    assert (result["verdict"]["outcome"], result["verdict"]["ratio"]) == ("fail", pytest.approx(0.9))
    assert result["coverage"] == pytest.approx(66 / 72)
    assert [(one["start"], one["end"]) for one in result["contradictions"]] == [
        ("2024-06-22T10:00:00+02:00", "2024-06-22T16:00:00+02:00")
    ]
    assert result["days"][1]["efficiency"]["value"] == pytest.approx(0.63)
    assert "For 6.0 h the heat contradicts the light" in result["warnings"][0]
    day = made.report("summary", "--by", "day", "--json").json()[1]
    assert [day[key] for key in ("efficiency", "efficiency_coverage", "contradicted_hours")] == pytest.approx(
        [0.63, 0.75, 6]
    )
    assert "contradicts the light" in " ".join(made.report("summary", "--by", "day").out.split())


@pytest.mark.parametrize(("length", "words"), [(6, "6.0 h"), (2 / 60, "2 min"), (10 / 3600, "10 s")])
def test_a_short_stretch_does_not_read_as_none(length, words):
    assert spell_hours(length) == words


def test_the_live_efficiency_of_the_day_leaves_out_what_stored_heat_cannot_explain():
    times, step, columns = weather(1)
    columns["dni"][hours(times, 10, 16)] = 0
    rows, found = rows_of(times, step, columns), []
    for size in (len(times), 7):
        engine = engine_for(plant())
        parts = [engine.step(rows.rows(at, at + size).select(engine.raw_tags))[0] for at in range(0, len(times), size)]
        found.append(Block.join(parts).column("field.efficiency_today"))
    np.testing.assert_array_equal(*found)
    # The first 20 minutes pass for stored heat. With all six hours it would be 1.2.
    assert 0.63 < found[0][0][-2] < 0.67
    assert found[0][1][-2] == uncertain(Reason.INCOMPLETE)


def test_heat_that_a_field_has_stored_is_no_contradiction(tmp_path):
    times, step, columns = weather()
    columns["dni"][hours(times, 36, 36.25)] = 0
    result = accept("energy", recorded(tmp_path, plant(), rows_of(times, step, columns)), "--json").json()
    assert (result["contradictions"], result["warnings"], result["coverage"]) == ([], [], 1)


def test_stored_heat_cannot_be_spent_twice():
    inlet, outlet = np.full(5, 100.0), np.full(5, 200.0)
    assert beyond_stored_heat(np.array([30.0, -1, 30, -99, 30]), inlet, outlet, 1).tolist() == [1, 0, 1, 0, 0]
    assert not beyond_stored_heat(np.array([30.0, -30, 30, -30, 30]), inlet, outlet, 1).any()


def test_a_steady_stretch_with_more_heat_than_light_is_no_run(tmp_path):
    result = accept("power", recorded(tmp_path, example_plant(), example_rows(60, dni=600)), "--json").json()
    assert (result["runs"], result["rejected"][-1]["reason"]) == ([], "more heat than light")


@pytest.mark.parametrize("tag", ["dni", "share"])
def test_a_substitute_of_zero_takes_the_heat_out_with_the_light(tmp_path, tag):
    times, step, columns = weather()
    rows, brief = rows_of(times, step, columns), hours(times, 36, 36.25)
    rows.values[brief, rows.tags.index(tag)] = 0
    rows.quality[brief, rows.tags.index(tag)] = uncertain(Reason.SUBSTITUTED)
    result = accept("energy", recorded(tmp_path, plant(), rows), "--json").json()
    assert (result["verdict"]["ratio"], result["coverage"]) == pytest.approx((0.9, 1 - 0.25 / 72))


@pytest.mark.parametrize("factor", [1.15, 0.85])
def test_a_day_that_stands_apart_counts_and_is_named_with_its_worth(tmp_path, factor):
    times, step, columns = weather()
    columns["flow"][hours(times, 24, 48)] *= factor
    verdict = accept("energy", recorded(tmp_path, plant(), rows_of(times, step, columns)), "--json").json()["verdict"]
    assert f"2024-06-22 stands apart at {90 * factor:.1f} %" in verdict["reason"]
    assert f"worth {30 * (factor - 1):+.1f} points" in verdict["reason"]


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_deleting_an_outages_hourly_means_lowers_the_coverage(tmp_path, stamp):
    lines = [f"{iso(MIDNIGHT + hour * HOUR)},1200,290,393\n" for hour in range(24) if hour not in (11, 13, 14)]
    (tmp_path / "log.csv").write_text("time,flow,t_in,t_out\n" + "".join(lines))
    made = Recorded(tmp_path / "plant.yaml", tmp_path / "history")
    made.plant.write_text(f"""
version: 1
site: {{name: A, latitude: 37, longitude: -2, timezone: Europe/Madrid}}
sources:
  log:
    driver: logfile
    path: log.csv
    time: {{stamp: {stamp}}}
    points:
      flow: {{column: flow, unit: kg/s}}
      t_in: {{column: t_in, unit: degC}}
      t_out: {{column: t_out, unit: degC}}
fluids: {{plain: {{cp: 2480}}}}
systems: {{field: {{kind: trough, aperture: 425000, fluid: plain, flow: flow, inlet: t_in, outlet: t_out}}}}
""")
    assert daq("replay", made.plant, "--data", made.data).status == 0
    result = accept("energy", made, "--json").json()
    assert (result["energy"]["value"], result["coverage"]) == pytest.approx((21 * 306_528, 21 / 24))
    days = made.report("summary", "--by", "day", "--json").json()
    assert sum(day["energy_kwh"] for day in days) == pytest.approx(21 * 306_528)


def test_a_loggers_zeros_are_not_a_field_at_rest(tmp_path):
    zeros = {tag: between(30, 60, 0, value) for tag, value in (("t_in", 290), ("t_out", 393))}
    made = recorded(tmp_path, example_plant(), example_rows(60, flow=between(15, 60, 0, 1200), **zeros))
    hour = made.report("summary", "--by", "hour", "--json").json()[0]
    assert (parse_time(hour["start"]), hour["coverage"]) == (START, 0.5)


@pytest.mark.parametrize("step", [HOUR, MINUTE])
def test_weather_does_not_widen_the_band(tmp_path, step):
    dni = np.random.default_rng(0).choice([100.0, 900.0], 72).repeat(HOUR // step)
    made = recorded(tmp_path, plant(interval="1h"), rows_of(*weather(step=step, level=0.85, dni=dni)))
    result = accept("energy", made, "--json").json()
    assert result["energy"]["u95"] / result["energy"]["value"] == pytest.approx(0.0422, abs=1e-4)
    assert result["verdict"]["outcome"] == "fail"


def test_noise_is_in_the_band(tmp_path):
    noisy = example_rows(120, flow=1200 + np.random.default_rng(0).normal(0, 12, 720))
    energy = accept("energy", recorded(tmp_path, example_plant(), noisy), "--json").json()["energy"]
    assert energy["random"] / energy["value"] == pytest.approx(0.01 / 720**0.5, rel=0.15)


def test_the_limit_on_uncertainty_binds_the_energy_test(tmp_path):
    made = recorded(tmp_path, plant(), rows_of(*weather(level=1)))
    for plan, lacks in (
        ({"power": {"max_uncertainty": "4%"}}, ["the energy's U95 is 4.22 %; the plan allows 4 %"]),
        ({"power": {"max_uncertainty": "4%"}, "energy": {"max_uncertainty": "5%"}}, []),
    ):
        made.plant.write_text(plant(**plan))
        assert accept("energy", made, "--json").json()["lacks"] == lacks


@pytest.mark.parametrize("basis", ["net", "delivered"])
def test_a_sunless_day_leaves_no_stated_uncertainty_unstated(tmp_path, basis):
    times, step, columns = weather()
    for tag, value in (("dni", 3), ("flow", 0), ("t_out", np.nan)):
        columns[tag][hours(times, 24, 48)] = value
    made = recorded(tmp_path, plant(energy={"basis": basis}), rows_of(times, step, columns))
    result = accept("energy", made, "--json").json()
    assert (result["energy"]["unstated"], result["model"]["unstated"]) == ([], [])
