import numpy as np
import pytest

from daq.core.times import MINUTE, parse_time
from tests.support.receivers import Replayed

PLANT = """
systems:
  r: {kind: tower, aperture: 50000, fluid: oil, dni: dni, flow: flow, inlet: 100, outlet: t_out, wind: wind,
      panels: {north: {flow: flow_north, outlet: t_out}}}
fluids: {oil: {cp: [2000], range: [0, 400]}}
receivers: {r: {operating_range: {outlet: [190, 210], wind: [0, 6.7]}}}
"""


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """Stretches of 11 samples on incident = 4000 + 1.1 absorbed. One is an outlier, one too cold and one cloudy."""
    absorbed, outlet, wind = np.linspace(12_000, 37_000, 21), np.full(21, 200.0), np.full(21, 3.0)
    incident = 4000 + 1.1 * absorbed
    incident[5] += 3000
    outlet[7] = 150
    dni = np.repeat(incident / 50, 11)
    dni[9 * 11 + 5] *= 0.98
    flow = np.repeat(absorbed / (outlet - 100) / 2, 11)
    columns = {
        "dni": dni,
        "flow": flow,
        "flow_north": 0.6 * flow,
        "t_out": np.repeat(outlet, 11),
        "wind": np.repeat(wind, 11),
    }
    times = parse_time("2024-06-01T06:00:00-08:00") + np.arange(1, 232) * 3 * MINUTE
    return Replayed(tmp_path_factory.mktemp("line"), times, columns, PLANT, "3min")


def test_the_line_is_found_despite_an_outlier_a_cloud_and_a_point_out_of_range(plant):
    result = plant.json("receiver")
    fit, status = result["incident_fit"], [point["status"] for point in result["points"]]
    assert (fit["intercept"], fit["slope"], fit["count"]) == pytest.approx((4000, 1.1, 18), rel=1e-5)
    assert (len(status), status[5], status[7]) == (20, "outlier", "outlet out of range")
    assert result["points"][0]["time"] == "2024-06-01T06:30:00-08:00"
    assert result["curve"][0]["efficiency"] == pytest.approx(37_000 / 44_700)
    assert result["panels"][0]["share"] == pytest.approx(0.6)
    assert result["wind_fit"] is None


def test_options_replace_or_lift_the_plant_files_range(plant):
    assert plant.json("receiver", "--outlet", "..")["incident_fit"]["count"] == 19
    outcome = plant.report("receiver", "--outlet", "..160", "--json")
    assert (outcome.status, outcome.json()["incident_fit"], outcome.json()["curve"]) == (1, None, [])


def test_every_row_can_be_a_point(plant):
    assert len(plant.json("receiver", "--every-row")["points"]) == 231


@pytest.mark.parametrize("words", [("--wind", "5"), ("--wind", "7..3"), ("--wind", "1...5"), ("--pressure", "1..2")])
def test_a_bad_range_is_refused(plant, words):
    outcome = plant.report("receiver", *words)
    assert outcome.status == 2
    assert f"{words[0][2:]}: " in outcome.err


@pytest.mark.parametrize("name", ["receiver", "receiver-days", "loss-test"])
def test_a_period_without_data_gives_a_page_and_no_figures(plant, name):
    outcome = plant.report(name, "--day", "2024-07-01", "--html")
    assert outcome.status in (0, 1), outcome.err
    assert "not available" in outcome.out.lower() or "not enough data" in outcome.out.lower()


def test_the_convective_test_says_what_it_lacks(plant):
    assert "needs 'diameter' and 'height' under receivers.r" in plant.report("convection").err


def test_a_steady_point_after_a_gap_is_kept(tmp_path):
    made = Replayed(
        tmp_path,
        parse_time("2024-06-01T09:00:00-08:00") + np.array([0, 3, 6, 9, 12, 200, 203, 206, 209, 212]) * MINUTE,
        {"dni": 800, "flow": np.linspace(100, 150, 10), "flow_north": 50, "t_out": 200, "wind": 3},
        PLANT,
        stamp="instant",
    )
    assert len(made.json("receiver", "--every-row")["points"]) == 10


def test_a_table_without_enough_data_comes_with_the_reason(plant):
    outcome = plant.report("loss-test", "--csv")
    assert (outcome.status, outcome.out.split()) == (1, ["Level"])
    assert "not enough data: no test is marked" in outcome.err
