import numpy as np
import pytest

from daq.core.times import MINUTE, SECOND, parse_time
from tests.support.daemon import exported
from tests.support.receivers import Replayed, convection_tests, replay_convection_tests

PREDICTED_UNCERTAINTY = (
    11.4, 4.9, 5.2, 6.0, 5.3, 15.5, 20.3, 18.0, 3.3, 5.9, 3.4, 18.3, 17.7, 18.0, 3.6, 4.9, 9.4, 20.3, 16.3, 17.7, 7.9,
    8.6, 10.3,
)  # fmt: skip
"""SAND85-8250, Table 3."""


def columns(result):
    return {key: np.array([row[key] for row in result["intervals"]]) for key in result["intervals"][0]}


@pytest.fixture(scope="module")
def solar_one(tmp_path_factory):
    return replay_convection_tests(tmp_path_factory.mktemp("solar-one"))


def test_the_23_published_tests(solar_one):
    result, published = solar_one.json("convection"), convection_tests()
    found = columns(result)
    # The table prints one decimal, which is up to 0.9 % of a coefficient and 2.5 % of a wind speed.
    for key, per_cent in (("natural", 1.8), ("forced", 1.8), ("predicted", 1.2)):
        assert np.abs(100 * (found[key] / published[f"h_{key}"] - 1)).max().round(1) <= per_cent, key
    off = (found["measured"] - published["h_measured"]).round(1)
    assert -2.0 <= off.min() < off.max() <= 0.2
    assert found["in_range"].all()
    assert found["predicted_u95"] == pytest.approx(PREDICTED_UNCERTAINTY, rel=0.08)
    assert np.median(found["measured_u95"] / published["h_measured_uncertainty"]) == pytest.approx(1.1, abs=0.1)
    assert result["measured_over_predicted_u95"] == pytest.approx(
        found["measured_u95"].sum() / found["predicted"].sum()
    )
    assert "solar_one.cp" in result["unstated"]


def test_the_live_tag_is_the_published_prediction(solar_one):
    published = convection_tests()
    loss = [float(row["solar_one.convective_loss"]) for row in exported(solar_one.data, "solar_one.convective_loss")]
    expected = (
        published["h_predicted"] * np.pi * 7.0 * 13.7 * (published["wall_degC"] - published["ambient_degC"]) / 1e3
    )
    assert loss[::30] == pytest.approx(expected, rel=0.013)


def test_the_wall_temperature_from_inlet_and_outlet(tmp_path):
    found = columns(replay_convection_tests(tmp_path, wall="").json("convection"))
    assert found["wall"] == pytest.approx(convection_tests()["wall_degC"], abs=3.5)


PLANT = """
systems:
  r:
    {kind: tower, aperture: 71138, tracking: tracking, dni: dni, fluid: water, flow: flow, inlet: t_in, outlet: t_out,
     wind: wind, ambient: t_air, panels: {a: {flow: flow - flow_b, outlet: t_out}, b: {flow: flow_b, outlet: t_out}}}
receivers:
  r: {diameter: 7.0, height: 13.7, wind_direction: direction, panels: {a: {azimuth: 0}, b: {azimuth: 180}}}
"""


def circulation(folder, start="01:00", **changes):
    """A quarter of an hour."""
    times = parse_time(f"2024-03-01T{start}:00-08:00") + np.arange(30 * SECOND, 15 * MINUTE + 1, 30 * SECOND)
    values = {"flow": 6.0, "flow_b": 3.0, "t_in": 180, "t_out": 145, "t_air": 20, "wind": 5, "dni": 0, "tracking": 0}
    return Replayed(folder, times, values | {"direction": np.tile([359, 1], 15)} | changes, PLANT)


def test_a_warning_outside_the_range_of_the_correlation(tmp_path):
    result = circulation(tmp_path, wind=np.repeat([5, 0.5, 5], 10)).json("convection")
    assert columns(result)["in_range"].tolist() == [True, False, True]
    assert "In 1 of 3 intervals the Reynolds number is outside" in result["warnings"][0]


def test_a_panel_with_too_little_flow_is_left_out(tmp_path):
    equal, starved, _ = circulation(tmp_path, flow_b=np.repeat([3, 0.12, 3], 10)).json("convection")["intervals"]
    assert [*equal["panels"].values(), equal["panel_mean"]] == pytest.approx([equal["measured"]] * 3)
    assert starved["panels"]["b"] is None
    assert starved["panel_mean"] == pytest.approx(starved["panels"]["a"])


@pytest.mark.parametrize(
    ("changes", "intervals"),
    [
        ({"start": "12:00", "dni": 10}, 3),
        ({"start": "12:00", "dni": 10, "tracking": 1}, 0),
        ({"start": "12:00", "dni": 800}, 0),
        ({"t_in": np.linspace(160, 190, 30)}, 0),
        ({"t_out": np.repeat([145, 140, 140], 10)}, 2),
        ({"wind": np.repeat([5, np.nan, 5], 10)}, 2),
        ({"flow": 0, "flow_b": 0}, 0),
    ],
)
def test_only_steady_circulation_with_no_sun_counts(tmp_path, changes, intervals):
    plant = circulation(tmp_path, **changes)
    outcome = plant.report("convection", "--json")
    assert (len(outcome.json()["intervals"]), outcome.status) == (intervals, 0 if intervals else 1)
    assert ("not enough data" in plant.report("convection").out.lower()) == (not intervals)
