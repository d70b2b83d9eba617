import pytest

from daq.core.errors import InputError
from daq.core.units import parse_unit


# Factors from NIST Special Publication 811, appendix B.
@pytest.mark.parametrize(
    ("value", "unit", "expected", "standard"),
    [
        (212, "degF", 100, "degC"),
        (-40, "°F", -40, "degC"),
        (666.15, "K", 393, "degC"),
        (20, "deg C", 20, "degC"),
        (20, "℃", 20, "degC"),
        (18, "delta_degF", 10, "delta_K"),
        (103, "delta_K", 103, "delta_K"),
        (1, "gpm", 6.309020e-5, "m3/s"),
        (3600, "m³/h", 1, "m3/s"),
        (60, "l/min", 1e-3, "m3/s"),
        (3.6, "t/h", 1, "kg/s"),
        (1, "lb/hr", 1.259979e-4, "kg/s"),
        (36, "km/h", 10, "m/s"),
        (1, "mph", 0.44704, "m/s"),
        (1, "knots", 0.5144444, "m/s"),
        (1, "psi", 0.06894757, "bar"),
        (150, "psig", 10.342136, "barg"),
        (1.03, "MPa(g)", 10.3, "barg"),
        (1, "inH2O", 2.490889e-3, "delta_bar"),
        (950, "W/m^2", 950, "W/m2"),
        (1, "Btu/h/ft2", 3.154591, "W/m2"),
        (1, "MMBtu/h", 293.0711, "kW"),
        (3.6, "GJ", 1000, "kWh"),
        (2.48, "kJ/(kg K)", 2480, "J/(kgK)"),
        (80, "%", 80, "%"),
        (5, "other:ppm", 5, "ppm"),
    ],
)
def test_converts_to_the_standard_unit(value, unit, expected, standard):
    found = parse_unit(unit)
    assert (value * found.gain + found.offset, found.standard) == (pytest.approx(expected, rel=1e-6), standard)


@pytest.mark.parametrize(("unit", "hint"), [("mW", "did you mean"), ("kg/sek", "kg/s"), ("furlongs", "other:furlongs")])
def test_an_unknown_unit_is_never_guessed(unit, hint):
    with pytest.raises(InputError, match=hint):
        parse_unit(unit)
