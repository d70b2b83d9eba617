import numpy as np
import pytest
from pytest import approx

from daq.core.times import MINUTE, parse_time
from tests.support.plants import mistakes_in, plant_text, readings, run
from tests.support.recordings import recorded

FLUID = "fluids: {oil: {cp: [2000], density: [800], range: [0, 400]}}\n"
METERED = "heat: heat, gross: gross, rated: 10000"


def turbine(keys, more="", **points):
    system = f"systems: {{t: {{kind: power-block, {keys}}}}}\n"
    return plant_text(FLUID + system + more, **{"heat": "MW", "gross": "MW", "net": "MW", "pump": "kW"} | points)


def test_the_heat_is_what_the_fluid_gives_up_and_carries_its_uncertainty():
    keys = "fluid: oil, flow: flow, inlet: 390, outlet: t_out, gross: gross"
    text = turbine(keys, "uncertainty: {flow: 1%}", flow="m3/s", t_out="degC")
    found = run(text, readings(flow=[0.125, 0], t_out=290, gross=[7, 0]))
    assert found["t.heat"] == approx([20_000, 0])
    assert (found["t.efficiency"][0], found["t.efficiency_u95"][0]) == approx((0.35, 0.007), rel=1e-3)
    assert found.reasons("t.efficiency")[1] == "not-applicable"


def test_an_efficiency_that_no_cycle_reaches_is_not_good():
    assert run(turbine(METERED), readings(heat=[30, 3], gross=9)).levels("t.efficiency") == ["good", "uncertain"]


def test_a_generator_that_draws_power_has_no_efficiency():
    assert run(turbine(METERED), readings(heat=3, gross=-0.2)).reasons("t.efficiency") == ["not-applicable"]


def test_more_net_than_gross_is_not_good():
    found = run(turbine(METERED + ", net: net"), readings(heat=30, gross=[10, 9, 0], net=[10.1, 10, 0.05]))
    assert found.levels("t.parasitic") == ["good", "uncertain", "good"]


def test_reports_doubt_an_efficiency_that_no_cycle_reaches(tmp_path, day):
    made = recorded(tmp_path, turbine(METERED, heat="kW"), readings(every=MINUTE, heat=[3000] * 9, gross=9))
    assert all("higher than any steam cycle" in made.report(name).out for name in ("summary", "power-block"))
    assert "higher than" not in day.report("summary", "--by", "hour").out


def test_net_and_own_use_follow_from_each_other():
    rows = readings(heat=30, gross=10, net=9, pump=600)
    assert run(turbine(METERED + ", parasitics: {pump: pump}"), rows)["t.net"] == approx(9400)
    both = run(turbine(METERED + ", net: net, parasitics: {pump: pump}"), rows)
    assert (both["t.parasitic"], both["t.parasitics.other"]) == approx((1000, 400))


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """It warms up on 6 MW from 8 h, generates from 9 h to 17 h with a dip, and has a gap in the data."""
    hour = (np.arange(1440) + 0.5) / 60
    gross = np.select([hour < 9, hour < 13, hour < 17], [0, 10, 5], 0) * (1 + 1e-4 * (np.arange(1440) % 2))
    heat = np.where((hour > 8) & (hour < 9), 6, gross / np.where(hour < 13, 0.4, 0.32))
    dip, gap = (hour > 11) & (hour < 11.1), (hour > 15) & (hour < 15.5)
    gross, heat = (np.where(gap, np.nan, np.where(dip, 0, values)) for values in (gross, heat))
    rows = readings(
        start=parse_time("2024-06-01T00:01+02:00"), every=MINUTE, heat=heat, gross=gross, net=gross - 0.5, pump=200
    )
    return recorded(tmp_path_factory.mktemp("day"), turbine(METERED + ", net: net, parasitics: {pump: pump}"), rows)


def test_neither_a_dip_nor_a_gap_is_a_start(day):
    (start,) = day.report("power-block", "--json").json()["each_start"]
    assert (start["time"], start["warm_up_minutes"]) == ("2024-06-01T09:00:00+02:00", 60)
    assert start["heat_kwh"] == approx(6000, rel=1e-3)


def test_efficiency_against_load(day):
    loads = day.report("power-block", "--json").json()["loads"]
    assert [(round(each["load"], 2), round(each["efficiency"], 3)) for each in loads] == [(0.5, 0.32), (1, 0.4)]


def test_the_summary_says_what_it_lacks(day):
    (row,) = day.report("summary", "--json").json()
    assert (row["gross_kwh"], row["parasitic_pump_kwh"]) == approx((39_000 + 17_500, 4800), rel=1e-3)
    assert (row["starts"], "incident_kwh" in row) == (1, False)
    assert "cover 97.9 %" in day.report("summary").out


def test_a_flow_needs_its_temperatures():
    text = turbine("gross: gross, fluid: oil, flow: flow, inlet: 390", flow="kg/s")
    assert "'outlet' is missing" in mistakes_in(text)[0]
