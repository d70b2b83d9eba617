import numpy as np
import pytest

from daq.equipment.tower.physics import air
from daq.equipment.tower.physics.convection import Cylinder, cooling_wall, efficiency, radiated

SOLAR_ONE = Cylinder(7.0, 13.7)


@pytest.mark.parametrize(
    ("kelvin", "viscosity", "conductivity"),
    [(250, 11.44e-6, 22.3e-3), (300, 15.89e-6, 26.3e-3), (400, 26.41e-6, 33.8e-3), (600, 52.69e-6, 46.9e-3)],
)
def test_air_agrees_with_incropera_table_a4(kelvin, viscosity, conductivity):
    assert air.kinematic_viscosity(kelvin - 273.15) == pytest.approx(viscosity, rel=0.015)
    assert air.conductivity(kelvin - 273.15) == pytest.approx(conductivity, rel=0.02)


@pytest.mark.parametrize(
    ("celsius", "viscosity", "conductivity"),
    [(-20, 11.60842e-6, 22.8117e-3), (20, 15.11377e-6, 25.8738e-3), (300, 48.42139e-6, 44.4176e-3)],
)
def test_air_agrees_with_coolprop(celsius, viscosity, conductivity):
    assert air.kinematic_viscosity(celsius) == pytest.approx(viscosity, rel=5e-5)
    assert air.conductivity(celsius) == pytest.approx(conductivity, rel=5e-5)


def test_thin_air_carries_less_heat():
    high = Cylinder(7.0, 13.7, air.ATMOSPHERE * 0.8)
    assert high.natural(150, 20) / SOLAR_ONE.natural(150, 20) == pytest.approx(0.8 ** (2 / 3), rel=1e-4)
    assert high.forced(150, 20, 5) / SOLAR_ONE.forced(150, 20, 5) == pytest.approx(0.8**0.97, rel=0.005)


def test_the_range_is_that_of_the_reynolds_number():
    # At a film temperature of 77 degC, 3.7e5 and 1e7 are 1.1 and 29.6 m/s.
    assert SOLAR_ONE.in_range(134, 20, np.array([0, 1.0, 1.2, 29, 31])).tolist() == [False, False, True, True, False]


def test_still_air_leaves_natural_convection_also_on_a_wall_colder_than_the_air():
    for wall in (10, 400):
        assert SOLAR_ONE.coefficient(wall, 20, -0.1) == pytest.approx(SOLAR_ONE.natural(wall, 20))


def test_a_clear_sky_takes_more_than_the_ground():
    assert radiated(126.85, 26.85, 1.0) == pytest.approx(1451.6 - 459.3, rel=1e-4)
    assert radiated(126.85, 26.85, 1.0, dew_point=10) == pytest.approx(1451.6 - 459.3 * 1.803 / 2, rel=1e-4)


def test_the_cooling_wall_is_shifted_toward_the_outlet():
    assert cooling_wall(180, 80) == pytest.approx(123)


@pytest.mark.parametrize(
    ("ambient", "wind", "coefficient", "published"),
    [(25.1, 2.0, 8.5, 0.785), (18.4, 5.9, 15.9, 0.758), (27.5, 8.5, 22.0, 0.739), (32.9, 12.0, 30.3, 0.713)],
)
def test_efficiency_against_wind_is_that_of_table_d1(ambient, wind, coefficient, published):
    """The table's own columns imply 42 MW and 529.5 m2, where its text says 45 MW and the cylinder has 301 m2."""
    found = efficiency(42_000, 0.88, 529.5, coefficient * (300 - ambient), 2.749e6 / 529.5)
    assert found == pytest.approx(published, abs=0.0006)
    assert 0.91 < SOLAR_ONE.coefficient(300, ambient, wind) / coefficient < 1.03
