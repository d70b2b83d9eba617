import numpy as np
import pytest

from daq.core.quality import level_name
from daq.physics import sensors


@pytest.mark.parametrize(("t", "ohms"), [(-200, 18.5201), (-100, 60.2558), (0, 100), (100, 138.5055), (400, 247.0920)])
def test_the_pt100_table(t, ohms):
    assert sensors.rtd_temperature(ohms * 10, r0=1000) == pytest.approx(t, abs=1e-3)


@pytest.mark.parametrize("own", [(100.02, 3.9102e-3, -5.802e-7, -4.27e-12), (1000, 3.85e-3, 0, 0)])
def test_a_sensors_own_coefficients_invert(own):
    t = np.linspace(-200, 850, 1051)
    r0, a, b, c = own
    ohms = r0 * (1 + a * t + b * t**2 + c * (t - 100) * t**3 * (t < 0))
    assert sensors.rtd_temperature(ohms, *own) == pytest.approx(t, abs=1e-9)


def test_an_open_or_shorted_sensor_has_no_temperature():
    assert np.isnan(sensors.rtd_temperature([-1e4, -5, 0, 10, 400, 1e6])).all()


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_the_namur_levels(kind):
    found = sensors.loop_quality(np.array([0, 3.6, 3.7, 3.8, 20.5, 20.7, 21, np.nan], kind))
    assert [level_name(code) for code in found] == [
        "bad",
        "bad",
        "uncertain",
        "good",
        "good",
        "uncertain",
        "bad",
        "bad",
    ]


def test_a_current_loop_and_a_thermopile():
    assert sensors.loop_value([4, 12, 20], -50, 450).tolist() == [-50, 200, 450]
    assert sensors.thermopile_irradiance(8.1e-3, 9.0) == pytest.approx(900)


def test_flow_follows_the_root_of_pressure_and_density():
    flow = sensors.differential_pressure_flow([250, 62.5, 0.01, -3], 250, 40, density_ratio=0.81, cutoff=0.02)
    assert flow == pytest.approx([36, 18, 0, 0])
