import numpy as np
import pytest

from daq.core.block import Block
from tests.support.plants import Run, engine_for, mistakes_in, plant_text, readings

TUBES = "tubes: {outer_diameter: 0.021, inner_diameter: 0.0186, parallel: 128}"


def tower(receiver, name="r", fluid="solar-salt"):
    sections = f"""
    systems:
      r: {{kind: tower, aperture: 70000, fluid: {fluid}, flow: flow, inlet: 290, outlet: t_out, wind: wind,
          ambient: 20, panels: {{north: {{outlet: t_out}}}}}}
    receivers:
      {name}: {{{receiver}}}
    """
    return plant_text(sections, flow="kg/s", t_out="degC", wind="m/s")


def stepped(receiver, **columns):
    engine = engine_for(tower(f"diameter: 5.1, height: 6.2, {receiver}"))
    return Run(engine, *engine.step(readings(**columns)))


def test_the_quality_of_the_predicted_loss():
    run = stepped(TUBES, flow=[90, 90, 0, 90, 30], t_out=[565, 565, 20, 565, 270], wind=[6, 1, 6, None, 6])
    assert run.reasons("r.convective_loss") == [None, "extrapolated", "not-applicable", "input-missing", None]
    assert run.levels("r.convective_loss") == ["good", "uncertain", "bad", "bad", "good"]
    assert 480 < run["r.wall"][0] < 560
    assert run["r.wall"][4] == pytest.approx(278.6)


def test_without_tubes_the_wall_in_the_sun_is_uncertain():
    assert stepped("", flow=90, t_out=[565, 270], wind=6).reasons("r.convective_loss") == ["substituted", None]


def test_a_measured_wall_serves_even_when_drained():
    run = stepped("wall: t_out + 5", flow=[0], t_out=145, wind=6)
    assert run["r.convective_loss"] == pytest.approx(run["r.convective_coefficient"] * np.pi * 5.1 * 6.2 * 0.130)


def test_rows_give_the_same_one_by_one():
    rows = readings(flow=np.linspace(0, 90, 12), t_out=np.linspace(260, 565, 12), wind=np.linspace(0, 11, 12))
    whole, single = (engine_for(tower(f"diameter: 5.1, height: 6.2, {TUBES}")) for _ in range(2))
    pieces = Block.join([single.step(rows.rows(row, row + 1))[0] for row in range(12)])
    np.testing.assert_array_equal(pieces.values, whole.step(rows)[0].values)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tower("", name="rr"), "'rr' is not a system of the kind 'tower'"),
        (tower("diameter: 5"), "give both 'diameter' and 'height'"),
        (tower("panels: {nord: {azimuth: 0}}"), "the tower has no panel 'nord'"),
        (tower("diameter: 1, height: 1, panels: {north: {area: 9}}"), "larger than the receiver's 3.1 m2"),
        (tower(f"diameter: 5, height: 6, {TUBES}", fluid="therminol-vp1"), "'film' is missing"),
        (tower("diameter: 5, height: 6, tubes: {outer_diameter: 21, inner_diameter: 0.02}"), "outer_diameter"),
        (tower("metal: {of: metal_*}"), "no tag fits 'metal_*'"),
        (tower("metal: {of: wind}"), "wrong unit: 'wind'"),
        (tower("dew_point: flow"), "wrong unit: 'flow'"),
        (tower("operating_range: {pressure: [90, 103]}"), "names no 'pressure'"),
    ],
)
def test_mistakes(text, message):
    (mistake,) = mistakes_in(text)
    assert message in mistake
