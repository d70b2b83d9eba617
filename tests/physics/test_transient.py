import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from daq.physics.collector import Collector
from daq.physics.fluids import builtin_fluid
from daq.physics.transient import FOREVER, Stream, first_state, respond

OIL = builtin_fluid("therminol-vp1")


def outlet(collector, step, flow, inlet, absorbed):
    flow, inlet, absorbed = (each[None] for each in np.broadcast_arrays(flow, inlet, absorbed))
    lapse = np.where(np.arange(flow.size) == 0, FOREVER, 0.0)
    stream = Stream.of(OIL, flow > -1, np.full(flow.shape, step), lapse, flow, inlet, 0 * inlet + 20)
    found = respond(collector, stream, absorbed, first_state(collector))
    return stream.outlet(OIL, found.rise)[0], (flow * found.rise)[0], found.loss[0]


@pytest.mark.parametrize("step", [1.0, 60.0, 3600.0])
def test_a_steady_field_agrees_with_the_plug_flow_equation_at_any_step(step):
    def slope(_, t):
        return (600 - 0.1 * (t - 20) - 3e-9 * (t - 20) ** 4) / (2e-3 * OIL.cp(t))

    exact = solve_ivp(slope, (0, 1), [290.0], rtol=1e-9).y[0, -1]
    collector = Collector(1.0, heat_loss=(0, 0.1, 0, 0, 3e-9), a5=2500, headers=0.0)
    assert outlet(collector, step, np.full(5, 2e-3), 290.0, 600.0)[0] == pytest.approx(exact, abs=0.05)


def test_a_step_at_the_inlet_arrives_after_the_fluid_s_transit_time():
    collector, flow = Collector(1.0, heat_loss=(0, 0), a5=2500, headers=0.3, sections=16), 2e-3
    found = outlet(collector, 1.0, flow, np.where(np.arange(3000) < 1, 300.0, 301.0), 0.0)[0]
    assert np.sum(301 - found[1:]) == pytest.approx(2500 / (flow * OIL.cp(300.5)), rel=0.005)


@pytest.mark.parametrize("step", [5.0, 600.0])
def test_no_heat_is_made_or_lost_between_two_equal_states(step):
    seconds = np.arange(0, 30_000, step)
    absorbed = np.where((seconds > 1000) & (seconds < 9000), 600.0, 0.0)
    collector = Collector(1.0, heat_loss=(0, 0.1, 0, 0, 3e-9), a5=2500, headers=0.2)
    _, power, loss = outlet(collector, step, 2e-3, 250.0, absorbed)
    assert np.sum(power + loss) == pytest.approx(absorbed.sum(), rel=0.005)


def test_a_flat_plate_without_flow_reaches_its_stagnation_temperature():
    exact = 20 + brentq(lambda excess: 700 - 2 * excess - 0.009 * excess**2, 0, 400)
    collector, state = Collector(1.0, heat_loss=(0, 2, 0.009), a5=7000), np.zeros((1, 11))
    ones = np.ones((1, 3))
    stream = Stream.of(OIL, ones > 0, 60 * ones, FOREVER * ones, 0 * ones, 30 * ones, 20 * ones)
    respond(collector, stream, 700 * ones, state)
    assert stream.outlet(OIL, state[0, 8] - stream.enthalpy)[0] == pytest.approx(exact, rel=0.03)
