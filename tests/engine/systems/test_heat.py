import numpy as np
import pytest
from pytest import approx

from daq.core.times import HOUR
from daq.engine.systems import system_named
from daq.engine.systems.info import SYSTEMS
from tests.support.plants import engine_for, mistakes_in, readings, run, run_any_way
from tests.support.systems import DESIGN, DESIGN_POWER, field_plant


def at(text, **values):
    return run_any_way(text, readings(**DESIGN | values))


@pytest.mark.parametrize(
    ("fluid", "cold", "hot", "kilojoules"),
    [("therminol-vp1", 293, 393, 243.79), ("solar-salt", 290, 565, 417.05), ("plain", 393, 290, -2.48 * 103)],
)
def test_power_is_flow_times_the_integral_of_cp_and_needs_no_dni(fluid, cold, hot, kilojoules):
    done = at(field_plant(fluid=fluid, dni=None), t_in=cold, t_out=hot)
    assert done["field.power"] == approx(1200 * kilojoules, rel=0.002)
    assert done.levels("field.power") == ["good"]
    assert done.reasons("field.efficiency") == ["not-applicable"]


def test_an_overtemperature_is_uncertain_and_only_a_broken_sensor_is_bad():
    done = at(field_plant(fluid="therminol-vp1"), t_out=[399, 420, 560, 3276.7, None])
    assert done.levels("field.power") == ["good", "uncertain", "uncertain", "bad", "bad"]
    assert (np.diff(done["field.power"][:3]) > 0).all()


def test_a_stopped_receiver_has_no_power_whatever_its_temperatures():
    text = field_plant(kind="tower", fluid="solar-salt")
    done = at(text, flow=[0, 0, 0.5, 1200, None], t_out=[0, None, 0, 0, 565])
    assert done["field.power"][:3].tolist() == [0, 0, 0]
    assert done.levels("field.power") == ["good", "good", "good", "bad", "bad"]


@pytest.mark.parametrize(("end", "density"), [(None, 810), ("inlet", 810), ("outlet", 707)])
def test_a_volume_flow_has_the_density_at_its_meter(end, density):
    done = at(field_plant({"flow": "m3/h"}, flow_at=end), flow=[3600, 0], t_in=[290, None], t_out=[393, None])
    assert done["field.mass_flow"] == approx([density, 0])
    assert done["field.power"] == approx([density * 2.48 * 103, 0])


@pytest.mark.parametrize(("absent", "rise"), [("inlet", 103), ("outlet", 103), ("wind", 100)])
def test_a_differential_sensor_sets_the_rise(absent, rise):
    done = at(field_plant({"dt": "delta_K"}, rise="dt", **{absent: None}), dt=rise)
    assert done["field.power"] == approx(1200 * 2.48 * rise)
    assert (done["field.inlet"], done["field.outlet"]) == (290, 393)


def test_steam_by_if97_from_absolute_or_gauge_pressures():
    """IAPWS-IF97, Tables 5 and 15: 975.542 kJ/kg at 500 K and 3 MPa; 2631.495 kJ/kg at 700 K and 30 MPa."""
    text = field_plant({"a": "MPa", "b": "barg"}, fluid="steam", inlet_pressure="a", outlet_pressure="b")
    done = at(text, flow=1, t_in=226.85, t_out=426.85, a=3, b=300 - 0.9546)
    assert done["field.outlet_pressure"] == approx(300, abs=1e-3)
    assert done["field.power"] == approx(2631.495 - 975.542, abs=0.01)


def test_an_oils_power_does_not_hang_on_a_pressure():
    assert at(field_plant({"p": "bar"}, pressure="p"), p=[None])["field.power"] == approx(DESIGN_POWER)


def test_a_signal_may_already_have_the_roles_name():
    text = field_plant(None, {"signals": {"field.outlet": {"formula": "t_out"}}}, outlet="field.outlet")
    assert at(text)["field.power"] == approx(DESIGN_POWER)


def test_such_a_signal_is_still_converted_from_its_own_unit():
    sections = {
        "signals": {"field.reflectivity": {"formula": 90, "unit": "%"}},
        "uncertainty": {"field.reflectivity": 9},
    }
    done = at(field_plant(None, sections, kind="tower", reflectivity="field.reflectivity"))
    assert done["field.incident"] == approx(950 * 425 * 0.9)
    assert done["field.efficiency_u95"] == approx(0.2 * done["field.efficiency"])


def with_loops(count, **keys):
    points = {f"{name}{n}": unit for n in range(1, count + 1) for name, unit in (("f", "kg/s"), ("o", "degC"))}
    loop = {"repeat": count, "flow": "f$(n)", "outlet": "o$(n)"} | keys.pop("loop", {})
    loops = {"loop_$(n)": {key: value for key, value in loop.items() if value}}
    values = {tag: 1200 / count if tag[0] == "f" else 393 for tag in points}
    return field_plant(points, **{"flow": None, "outlet": None, "loops": loops} | keys), values


def test_a_field_is_the_sum_of_its_loops():
    text, _ = with_loops(2)
    done = at(text, f1=[300, 0], f2=[900, 0], o1=380, o2=400)
    assert done["field.loop_1.power"] == approx([300 * 2.48 * 90, 0])
    assert done["field.power"] == approx([2.48 * (300 * 90 + 900 * 110), 0])
    assert done["field.mass_flow"] == approx([1200, 0])
    assert done["field.outlet"] == approx([395, 390])
    assert done["field.loop_1.efficiency"][0] == approx(300 * 2.48 * 90 / (done["field.ani"][0] * 212.5))


def test_a_dead_loop_never_gives_a_low_sum_that_looks_good():
    text, values = with_loops(10)
    done = at(text, **values | {"o1": [393, None, None], "f2": [120, 120, None]})
    assert done["field.power"][:2] == approx(DESIGN_POWER)
    assert done.levels("field.power") == done.levels("field.outlet") == ["good", "uncertain", "bad"]


def test_loops_without_flowmeters_give_their_rise_and_may_give_the_outlet():
    text, _ = with_loops(2, flow="flow", outlet='mean("field.loop_*.outlet")', loop={"flow": None})
    done = at(text, o1=391, o2=395)
    assert (done["field.loop_2.rise"], done["field.power"]) == (105, approx(DESIGN_POWER))
    assert "field.loop_2.power" not in done.block.tags


def test_a_loop_of_unknown_size_has_no_efficiency():
    text, _ = with_loops(2, flow="flow", outlet="t_out")
    assert {"field.loop_1.power", "field.loop_1.efficiency"} & set(engine_for(text).tags) == {"field.loop_1.power"}


def test_loops_are_light_until_more_is_asked_of_them():
    def tags(**keys):
        return {tag.removeprefix("field.loop_1.") for tag in engine_for(with_loops(2, **keys)[0]).tags if "p_1." in tag}

    assert tags() == {"outlet", "rise", "mass_flow", "power", "efficiency"}
    assert {"steady", "efficiency_10min"} < tags(loop={"steady": "guarded", "windows": "10min"})
    used = {"signals": {"x": {"formula": "field.loop_1.energy_today + 0 * field.loop_1.inlet"}}}
    assert tags(sections=used) - tags() == {"energy_today", "inlet"}


def test_subfields_inherit_and_are_described():
    east = {"aperture": 300, "loops": {"a": {"flow": "flow", "outlet": "t_out"}, "b": {"flow": "flow", "outlet": 290}}}
    west = {"aperture": 100, "flow": "flow", "inlet": 300, "outlet": "t_out", "dni": "dni / 2"}
    text = field_plant(aperture=None, flow=None, outlet=None, wind=3, subfields={"east": east, "west": west})
    done = run(text, readings(every=HOUR, **DESIGN))
    assert done["field.energy_total"] == approx(DESIGN_POWER + 1200 * 2.48 * 93)
    assert done["field.west.ani"] == approx(done["field.east.ani"] / 2)
    field, loop = done.engine.facts[SYSTEMS]["field"], system_named(done.engine.facts, "field.east.b")
    assert (field.kind, field.aperture, field.summed, field.fluid.name) == ("trough", 400, True, "plain")
    assert (loop.level, loop.aperture, loop.tags["inlet"], loop.tags["wind"]) == (
        "loop",
        150,
        "field.inlet",
        "field.wind",
    )
    for tag in {tag for part in field.walk() for tag in part.tags.values()}:
        info = done.engine.infos[tag]
        assert info.description
        assert info.compact == (info.unit != "kWh" and not info.flags)


def test_a_towers_panels_are_summed_only_without_a_main_meter():
    panels = {name: {"flow": "flow", "outlet": "t_out"} for name in ("east", "west")}
    assert at(field_plant(kind="tower", panels=panels))["field.power"] == approx(DESIGN_POWER)
    assert at(field_plant(kind="tower", panels=panels, flow=None))["field.power"] == approx(2 * DESIGN_POWER)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"points": {"flow": ""}}, "flow: a flow needs a unit"),
        ({"flow": "dni"}, "flow: wrong unit: 'dni' is irradiance"),
        ({"rise": "t_out"}, "rise: wrong unit"),
        ({"wind": "t_in"}, "wind: wrong unit"),
        ({"tracking": "t_in"}, "tracking: wrong unit"),
        ({"tracking": 90}, "tracking: must lie between 0 and 1"),
        ({"inlet": "t_inn"}, "unknown tag 't_inn'; did you mean 't_in'?"),
        ({"inlet": "field.inlet + 1"}, "a cycle"),
        ({"inlet": "field.outlet - field.rise"}, "a cycle"),
        ({"outlet": None}, "'outlet' is missing"),
        ({"flow": None, "loops": {"a": {"outlet": "t_out"}}}, "each needs a flow, which 'field.a' lacks"),
        ({"aperture": None}, "'aperture' is missing"),
        ({"aperture": -1}, "aperture: must be greater than 0"),
        ({"fluid": "therminol"}, "did you mean 'therminol-vp1'?"),
        ({"fluid": "steam"}, "steam needs 'pressure'"),
        ({"kind": "through"}, "did you mean 'trough'?"),
        ({"axis": "north-suoth"}, "did you mean 'north-south'?"),
        ({"flow": None, "loops": {"a": {"flow": "flow", "aperture": 5}}}, "add up to 5 m2, but this is 425000 m2"),
        ({"kind": "tower", "reflectivity": 93}, "write 0.93 or 93%"),
        ({"kind": "tower", "heliostat_area": 40}, "give either 'heliostats' and 'heliostat_area', or 'aperture'"),
        ({"kind": "tower", "field_factor": {"elevations": [5], "azimuths": [0], "values": []}}, "needs 1 rows of 1"),
        ({"kind": "flat-plate", "tilt": 30, "axis": 0}, "give only one of"),
        ({"kind": "flat-plate", "diffuse": "dni"}, "'diffuse' needs 'dni', and one of 'tilt'"),
        ({"kind": "flat-plate", "axis_tilt": 30}, "'axis_tilt' goes with 'axis'"),
        ({"steady": "line-fti"}, "did you mean 'line-fit'?"),
        ({"steady": {"window": "20s"}}, "the window must hold 5 to 2000 samples, not 2"),
        ({"steady": {"drift": {"inlte": 1}}}, "did you mean 'inlet'?"),
        ({"steady": {"drift": {"inlet": 0}}}, "write off to drop the limit"),
        ({"steady": {"drift": {"inlet": "x"}}}, "expected a number, found 'x'"),
        ({"points": {"flow": "m3/s"}, "sections": {"fluids": {"plain": {"cp": 2480}}}}, "needs a density"),
    ],
)
@pytest.mark.parametrize("stated", [{}, {"t_in": 1}])
def test_each_mistake_is_reported_once(keys, message, stated):
    (found,) = mistakes_in(field_plant(**keys | {"sections": {"uncertainty": stated} | keys.get("sections", {})}))
    assert message in found


@pytest.mark.parametrize(
    ("unit", "formula", "mass_flow"),
    [
        ("kg/s", "(flow + flow) / 2", 1200),
        ("kg/s", "184 * flow", 220_800),
        ("kg/s", "0.5 * flow + flow * 0.25 - 100", 800),
        ("l/s", "flow * 1.02", 1.2 * 1.02 * 810),
        ("l/s", "flow * rho", 1.2 * 800),
    ],
)
def test_a_scaled_flow_keeps_its_kind(unit, formula, mass_flow):
    points, signals = {"flow": unit, "rho": "kg/m3"}, {"signals": {"total": {"formula": formula}}}
    for text in (field_plant(points, flow=formula), field_plant(points, signals, flow="total")):
        assert at(text, rho=800)["field.power"] == approx(mass_flow * 2.48 * 103)


@pytest.mark.parametrize(("unit", "formula"), [("m3/h", "flow * 850"), ("kg/s", "flow / 850"), ("kg/s", "flow * 3600")])
def test_a_factor_that_may_be_a_density_or_a_change_of_unit_needs_a_unit(unit, formula):
    (mistake,) = mistakes_in(field_plant({"flow": unit}, flow=formula))
    assert "a flow needs a unit" in mistake


@pytest.mark.parametrize(("fluid", "outlet"), [("water", 390), ("plain", 3276.7)])
def test_a_temperature_that_the_fluid_cannot_have_is_named_as_the_fault(fluid, outlet):
    done = at(field_plant(fluid=fluid), t_out=[outlet, None])
    assert done.reasons("field.power") == ["out-of-range", "input-missing"]
