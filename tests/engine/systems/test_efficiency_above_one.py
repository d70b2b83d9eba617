import pytest

from tests.support.plants import plant_text, readings, run

SECTIONS = """
fluids:
  oil: {cp: [2000], range: [0, 450]}
systems:
  field: {kind: trough, aperture: 1000, axis: north-south, fluid: oil, dni: dni, flow: flow, inlet: 290, outlet: 390}
"""


def test_stored_heat_under_a_cloud_is_not_shown_as_a_good_efficiency():
    found = run(plant_text(SECTIONS, dni="W/m2", flow="kg/s"), readings(dni=[900, 200], flow=3))
    assert found["field.power"] == pytest.approx([600, 600])
    assert found.levels("field.power") == ["good", "good"]
    assert found.levels("field.efficiency") == ["good", "uncertain"]
    assert found.reasons("field.efficiency") == [None, "impossible"]
