"""100 m2 of collectors from 11:00 to 13:00 UTC, with the fluid 50 K above the air. The estimates are worked by hand."""

import json

import numpy as np
import pytest

from daq.core.times import MINUTE, parse_time
from daq.engine.engine import Engine
from daq.history import HistoryWriter
from daq.methods.iso24194.analysis.collector import Collector
from daq.methods.iso24194.settings import CollectorSettings
from daq.runtime.plants import load_plant
from daq.runtime.replay import replay
from tests.support.commands import daq
from tests.support.plants import mistakes_in, plant_text, readings

MINUTES = np.arange(1, 121)
FIRST = MINUTES <= 60
UNITS = {"flow": "kg/s", "t_in": "degC", "t_out": "degC", "air": "degC", "wind": "m/s", "shade": ""}
UNITS |= dict.fromkeys(("g", "gb"), "W/m2")
STEADY = {"flow": 0.625, "t_in": 60, "t_out": 80, "air": 20, "wind": 2, "shade": 0, "g": 1000, "gb": 800}
"""500 W/m2."""
SHEET = {"eta0b": 0.8, "kb": [1] * 9, "kd": 0.9, "a1": 3, "a2": 0.01, "a5": 7200, "a8": 1e-6}
SYSTEM = {"kind": "flat-plate", "aperture": 100, "tilt": 30, "fluid": "plain", "irradiance": "g", "flow": "flow"}
SYSTEM |= {"inlet": "t_in", "outlet": "t_out", "ambient": "air", "wind": "wind"}


def text(system=(), uncertainty=(), **keys):
    def given(entry):
        return {key: value for key, value in entry.items() if value is not None}

    settings = given({"collector": SHEET, "beam": "gb", "shadowed": "shade"} | keys)
    sections = {"scan": "1min", "fluids": {"plain": {"cp": 4000}}, "systems": {"field": given(SYSTEM | dict(system))}}
    sections |= {"acceptance": {"iso24194": settings}, "uncertainty": dict(uncertainty)}
    return plant_text("".join(f"{key}: {json.dumps(value)}\n" for key, value in sections.items()), **UNITS)


@pytest.fixture
def checked(tmp_path):
    def run(*words, columns=(), start="2024-06-21T11:00Z", every=1, **keys):
        path = tmp_path / "plant.yaml"
        path.write_text(text(**keys))
        plant = load_plant(path)
        raw = readings(times=parse_time(start) + MINUTES * every * MINUTE, every=MINUTE, **STEADY | dict(columns))
        with HistoryWriter(tmp_path, plant.settings.history) as writer:
            replay(Engine(plant), [(raw.select(tuple(point.tag for point in plant.points)), [])], writer)
        outcome = daq("accept", "iso24194", path, "--data", tmp_path, "--json", *words)
        return json.loads(outcome.out) | {"status": outcome.status}

    return run


@pytest.mark.parametrize(
    ("formula", "estimate", "status"),
    [(1, 788 - 150 - 25, 1), (2, 640 + 144 - 150 - 25, 1), (3, 640 - 150 - 6.25, 0)],
)
def test_each_formula_and_the_exit_status(checked, formula, estimate, status):
    result = checked("--formula", formula)
    assert (result["measured"], result["estimated"]) == pytest.approx((500, estimate))
    assert (result["status"], result["verdict"]["outcome"]) == (status, "fail" if status else "pass")


def test_the_safety_factor_is_rounded_and_decides(checked):
    # 500 / 609 is 0.821, and the product 0.8245 would fail it.
    result = checked(safety={"pipes": 0.97, "uncertainty": 0.85, "other": 1})
    assert (result["safety_factor"], result["status"]) == (0.82, 0)


def test_warming_takes_heat(checked):
    warmer = 4 * (MINUTES - 0.5) / 60
    result = checked(columns={"t_in": 60 + warmer, "t_out": 80 + warmer, "air": 20 + warmer})
    assert result["estimated"] == pytest.approx(609 - 7200 * 4 / 3600, abs=0.1)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("irradiance", {"gb": np.where(FIRST, 599, 601)}),
        ("ambient", {"air": np.where(FIRST, 4.9, 5.1)}),
        ("wind", {"wind": np.where(FIRST, 10.1, 9.9)}),
        ("shading", {"shade": MINUTES == 60}),
        ("warming", {"t_in": 60 + 11 * np.minimum(MINUTES / 60, 1)}),
        ("data", {"air": np.where((MINUTES > 53) & (MINUTES <= 66), np.nan, 20)}),
    ],
)
def test_each_filter_rejects_the_first_hour_only(checked, name, columns):
    result = checked(columns=columns)
    assert {key: count for key, count in result["rejected"].items() if count} == {name: 1}
    assert [interval["end"] for interval in result["intervals"]] == ["2024-06-21T15:00:00+02:00"]


@pytest.mark.parametrize("system", [{"tracking": "1 - shade / 10"}, {"limited": "shade > 0"}])
def test_an_hour_with_defocused_collectors_is_not_judged(checked, system):
    result = checked(columns={"shade": MINUTES == 30}, system=system, shadowed=None)
    assert (result["rejected"]["tracking"], len(result["intervals"])) == (1, 1)


def test_an_hour_with_more_heat_than_light_is_not_judged(checked):
    result = checked(columns={"flow": np.where(FIRST, 2, 0.625)})
    assert (result["rejected"]["balance"], result["measured"]) == (1, pytest.approx(500))
    assert "contradicts the light" in result["notes"][0]


def test_too_few_records_give_no_verdict(checked):
    result = checked(every=10)
    assert (result["status"], result["verdict"]["outcome"], result["ratio"]) == (1, "not enough data", None)


def test_a_grazing_sun_is_rejected(checked):
    assert checked(system={"tilt": 80, "azimuth": 0})["rejected"]["incidence"] == 2


def test_a_filter_without_a_sensor_is_unchecked(checked):
    assert checked(system={"wind": None}, shadowed=None)["unchecked"] == ["wind", "shading"]


@pytest.mark.parametrize(("spacing", "count"), [(3.4, 0), (3.7, 2)])
def test_rows_shade_each_other_in_winter(checked, spacing, count):
    # At noon the sun is 29.5 degrees up, so 2 m at 30 degrees need 2 cos 30 + 2 sin 30 / tan 29.5 = 3.5 m.
    result = checked(start="2024-12-21T11:00Z", shadowed=None, rows={"spacing": spacing, "width": 2})
    assert len(result["intervals"]) == count


def test_the_extended_mode_takes_the_steadiest_hour(checked):
    flow = np.where((MINUTES > 25) & (MINUTES <= 85), 0.625, 0.5 + 0.1 * (MINUTES % 2))
    (interval,) = checked(columns={"flow": flow}, mode="extended")["intervals"]
    assert (interval["start"], interval["measured"]) == ("2024-06-21T13:25:00+02:00", pytest.approx(500))


def test_the_uncertainty_follows_each_sensor_into_measurement_and_estimate(checked):
    result = checked("--formula", 1, uncertainty={"flow": "1%", "g": "2%", "t_out": 0.2})
    ratio = 500 / 613
    # A warmer outlet adds 25 W/m2 per K to the measurement, and takes half of a1 + 2 a2 dT from the estimate.
    amounts = {"flow": 0.01 * ratio, "g": 0.02 * 788 / 613 * ratio, "t_out": 0.2 * (25 + ratio * 2) / 613}
    assert {item["source"]: item["amount"] for item in result["budget"]} == pytest.approx(
        amounts | {"scatter": 0}, rel=1e-3, abs=1e-6
    )
    assert result["ratio"]["u95"] == pytest.approx(2 * np.hypot.reduce(list(amounts.values())), rel=1e-3)
    assert result["unstated"] == ["air", "field.cp", "t_in"]


def test_kd_and_eta0b_follow_from_a_steady_state_data_sheet():
    cosines = np.cos(np.radians(np.arange(10, 91, 10))).round(6).tolist()
    collector = Collector(CollectorSettings(eta0hem=0.72, kb=cosines, a1=3, a5=7000), 1)
    assert (collector.kd, collector.eta0b) == pytest.approx((2 / 3, 0.72 / 0.95), abs=0.002)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"beam": "air"}, "wrong unit"),
        ({"shadowed": "shadow"}, "unknown tag 'shadow'"),
        ({"beam": None, "formula": 3}, "formula 3 needs 'beam'"),
        ({"system": {"ambient": None}}, "needs 'ambient' on the system"),
        ({"system": {"tilt": None}}, "with 'tilt', 'axis' or 'two_axis'"),
        ({"rotation": "shade"}, "turn about one axis"),
        ({"collector": SHEET | {"a5": 7.2}}, "write 7200"),
        ({"collector": SHEET | {"kb": [1, 0.9]}}, "give nine values"),
        ({"collector": SHEET | {"eta0hem": 0.7}}, "give one of"),
        ({"interval": "50min"}, "divide a day"),
    ],
)
def test_mistakes_are_found_at_load(keys, message):
    (mistake,) = mistakes_in(text(**keys))
    assert message in mistake


def test_a_fresnel_field_has_the_data_sheets_modifiers_on_the_beam_in_its_plane(checked):
    # Around noon at the solstice, the sun's height at 37.09 degrees north has a mean sine of 0.9624.
    system = {"kind": "fresnel", "tilt": None, "irradiance": None, "dni": "gb", "transversal": [0.9] * 10}
    result = checked(system=system, beam=None)
    assert (result["formula"], result["estimated"]) == (3, pytest.approx(0.9624 * 640 - 156.25, abs=1))
    # Along a north-south axis the sun is 13.4 degrees from the vertical on average.
    sheet = SHEET | {"kb_along": [0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0]}
    result = checked("--from", "2024-06-22", system=system, beam=None, collector=sheet, start="2024-06-22T11:00Z")
    assert result["estimated"] == pytest.approx(0.866 * 0.9624 * 640 - 156.25, abs=1)


def test_a_trough_takes_formula_3_and_its_beam_from_the_dni(checked):
    # An east-west axis faces the sun at noon. In the hour before and after, the cosine is still above 0.95.
    system = {"kind": "trough", "tilt": None, "irradiance": None, "axis": "east-west", "dni": "gb"}
    result = checked(system=system, beam=None)
    assert result["formula"] == 3
    assert 0.95 * 640 - 156.25 < result["estimated"] < 640 - 156.25
