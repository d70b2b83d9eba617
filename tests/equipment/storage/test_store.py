"""Expected values are plain arithmetic, for 1,800 J/(kg K) and 2,000 kg/m3: a kg holds 0.1 kWh at 200 K."""

import math

import numpy as np
import pytest
from pytest import approx

from daq.core.times import HOUR, MINUTE, parse_time
from tests.support.plants import mistakes_in, plant_text, readings, run, run_any_way
from tests.support.recordings import recorded

FLUID = "fluids: {salt: {cp: [1800], density: [2000], range: [240, 600], freezing_point: 240}}\n"
BY_MASS = (
    "hot: {mass: hot, temperature: t_hot, heel: 1e5, low: 5e4}, cold: {mass: cold, temperature: t_cold, heel: 1e5}"
)
METERS = ", charge: q_in, discharge: q_out"
MIDNIGHT = parse_time("2024-06-01T00:00:00+02:00")


def store(keys=BY_MASS, **points):
    system = f"systems: {{s: {{kind: storage, fluid: salt, reference: 300, {keys}}}}}"
    usual = {"hot": "t", "cold": "t", "t_hot": "degC", "t_cold": "degC", "q_in": "kW", "q_out": "kW"}
    return plant_text(FLUID + system, **usual | points)


def test_two_tanks_by_mass():
    found = run(store(BY_MASS + ", full_load: 10000"), readings(hot=400, cold=800, t_hot=500, t_cold=310))
    assert found["s.stored"] == approx(40_000 + 4_000)
    assert (found["s.usable"], found["s.hours_left"], found["s.state_of_charge"]) == approx((30_000, 3, 0.3))


@pytest.mark.parametrize(("unit", "level", "heel"), [("m", 5, 1), ("mm", 5000, 1), ("%", 50, 10)])
def test_two_tanks_by_level(unit, level, heel):
    tank = f"diameter: 10, height: 10, heel: {heel}"
    keys = f"hot: {{level: hot, temperature: t_hot, {tank}}}, cold: {{level: cold, temperature: t_cold, {tank}}}"
    found = run(store(keys, hot=unit, cold=unit), readings(hot=level, cold=level, t_hot=500, t_cold=300))
    per_metre = 25 * math.pi * 2000 * 0.1
    assert (found["s.stored"], found["s.usable"]) == approx((5 * per_metre, 4 * per_metre))


def test_a_stratified_tanks_layers_reach_halfway_to_the_next_sensor():
    keys = "tank: {volume: 100, temperatures: [t_cold, 400, t_hot], heights: [1, 3, 9], height: 10, charged: 500}"
    found = run(store(keys), readings(t_hot=500, t_cold=300))
    assert found["s.stored"] == approx(40 * 2000 * 0.05 + 40 * 2000 * 0.1)
    assert found["s.state_of_charge"] == approx(0.6)


@pytest.mark.parametrize("role", ["stored", "usable", "hours_left", "state_of_charge"])
def test_a_dead_or_absurd_sensor_makes_the_contents_bad(role):
    rows = readings(hot=[400, -1, None, -300, 400], cold=800, t_hot=[500, 500, 500, 500, 3000], t_cold=300)
    found = run(store(BY_MASS + ", full_load: 1e4, capacity: 6e4"), rows)
    assert found.levels(f"s.{role}") == ["good", "good", "bad", "bad", "bad"]


def test_a_broken_cold_gauge_is_no_full_store_and_leaves_the_hot_tanks_heat_known():
    found = run(store(), readings(hot=400, cold=[-300, None], t_hot=500, t_cold=300))
    assert (found.levels("s.state_of_charge"), found.levels("s.usable")) == (["bad", "bad"], ["good", "good"])


def test_a_store_is_neither_less_than_empty_nor_far_more_than_full():
    keys = BY_MASS + ", full_load: 1e4, capacity: 6e4"
    found = run(store(keys), readings(hot=[400, 3276], cold=800, t_hot=[280, 500], t_cold=300))
    assert (found["s.hours_left"][0], found.engine.infos["s.hours_left"].unit) == (0, "h")
    assert found.levels("s.state_of_charge") == ["good", "uncertain"]


def test_without_meters_the_flows_follow_from_the_contents_however_the_rows_are_cut():
    hot = 400 + np.concatenate([np.arange(60), 59 - 2 * np.arange(60)])
    found = run_any_way(store(), readings(every=MINUTE, hot=hot, cold=1200 - hot, t_hot=500, t_cold=300))
    assert (found["s.charge"][50], found["s.discharge"][50]) == approx((6000, 0))
    assert (found["s.charge"][-1], found["s.discharge"][-1]) == approx((0, 12_000))


def test_a_new_reference_is_no_charge():
    rows = readings(every=MINUTE, hot=[400] * 4, cold=800, t_hot=500, t_cold=300)
    before = run(store(), rows.rows(0, 2)).engine
    after = run(store().replace("reference: 300", "reference: 280"), rows.rows(0, 0)).engine
    after.restore(before.save())
    assert np.nanmax(np.abs(after.step(rows.rows(2, 4))[0].column("s.change")[0])) == 0


def test_freeze_and_level_alarms():
    rows = readings(every=MINUTE, hot=[400, 400, 40, 40], cold=800, t_hot=500, t_cold=[300, 259, 259, 259])
    raised = {event.subject for event in run(store(), rows).events if event.details.get("state") == "unacknowledged"}
    assert {name for name in raised if name.startswith("s.")} == {"s.freeze.cold", "s.hot.low"}


def two_days(folder, meter_error):
    """Each day: 10 MW in for 6 h, idle for 6 h, 10 MW out for 6 h. The cold tank cools by 100 kW throughout."""
    hour = (np.arange(2 * 288 + 1) - 0.5) / 12 % 24
    into, out = 1e4 * ((hour > 6) & (hour < 12)), 1e4 * ((hour > 18) & (np.arange(len(hour)) > 0))
    hot = 200 + np.cumsum(into - out) / 12 / 0.1 / 1e3
    cold = 5000 - hot
    t_cold = 300 - np.arange(len(hour)) / 12 * 100 * 3600 / 1.8 / (cold * 1e3)
    second_day = np.arange(len(hour)) > 288
    columns = {"hot": hot, "cold": cold, "t_hot": 500, "t_cold": t_cold, "q_in": into * (1 + meter_error * second_day)}
    return recorded(
        folder,
        store(BY_MASS + METERS + ", capacity: 60000"),
        readings(start=MIDNIGHT, every=HOUR // 12, q_out=out, **columns),
    )


def test_a_sound_store_closes_its_balance(tmp_path):
    found = two_days(tmp_path, 0).report("storage", "--from", "2024-06-01", "--to", "2024-06-03", "--json").json()
    assert (found["charge_kwh"], found["discharge_kwh"], found["loss_kwh"]) == approx(
        (120_000, 120_000, 4800), rel=1e-3
    )
    assert found["round_trip_efficiency"] == approx(120 / 124.8, rel=1e-3)
    assert (found["standing_loss_kw"], found["findings"]) == (approx(100, rel=0.01), [])


def test_a_meter_that_reads_high_is_a_finding_of_its_day_in_every_report(tmp_path):
    made = two_days(tmp_path, 0.1)
    (finding,) = made.report("storage", "--json").json()["findings"]
    assert (finding["day"], finding["unaccounted_kwh"]) == ("2024-06-02", approx(8400, rel=1e-3))
    assert "does not close on 2024-06-02" in made.report("monthly", "--month", "2024-06").out
    assert "does not close" in made.report("daily", "--day", "2024-06-02").out
    assert "does not close" not in made.report("daily", "--day", "2024-06-01").out


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("hot: {mass: hot, temperature: t_hot}", "give 'hot' and 'cold'"),
        (BY_MASS + ", charge: q_in", "give both 'charge' and 'discharge'"),
        (BY_MASS.replace("mass: hot", "level: hot"), "needs the tank's 'diameter'"),
        (BY_MASS.replace("mass: hot", "mass: t_hot"), "wrong unit"),
        ("tank: {volume: 9, temperatures: [t_cold, t_hot], heights: [2, 1], height: 3}", "2 rising values"),
    ],
)
def test_mistakes_are_named(keys, message):
    assert message in mistakes_in(store(keys))[0]
