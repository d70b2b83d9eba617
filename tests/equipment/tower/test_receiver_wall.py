from dataclasses import replace

import numpy as np
import pytest

from daq.equipment.tower.physics.receiver_wall import Tubes, section_walls, tube_absorptance
from daq.physics.fluids import builtin_fluid

SOLAR_ONE = Tubes(0.0127, 0.00684, 17.3, 45e-6, 0.6)


@pytest.mark.parametrize(("paint", "tubes", "effective"), [(0.92, 0.9475, 0.9115), (0.97, 0.9807, 0.9434)])
def test_absorptance_of_a_tube_wall(paint, tubes, effective):
    assert tube_absorptance(paint) == pytest.approx(tubes, abs=1e-4)
    assert tube_absorptance(paint) * 0.962 == pytest.approx(effective, abs=1e-4)


def test_the_wall_of_one_tube_by_equation_a23():
    heat, length, inner, outer, paint = 20_000, 13.7, 0.00342, 0.00635, 0.006395
    steel_area = np.pi * length * (outer - inner) / np.log(outer / inner)
    paint_area = np.pi * length * (paint - outer) / np.log(paint / outer)
    expected = 200 + heat / (5000 * np.pi * inner * length)
    expected += heat * (outer - inner) / (17.3 * steel_area) + heat * (paint - outer) / (0.6 * paint_area)
    walls = section_walls(builtin_fluid("water"), replace(SOLAR_ONE, film=5000), heat / (0.0127 * length), 1, 170, 230)
    assert walls.mean() == pytest.approx(expected)


def test_a_boiler_has_water_boiling_and_steam():
    # At 100 bar water boils at 311 degC.
    assert section_walls(builtin_fluid("steam"), SOLAR_ONE, 0, 0.01, 181, 441, 100) == pytest.approx(
        [246, 311, 376], abs=0.01
    )


def test_the_film_coefficient_of_salt():
    # At 400 degC: 1.776 mPa s, 0.519 W/(m K) and 1512 J/(kg K), so Re = 35,850 and Pr = 5.17.
    tubes = replace(SOLAR_ONE, outer_diameter=0.022, inner_diameter=0.02)
    film = tubes.film_coefficient(builtin_fluid("solar-salt"), np.array(1.0), np.array(400.0), None)
    assert film == pytest.approx(0.023 * 35_850**0.8 * 5.17**0.4 * 0.519 / 0.02, rel=0.002)
