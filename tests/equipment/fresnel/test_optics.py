import numpy as np
import pandas as pd
import pvlib
from pytest import approx

from daq.core.times import MINUTE, parse_time
from tests.support.plants import mistakes_in, plant_text, readings, run

ROWS = readings(start=parse_time("2024-02-10T09:00Z"), every=37 * MINUTE, dni=[800.0] * 11, flow=10, t_out=300)
TABLES = ", angles: [0, 45, 90], longitudinal: [1, 0.6, 0], transversal: [1, 0.9, 0.3]"


def field(keys=""):
    sensors = "dni: dni, flow: flow, inlet: 250, outlet: t_out"
    system = f"{{kind: fresnel, aperture: 5000, fluid: therminol-vp1, {sensors}{keys}}}"
    return plant_text(f"systems: {{f: {system}}}", dni="W/m2", flow="kg/s", t_out="degC")


def angles_by_pvlib(axis):
    sun = pvlib.solarposition.get_solarposition(pd.to_datetime(ROWS.times, utc=True), 37.09, -2.36, 500)
    turned = pvlib.tracking.singleaxis(sun.apparent_zenith, sun.azimuth, 0, axis, 90, backtrack=False)
    return turned["aoi"].to_numpy(), np.abs(turned["tracker_theta"].to_numpy())


def test_the_modifiers_are_read_at_the_angles_that_pvlib_gives():
    for name, axis in (("north-south", 180), ("east-west", 90)):
        along, across = angles_by_pvlib(axis)
        expected = 800 * np.interp(along, [0, 45, 90], [1, 0.6, 0]) * np.interp(across, [0, 45, 90], [1, 0.9, 0.3])
        found = run(field(f", axis: {name}{TABLES}"), ROWS)
        assert found["f.ani"] == approx(expected, rel=2e-3)
        assert found["f.efficiency"] == approx(found["f.power"] / (expected * 5), rel=2e-3)


def test_without_tables_the_geometry_alone_counts():
    along, across = np.radians(angles_by_pvlib(180))
    assert run(field(), ROWS)["f.ani"] == approx(800 * np.cos(along) * np.cos(across / 2), rel=2e-3)


def test_the_night_is_dark_whatever_the_table_and_the_sensor_say():
    rows = readings(start=parse_time("2024-02-10T23:00Z"), dni=[None, 30], flow=10, t_out=300)
    found = run(field(TABLES), rows)
    assert (found["f.incident"].tolist(), found.levels("f.incident")) == ([0, 0], ["good", "good"])


def test_a_table_needs_a_value_for_each_angle():
    assert "each of the 10 'angles'" in mistakes_in(field(", transversal: [1, 0.5]"))[0]
