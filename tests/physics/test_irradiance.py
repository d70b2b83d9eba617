import pytest

from daq.physics import irradiance


@pytest.mark.parametrize(
    ("component", "upper"), [("dni", [1400, 1400]), ("ghi", [1014.08, 100]), ("dhi", [628.92, 50])]
)
def test_the_limits_by_day_and_night(component, upper):
    assert irradiance.possible_limits(component, [30, -10], 1400) == (-4, pytest.approx(upper, abs=0.01))
