"""The figures of the first tests are those of NREL/SR-5500-48895, section 6, with its arithmetic corrected."""

import math

import numpy as np
import pytest
import seuif97
from pytest import approx

from daq.analysis.uncertainty.measured import SystemUncertainty
from daq.analysis.uncertainty.planned import OperatingPoint, planned
from daq.core.errors import InputError, NotFound
from daq.core.quality import HELD
from daq.core.times import SECOND
from tests.support.plants import NOON, engine_for, mistakes_in, readings, run, run_any_way
from tests.support.systems import DESIGN, DESIGN_POWER, field_plant

GUIDELINE = {"flow": "1%", "t_in": 1.0, "t_out": 1.0, "dni": 12.5, "field.cp": "1.25%"}
POINT = OperatingPoint(mass_flow=1200, inlet=290, outlet=393, dni=950)
PER_KELVIN = 1200 * 2.48


def plant(uncertainty, points=None, signals=None, **keys):
    return field_plant(points, {"uncertainty": uncertainty, "signals": signals or {}}, **keys)


def live(text, tag="field.power_u95", **values):
    return run(text, readings(**(DESIGN | values)))[tag][0]


def measure(text, block, name="field"):
    done = run(text, block)
    uncertainty = SystemUncertainty(done.engine, name)
    return uncertainty.over(done.block.select(uncertainty.tags))


def amounts(estimate):
    return {item.source: item.amount for item in estimate.budget}


def test_the_pre_test_budget_of_the_guideline():
    scatter = {"mass_flow": (3.5, 180), "cp": (7, 30), "outlet": (1.2, 180), "inlet": (1.1, 180), "dni": (11.2, 180)}
    plan = planned(engine_for(plant(GUIDELINE)), "field", POINT, scatter)
    power, efficiency = plan.power, plan.efficiency
    assert (power.value, power.systematic, power.random) == approx((DESIGN_POWER, 6464.5, 399.7), abs=0.06)
    assert power.u95 == approx(12_954, abs=0.5)
    assert (efficiency.value, efficiency.u95) == approx((0.7592, 0.0378), abs=5e-5)
    assert efficiency.systematic == approx(0.01887, abs=5e-6)
    assert power.budget[0].source == "field.cp"
    assert sum(map(power.share, power.budget)) == approx(1)
    assert power.u95_if("field.cp", 0) == approx(2 * math.sqrt(6464.5**2 + 399.7**2 - 3831.6**2), abs=1)
    assert (power.unstated, efficiency.unstated) == ((), ("field.area",))


def test_live_tags_hold_twice_the_systematic_uncertainty():
    noise = np.random.default_rng(1).normal(size=100)
    done = run_any_way(plant(GUIDELINE, kind="tower"), readings(**DESIGN | {"t_out": np.append(393, 393 + noise)}))
    assert done["field.power_u95"][0] == approx(2 * 6464.5, abs=0.2)
    assert done["field.efficiency_u95"][0] == approx(2 * 0.01887, abs=1e-5)
    assert done.levels("field.power_u95")[0] == done.levels("field.efficiency_u95")[0] == "good"


def test_a_plant_that_states_nothing_has_no_such_tags():
    assert not [tag for tag in engine_for(field_plant()).tags if "u95" in tag]


def test_an_input_without_a_statement_is_reported():
    text = plant({"flow": "1%"})
    done = run(text, readings(**DESIGN))
    assert done.reasons("field.power_u95") == ["incomplete"]
    assert "none is stated for field.cp, t_in, t_out" in done.engine.infos["field.power_u95"].description
    assert planned(done.engine, "field", POINT).power.unstated == ("field.cp", "t_in", "t_out")
    assert run(plant({"dni": 10}), readings(**DESIGN)).levels("field.power_u95") == ["bad"]


def test_a_number_in_the_place_of_a_sensor_is_not_taken_as_exact():
    assert "field.inlet" in planned(engine_for(plant(GUIDELINE, inlet=290)), "field", POINT).power.unstated


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"flwo": "1%"}, "unknown tag 'flwo'; did you mean 'flow'?"),
        ({"field.viscosity": "1%"}, "unknown tag 'field.viscosity'"),
        ({"x_*": 1}, "no tag fits 'x_*'"),
        ({"flow": -1}, "must not be negative"),
        ({"flow": {"calibration": "a", "independent": 1}}, "'calibration' needs 'shared'"),
        ({"flow": {"sharde": 1}}, "did you mean 'shared'?"),
    ],
)
def test_mistakes(entry, message):
    (found,) = mistakes_in(plant(entry))
    assert message in found


def test_a_volume_flow_adds_density_and_its_temperature():
    text = plant({"flow": "1%", "t_in": 1, "field.density": 8.1, "field.cp": 31}, {"flow": "m3/s"})
    assert amounts(planned(engine_for(text), "field", POINT).power) == approx(
        {
            "flow": 0.01 * DESIGN_POWER,
            "field.density": 0.01 * DESIGN_POWER,
            "field.cp": 0.0125 * DESIGN_POWER,
            "t_in": PER_KELVIN + DESIGN_POWER / 810,
        }
    )


def test_a_shared_calibration_error_cancels_in_the_rise():
    assert live(plant({"t_*": {"shared": 1.0, "independent": 0.1}})) == approx(2 * 0.1 * math.sqrt(2) * PER_KELVIN)
    bath = {"t_in": {"shared": 1.0, "calibration": "bath"}, "t_out": {"shared": 1.5, "calibration": "bath"}}
    assert live(plant(bath)) == approx(2 * 0.5 * PER_KELVIN)
    assert live(plant({"t_*": 1.0, "t_in": 0})) == approx(2 * PER_KELVIN)


def test_a_differential_sensor_takes_the_inlets_error_out_of_the_rise():
    text = plant({"t_in": 1.0, "dt": 0.05}, {"dt": "delta_K"}, outlet=None, rise="dt")
    assert live(text, dt=103) == approx(2 * 0.05 * PER_KELVIN, rel=1e-5)


@pytest.mark.parametrize(
    "signal", [{"select": "mean", "of": ["a", "b"]}, {"formula": "mean(a, b)"}, {"formula": "median(a, b)"}]
)
@pytest.mark.parametrize(("stated", "kelvin"), [(1.0, 1.0), ({"independent": 1.0}, math.sqrt(0.5))])
def test_only_sensors_calibrated_apart_reduce_b(signal, stated, kelvin):
    text = plant({"a": stated, "b": stated}, {"a": "degC", "b": "degC"}, {"hot": signal}, outlet="hot")
    assert live(text, a=392.5, b=393.5) == approx(2 * kelvin * PER_KELVIN)
    assert planned(engine_for(text), "field", POINT).power.systematic == approx(kelvin * PER_KELVIN)


def test_the_sensor_in_use_is_the_one_that_counts():
    signals = {"hot": {"select": "first", "of": ["a", "b"]}}
    text = plant({"a": "0.1%", "b": 2.0}, {"a": "degC", "b": "degC"}, signals, outlet="hot")
    done = run_any_way(text, readings(**DESIGN, a=[393, None], b=393))
    assert done["field.power_u95"] == approx(2 * PER_KELVIN * np.array([0.393, 2.0]))


def test_a_statement_for_a_signal_replaces_those_for_its_sensors():
    signals = {"hot": {"select": "mean", "of": ["a", "b"]}}
    text = plant({"a": 5, "hot": 0.5}, {"a": "degC", "b": "degC"}, signals, outlet="hot")
    assert live(text, a=393, b=393) == approx(PER_KELVIN)


def test_errors_pass_through_formulas():
    points = {"a": "kg/s", "b": "kg/s", "dp": "", "on": ""}
    summed = plant({"a": "1%", "b": "2%"}, points, flow="a + mean(b, 1min)")
    assert live(summed, a=800, b=400) == approx(2 * DESIGN_POWER / 1200 * math.hypot(8, 8))
    orifice = plant({"dp": "2%"}, points, {"m": {"formula": "if(on, 432 * sqrt(dp), 0)", "unit": "t/h"}}, flow="m")
    assert live(orifice, dp=100, on=1) == approx(2 * 0.01 * DESIGN_POWER, rel=1e-5)
    with pytest.raises(InputError, match=r"assume a value for .*dp"):
        planned(engine_for(orifice), "field", POINT)
    point = OperatingPoint(1200, 290, 393, tags={"dp": 100, "on": 1})
    plan = planned(engine_for(orifice), "field", point)
    assert (plan.power.systematic, plan.efficiency) == (approx(0.01 * DESIGN_POWER, rel=1e-5), None)
    assert "on" not in plan.power.unstated


def loops(count):
    points = {f"{name}{n}": unit for n in range(1, count + 1) for name, unit in (("f", "kg/s"), ("o", "degC"))}
    stated = {"field.l*.flow": "2%", "o*": 1.0, "t_in": 1.0, "field.cp": "1%", "field.area": 4250, "dni": 0}
    entry = {"l$(n)": {"repeat": count, "flow": "f$(n)", "outlet": "o$(n)"}}
    values = {tag: 1200 / count if tag[0] == "f" else 393 for tag in points}
    return plant(stated, points, flow=None, outlet=None, loops=entry, kind="trough"), values


def test_over_loops_their_own_sensors_average_out_but_not_what_they_share():
    text, values = loops(16)
    expected = math.hypot(0.02 * DESIGN_POWER / 4, PER_KELVIN / 4, PER_KELVIN, 0.01 * DESIGN_POWER)
    done = run_any_way(text, readings(**DESIGN | values | {"o3": [393, None]}))
    assert done["field.power_u95"][0] == approx(2 * expected)
    relative = done["field.efficiency_u95"][0] / done["field.efficiency"][0]
    assert relative == approx(2 * math.hypot(expected / DESIGN_POWER, 0.01))
    assert done.levels("field.power_u95") == ["good", "uncertain"]
    assert done["field.power_u95"][1] > done["field.power_u95"][0]
    assert planned(done.engine, "field", POINT).power.systematic == approx(expected)
    one = measure(text, readings(**DESIGN | values), "field.l1").power
    assert one.systematic == approx(math.hypot(0.02 * DESIGN_POWER, PER_KELVIN, PER_KELVIN, 0.01 * DESIGN_POWER) / 16)


def test_more_loops_add_no_operations():
    assert len(engine_for(loops(40)[0]).ops(object)) == len(engine_for(loops(4)[0]).ops(object))


def test_steam_takes_its_sensitivities_from_if97():
    text = plant({"t_out": 2, "p": "1%", "t_in": 0, "flow": 0}, {"p": "bar"}, fluid="steam", pressure="p")
    point = OperatingPoint(30, 180, 480, inlet_pressure=100, outlet_pressure=100)
    found = amounts(planned(engine_for(text), "field", point).power)
    per_bar = [seuif97.pt(10.05, t, 4) - seuif97.pt(9.95, t, 4) for t in (180, 480)]
    assert found == approx({"t_out": 30 * 2 * seuif97.pt(10, 480, 8), "p": 30 * abs(per_bar[1] - per_bar[0])}, rel=1e-4)


def test_a_tower_adds_reflectivity_and_field_factor():
    stated = {"clean": "1%", "field.field_factor": "3%", "dni": "2%"}
    text = plant(stated, {"clean": "%"}, kind="tower", reflectivity="clean", field_factor=0.7)
    point = OperatingPoint(600, 290, 393, dni=950, reflectivity=0.9)
    efficiency = planned(engine_for(text), "field", point).efficiency
    assert efficiency.value == approx(DESIGN_POWER / 2 / (950 * 425 * 0.9 * 0.7))
    assert efficiency.systematic / efficiency.value == approx(math.hypot(0.01, 0.03, 0.02))


def test_a_run_has_the_scatter_of_its_ten_second_averages():
    noise = np.random.default_rng(2).normal(size=180)
    flow = np.repeat(1200 + 3.5 * noise, 10)
    found = measure(plant(GUIDELINE, kind="tower"), readings(start=NOON + SECOND, **DESIGN | {"flow": flow}))
    assert (found.samples, found.seconds) == (180, 1800)
    assert found.power.value == approx(flow.mean() * 2.48 * 103)
    assert found.power.random == approx(3.5 * noise.std(ddof=1) / math.sqrt(180) * 2.48 * 103)
    assert found.power.systematic == approx(6464.5, rel=1e-3)
    assert found.efficiency.systematic == approx(0.01887, rel=1e-3)
    assert (found.energy.value, found.energy.u95) == approx((found.power.value / 2, found.power.u95 / 2))


def test_held_readings_do_not_count_in_n():
    flow = np.repeat(1200 + np.random.default_rng(3).normal(size=30), 6)
    held = {"flow": np.where(np.arange(180) % 6, HELD, 0)}
    text = plant(GUIDELINE, {"flow": "unit: kg/s, stale: 2min"})
    found = measure(text, readings(every=10 * SECOND, quality=held, **DESIGN | {"flow": flow}))
    assert found.samples == 30
    assert found.power.random == approx(flow.std(ddof=1) / math.sqrt(30) * 2.48 * 103)


def test_systematic_errors_do_not_average_away_over_days():
    hours = np.arange(3 * 24 * 12) / 12
    shape = np.maximum(np.cos(hours * np.pi / 12) - 0.3, 0) / 0.7
    block = readings(every=300 * SECOND, dni=950 * shape, flow=1200 * shape, t_in=290, t_out=393)
    done = run(plant(GUIDELINE), block)
    uncertainty = SystemUncertainty(done.engine, "field")
    found = uncertainty.over(done.block)
    assert found.energy.value == approx(done["field.energy_total"][-1])
    assert found.energy.systematic / found.energy.value == approx(6464.5 / DESIGN_POWER, rel=1e-4)
    in_parts = uncertainty.over([done.block.rows(0, 100), done.block.rows(100, None)])
    assert (in_parts.efficiency.value, in_parts.efficiency.u95) == approx(
        (found.efficiency.value, found.efficiency.u95)
    )


def test_rows_that_give_no_result():
    text = plant(GUIDELINE)
    assert measure(text, readings(**DESIGN | {"flow": [None, None]})).power is None
    found = measure(text, readings(**DESIGN | {"dni": [None]}))
    assert (found.power.value, found.efficiency, found.power.unstated) == (approx(DESIGN_POWER), None, ("scatter",))
    with pytest.raises(NotFound, match="did you mean 'field'"):
        SystemUncertainty(engine_for(text), "feild")


@pytest.mark.parametrize(("fluid", "cold", "hot"), [("therminol-vp1", 293, 391), ("solar-salt", 290, 565)])
def test_against_monte_carlo(fluid, cold, hot):
    """Each row of the simulation is a plant whose instruments have errors drawn from the stated uncertainties."""
    stated = {"flow": "1%", "t_*": {"shared": 0.8, "independent": 0.5}, "a": 12, "b": 12}
    points, signals = {"flow": "m3/s", "a": "W/m2", "b": "W/m2"}, {"beam": {"select": "mean", "of": ["a", "b"]}}
    text = plant(stated, points, signals, kind="tower", fluid=fluid, dni="beam")
    flow, bath, inlet, outlet, dni = np.random.default_rng(4).normal(size=(5, 20_000))
    drawn = {"flow": 1 + 0.01 * flow, "t_in": cold + 0.8 * bath + 0.5 * inlet, "t_out": hot + 0.8 * bath + 0.5 * outlet}
    simulated = run(text, readings(every=SECOND // 10, a=950 + 12 * dni, b=950 + 12 * dni, **drawn))
    true = run(text, readings(flow=1, t_in=cold, t_out=hot, a=950, b=950))
    for tag in ("field.power", "field.efficiency"):
        u95 = true[f"{tag}_u95"][0]
        assert 2 * simulated[tag].std() == approx(u95, rel=0.015)
        assert np.mean(np.abs(simulated[tag] - true[tag][0]) < u95) == approx(0.954, abs=0.005)


def test_rescaled_panel_flows_carry_the_error_of_the_total():
    signals = {"total": {"formula": "flow", "rescale": ["a", "b"]}}
    panels = {name: {"flow": f"total.{name}", "outlet": "t_out"} for name in "ab"}
    text = plant({"flow": "1%"}, {"a": "kg/s", "b": "kg/s"}, signals, kind="tower", flow=None, panels=panels)
    assert live(text, a=500, b=600) == approx(2 * 0.01 * DESIGN_POWER)


def test_the_flow_weighted_outlet_of_loops_averages_their_errors():
    points = {"a": "degC", "b": "degC", "fa": "kg/s", "fb": "kg/s"}
    parts = {name: {"flow": f"f{name}", "outlet": name} for name in "ab"}
    signals = {"mix": {"select": "mean", "of": ["a", "b"], "weights": ["fa", "fb"]}}
    for outlet in (None, "mix"):
        text = plant({"a": 1, "b": 1}, points, signals, outlet=outlet, loops=parts)
        assert live(text, a=393, b=393, fa=300, fb=900) == approx(2 * PER_KELVIN * math.hypot(0.25, 0.75))


@pytest.mark.parametrize("flow", ["if(use_a, a, b)", "if(not use_a, abs(b), a)", "fallback(b, a)", "fallback(a, b)"])
def test_a_dead_sensor_that_is_not_in_use_adds_no_error(flow):
    text = plant(GUIDELINE | {"a": "1%", "b": 30}, {"a": "kg/s", "b": "kg/s", "use_a": ""}, flow=flow)
    rows = readings(**DESIGN | {"a": [1200] * 3, "b": np.nan, "use_a": 1})
    assert run(text, rows)["field.power_u95"][0] == approx(2 * 6464.5, abs=0.2)
    assert set(measure(text, rows).power.unstated) <= {"scatter"}


def test_a_long_formula_stays_valid_with_uncertainties():
    flows = {f"loop_{number:03}_mass_flow_meter": "kg/s" for number in range(300)}
    stated = GUIDELINE | {"loop_*": {"shared": "1%"}}
    text = plant(stated, flows, flow=f"abs({' + '.join(flows)}) * 2")
    assert live(text, **dict.fromkeys(flows, 2)) == approx(2 * 6464.5, abs=0.2)
