import numpy as np
import pytest

from daq.core.times import DAY, parse_time
from daq.engine.points.calibration import CALIBRATIONS
from tests.support.plants import mistakes_in, plant_text, readings, run_any_way

OIL = "fluids: {oil: {cp: [2000], density: [1000, -1], range: [0, 400]}}"


def test_platinum_sensors_give_the_values_of_iec_60751():
    text = plant_text(a="convert: pt100", b="unit: kohm, convert: pt1000")
    ohms = np.array([60.2558, 138.5055, 247.0920, 0.2, 1e6])
    result = run_any_way(text, readings(a=ohms, b=ohms / 100))
    for tag in "ab":
        assert result[tag][:3] == pytest.approx([-100, 100, 400], abs=1e-3)
        assert result.reasons(tag)[3:] == ["device-fault"] * 2
    assert (result.engine.infos["a"].unit, result.engine.infos["a"].linear) == ("degC", None)


def test_a_sensors_own_coefficients():
    text = plant_text(t="convert: {kind: pt100, r0: 100.1, a: 3.91e-3, b: -6e-7}")
    ohms = 100.1 * (1 + 3.91e-3 * 300 - 6e-7 * 300**2)
    assert run_any_way(text, readings(t=[ohms]))["t"] == pytest.approx([300])


def test_current_loop_with_namur_levels():
    text = plant_text(t="convert: {kind: 4-20mA, span: [32, 212], unit: degF}")
    result = run_any_way(text, readings(t=[4, 12, 20.5, 3.7, 3.6, 21, 0, None]))
    assert result["t"][:3] == pytest.approx([0, 50, 103.125], abs=1e-9)
    assert result.levels("t") == ["good"] * 3 + ["uncertain"] + ["bad"] * 4
    assert result.reasons("t")[4:] == ["device-fault"] * 3 + ["no-reply"]


def test_thermopile():
    text = plant_text(g="unit: mV, convert: {kind: thermopile, sensitivity: 8.5}")
    assert run_any_way(text, readings(g=[7.65]))["g"] == pytest.approx([900])


def test_flow_from_a_pressure_difference_on_a_current_loop():
    steps = "{kind: 4-20mA, span: [0, 400], unit: mbar}, {kind: dp-flow, rated_dp: 400, rated_flow: 72, unit: t/h"
    result = run_any_way(plant_text(f=f"convert: [{steps}, cutoff: 5%}}]"), readings(f=[20, 8, 4.01, 3.9]))
    assert result["f"] == pytest.approx([20, 10, 0, 0])


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ("unit: kg/s", 0.81),
        ("unit: mbar, convert: {kind: dp-flow, rated_dp: 10, rated_flow: 10, unit: kg/s}", 0.9),
        ("unit: mbar, convert: {kind: dp-flow, rated_dp: 10, rated_flow: 10, unit: m3/s}", 1 / 0.9),
    ],
)
def test_density_correction(keys, factor):
    text = plant_text(OIL, f=keys + ", density: {fluid: oil, temperature: t, calibrated_at: 0}", t="degC")
    result = run_any_way(text, readings(f=10, t=[0, 190, None]))
    assert result["f"][:2] == pytest.approx([10, 10 * factor])
    assert result.reasons("f")[2] == "input-missing"


def test_each_calibration_applies_from_its_local_date_and_falls_due():
    calibrations = """calibration: [
        {valid_from: 2024-06-04, table: [[0, 1], [10, 21], [20, 31]], certificate: B-2, due: 2024-06-06},
        {valid_from: 2024-06-02, polynomial: [1, 2, 0.5], certificate: A-1, due: 2024-06-05},
        {valid_from: 2024-06-08, certificate: C-3}]"""
    block = readings(v=[4, 4, 4, 4, 15, 30, None, 4], start=parse_time("2024-06-01T00:00+02:00"), every=DAY)
    result = run_any_way(plant_text(v=calibrations), block)
    np.testing.assert_allclose(result["v"], [4, 17, 17, 9, 26, 41, np.nan, 4])
    assert result.reasons("v")[4:7] == [None, "extrapolated", "no-reply"]
    assert list(result["health.calibration_due.v"]) == [0, 0, 0, 0, 0, 1, 1, 0]
    listed = result.engine.facts[CALIBRATIONS]["v"]
    assert [(each.certificate, each.in_force(block.times[4])) for each in listed] == [
        ("A-1", False),
        ("B-2", True),
        ("C-3", False),
    ]


def test_a_certificate_in_its_own_unit():
    text = plant_text(f="unit: m3/h, calibration: {polynomial: [3.6, 1], unit: m3/h}")
    assert run_any_way(text, readings(f=[36]))["f"] == pytest.approx([0.011])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("unit: degC, convert: pt100", "pt100 converts resistance"),
        ("convert: pt101", "did you mean 'pt100'"),
        ("convert: {kind: pt100, r00: 1}", "did you mean 'r0'"),
        ("convert: {kind: thermopile, sensitivity: 8}", "give the point a 'unit'"),
        ("convert: {kind: dp-flow, rated_dp: 1, rated_flow: 1, unit: kW}", "mass or volume flow"),
        ("calibration: {table: [[2, 1], [1, 2]]}", "must rise"),
        ("calibration: [{polynomial: [0, 1]}, {polynomial: [0, 2]}]", "'valid_from' of its own"),
        ("calibration: {valid_from: 01/02/2024}", "is not a time"),
        ("unit: degC, calibration: {polynomial: [0, 1], unit: bar}", "wrong unit"),
        ("unit: m3/h, density: {fluid: water, temperature: 20, calibrated_at: 20}", "turns it into mass"),
        ("unit: kg/s, density: {fluid: watr, temperature: 20, calibrated_at: 20}", "did you mean 'water'"),
        ("convert: pt100, counter: {max_rate: 1}", "no further conversion"),
    ],
)
def test_mistakes(keys, message):
    (mistake,) = mistakes_in(plant_text(v=keys))
    assert message in mistake
