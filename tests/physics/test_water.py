import numpy as np
import pytest

from daq.core.quality import level_name
from daq.physics import water
from daq.physics.fluids import builtin_fluid


@pytest.mark.parametrize(
    ("kelvin", "mpa", "volume", "enthalpy", "cp"),
    [  # The verification values of IAPWS-IF97, tables 5 and 15.
        (300, 3, 0.100215168e-2, 115.331273, 4.17301218),
        (500, 3, 0.120241800e-2, 975.542239, 4.65580682),
        (700, 0.0035, 92.3015898, 3335.68375, 2.08141274),
        (700, 30, 0.542946619e-2, 2631.49474, 10.3505092),
    ],
)
def test_the_verification_values(kelvin, mpa, volume, enthalpy, cp):
    fluid, state = builtin_fluid("water"), (kelvin - 273.15, mpa * 10)
    found = (1 / fluid.density(*state), fluid.enthalpy(*state) / 1e3, fluid.cp(*state) / 1e3)
    assert found == pytest.approx((volume, enthalpy, cp), rel=1e-7)


def test_the_boiler_of_the_process_steam_report():
    pressure = 10.3 + 1.01325
    assert water.saturation_temperature(pressure) == pytest.approx(185.3, abs=0.05)
    heat = water.saturated_vapour_enthalpy(pressure) - water.enthalpy(96, pressure)
    assert heat == pytest.approx(2378.7e3, abs=100)


def test_saturation():
    assert water.saturation_pressure(500 - 273.15) == pytest.approx(26.3889776)
    latent = water.saturated_vapour_enthalpy(1.01325) - water.saturated_liquid_enthalpy(1.01325)
    assert latent == pytest.approx(2256.5e3, abs=100)


def test_without_a_pressure_it_is_liquid():
    t = np.linspace(1, 350, 997)
    expected = water.saturated_liquid_enthalpy(water.saturation_pressure(t))
    assert builtin_fluid("water").enthalpy(t) == pytest.approx(expected, abs=0.2)


def test_error_codes_never_come_out():
    assert np.isnan(water.enthalpy([-5, 20, 20, 20, 3000], [1, 0, -1, 2000, 1])).all()
    assert np.isnan(water.saturation_temperature([0, -1, 230])).all()
    assert np.isnan(water.saturation_pressure([-5, 380])).all()
    assert np.isnan(water.saturated_vapour_enthalpy([0, 230])).all()


def test_near_boiling_the_phase_is_uncertain():
    quality = builtin_fluid("steam").quality([170, 179.5, 180.5, 190, 550, 190, 190], [10, 10, 10, 10, 250, 0, np.nan])
    assert [level_name(code) for code in quality] == ["good", "uncertain", "uncertain", "good", "good", "bad", "bad"]


def test_every_usable_state_has_properties():
    random, fluid = np.random.default_rng(4), builtin_fluid("steam")
    t, pressure = random.uniform(-60, 900, 40_000), 10 ** random.uniform(-3, 3.2, 40_000)
    t[:10_000], pressure[:10_000] = random.uniform([350, 165], [400, 250], (10_000, 2)).T
    usable = fluid.quality(t, pressure) < 0x80
    assert usable.sum() > 25_000
    assert np.isfinite(fluid.enthalpy(t, pressure)[usable]).all()
    assert (fluid.density(t, pressure)[usable] > 0).all()
