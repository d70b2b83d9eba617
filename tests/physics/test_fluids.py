import numpy as np
import pytest

from daq.core.quality import level_name
from daq.physics.curves import Polynomial, Table
from daq.physics.fluids import Liquid, builtin_fluid, builtin_fluid_names
from tests.support.environment import shared


def levels(qualities):
    return [level_name(code) for code in qualities]


@pytest.mark.parametrize(
    ("name", "file", "cp_error", "density_error"),
    [
        ("therminol-vp1", "therminol_vp1", 1e-3, 5e-3),
        ("dowtherm-a", "dowtherm_a", 5e-4, 2e-4),
        ("syltherm-800", "syltherm_800", 3.2e-3, 1e-4),
        ("solar-salt", "solar_salt", 1e-9, 1e-9),
    ],
)
def test_correlations_follow_the_published_tables(name, file, cp_error, density_error):
    t, density, cp = np.loadtxt(shared(f"data/fluids/{file}.csv"), delimiter=",", skiprows=1).T
    fluid = builtin_fluid(name)
    assert fluid.cp(t) == pytest.approx(cp, rel=cp_error)
    assert fluid.density(t) == pytest.approx(density, rel=density_error)
    assert set(levels(fluid.quality(t))) == {"good"}


@pytest.mark.parametrize(
    ("name", "cold", "hot", "heat", "error"),
    [
        ("therminol-vp1", 293, 393, 243_790, 1e-4),
        ("syltherm-800", 293, 393, 215_980, 1e-4),
        ("dowtherm-a", 293, 393, 249_660, 1.5e-3),  # Straight lines between nine rows lie above the curve.
        ("solar-salt", 290, 565, 417_050, 1e-4),
    ],
)
def test_the_heat_across_a_field(name, cold, hot, heat, error):
    assert np.diff(builtin_fluid(name).enthalpy([cold, hot])) == pytest.approx(heat, rel=error)


@pytest.mark.parametrize(
    ("name", "t", "cp", "density", "freezing_point"),
    [  # From CoolProp's INCOMP::MPG and MEG.
        ("propylene-glycol-12", 5, 4038.7, 1010.9, -3.6),
        ("propylene-glycol-33", 60, 3926.7, 1002.8, -14.8),
        ("glycol", 20, 3706.7, 1032.3, -20.6),
        ("propylene-glycol-57", -30, 3181.9, 1069.6, -43.9),
        ("ethylene-glycol-33", 60, 3782.3, 1020.9, -17.1),
        ("ethylene-glycol-50", 95, 3631.5, 1015.3, -36.0),
    ],
)
def test_glycols_follow_melinder(name, t, cp, density, freezing_point):
    fluid = builtin_fluid(name)
    assert fluid.cp(t) == pytest.approx(cp, rel=2e-3)
    assert fluid.density(t) == pytest.approx(density, rel=2e-4)
    assert fluid.freezing_point == pytest.approx(freezing_point, abs=0.11)


@pytest.mark.parametrize("name", ["", "oil", "propylene-glycol", "propylene-glycol-70", "methyl-glycol-30"])
def test_unknown_names(name):
    assert builtin_fluid(name) is None


@pytest.mark.parametrize(
    ("name", "good", "uncertain", "bad"),
    [
        ("therminol-vp1", [12, 399, 400], [-25, 430], [-50, 850, np.nan]),
        ("syltherm-800", [-30, 399], [430], [850]),
        ("solar-salt", [290, 565], [0, 250, 620], [-50, 850]),
        ("propylene-glycol-30", [-10, 95], [-25, 140], [-50, 300]),
        ("water", [0, 180], [-10, 360], [-50, 400]),
    ],
)
def test_what_a_temperature_is_worth(name, good, uncertain, bad):
    found = levels(builtin_fluid(name).quality(good + uncertain + bad))
    assert found == ["good"] * len(good) + ["uncertain"] * len(uncertain) + ["bad"] * len(bad)


def test_cold_salt_cannot_flow():
    assert builtin_fluid("solar-salt").is_solid([0, 230, 290, np.nan]).tolist() == [True, False, False, False]


@pytest.mark.parametrize("pressure", [None, 12.0])
@pytest.mark.parametrize("name", builtin_fluid_names())
def test_whatever_is_usable_is_a_sound_number(name, pressure):
    fluid, t = builtin_fluid(name), np.arange(-100.0, 1000.0, 0.5)
    t = t[fluid.quality(t, pressure) < 0x80]
    assert t.size > 400
    assert (np.diff(fluid.enthalpy(t, pressure)) > 0).all()
    assert (fluid.cp(t, pressure) > 0).all()
    assert (fluid.density(t, pressure) > 0).all()
    assert {fluid: name}[builtin_fluid(name)] == name


@pytest.mark.parametrize("curve", [builtin_fluid("therminol-vp1").cp_curve, Table((10, 50, 400), (1500, 1900, 2100))])
def test_the_integral_is_that_of_the_curve_beyond_its_ends_too(curve):
    t = np.linspace(-40, 480, 52_001)
    assert np.diff(curve.integral([-40, 480])) == pytest.approx(np.trapezoid(curve(t), t), rel=1e-9)


def test_a_table_is_held_and_a_polynomial_follows_its_tangent():
    assert Table((0, 10), (2, 4))([-5, 5, 20]).tolist() == [2, 3, 4]
    assert Polynomial((0, 0, 1), (1, 2))([0, 1.5, 3]).tolist() == [-1, 2.25, 8]


def test_a_steep_polynomial_turns_bad_before_it_turns_negative():
    fluid = Liquid(
        name="x", source="", cp_curve=Polynomial((2000,), (0, 100)), density_curve=Polynomial((1100, -10), (0, 100))
    )
    assert levels(fluid.density_quality([100, 104, 111])) == ["good", "uncertain", "bad"]
