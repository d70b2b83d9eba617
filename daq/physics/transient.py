"""The dynamic model of a collector field: mixed sections in series, per m2 of aperture.

Each section obeys  mass dh/dt = flow (upstream h - h) + absorbed - loss,  with h the fluid's enthalpy. Its loss is
linearised about the temperature upstream, which is known by then, so it is a linear recurrence along time that LAPACK
solves in order. That is exact for inputs that hold over a row, so a row may last a second or an hour, and the result
is the same to the bit however the rows are cut.

Arrays are (circuits, rows). Units: s, kg/(s m2), degC, J/kg and W/m2.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.core.lazy import import_alone
from daq.physics.collector import Coefficient, Collector, polynomial
from daq.physics.fluids import Fluid

FOREVER = 1e9
"""The lapse before a first row, in seconds. The model then starts from a steady state."""
SETTLED = 0.1
"""The model can be believed once the share of its state that rests on a guess is below this."""

_STALE_AFTER = 600.0
"""The time constant, in seconds, with which the state becomes a guess while the inputs are unknown."""
_SMOOTHING = 60.0
_REACH = -400.0, 900.0
"""Kelvin from the inlet. It keeps the numbers finite where nothing takes the heat away."""
_TINY = 1e-9
_CP_SPAN = 60.0


@dataclass(frozen=True, eq=False)
class Stream:
    """The fluid that enters. A row that is not known lasts no time, and the next one has a `lapse`."""

    seconds: Floats
    lapse: Floats
    """The unknown time before each row. The row's own inputs are taken to have held through it."""
    flow: Floats
    inlet: Floats
    ambient: Floats
    cp: Floats
    cp_growth: Floats
    """The change of cp with enthalpy."""
    enthalpy: Floats

    @classmethod
    def of(
        cls, fluid: Fluid, known: Bools, seconds: Floats, lapse: Floats, flow: Floats, inlet: Floats, ambient: Floats
    ) -> Stream:
        inlet, ambient = (np.where(known, each, fluid.range[0]) for each in (inlet, ambient))
        seconds, lapse, flow = (np.where(known, each, 0.0) for each in (seconds, lapse, np.maximum(flow, 0.0)))
        cp = fluid.cp(inlet)
        growth = np.minimum(np.maximum(fluid.cp(inlet + _CP_SPAN) / cp - 1, 0.0) / _CP_SPAN, 2e-3)
        return cls(seconds, lapse, flow, inlet, ambient, cp, growth, fluid.enthalpy(inlet))

    @cached_property
    def backward(self) -> Floats:
        return -self.seconds

    @cached_property
    def after_lapse(self) -> Ints:
        """The rows that follow a lapse in any circuit."""
        return np.flatnonzero(np.atleast_2d(self.lapse).any(axis=0))

    def warming(self, rise: Floats) -> Floats:
        """The kelvin that a rise in enthalpy makes, to within 0.3 % over 100 K of oil."""
        return rise / (self.cp + self.cp_growth / 2 * rise)

    def outlet(self, fluid: Fluid, rise: Floats) -> Floats:
        near = self.inlet + self.warming(rise)
        return near + (self.enthalpy + rise - fluid.enthalpy(near)) / fluid.cp(near)


class Response(NamedTuple):
    """Means over each row."""

    rise: Floats
    """The enthalpy at the outlet less that at the inlet."""
    loss: Floats


def lapack() -> ModuleType:
    return import_alone("scipy.linalg._flapack", "scipy.linalg.lapack")


def recur(kept: Floats, added: Floats, carry: Floats) -> Floats:
    """x[k] = kept[k] x[k - 1] + added[k] from x[-1] = `carry`, which it updates.

    Returns x[k - 1]. All must be finite, or one circuit would spoil the next.
    """
    circuits, rows = len(carry), added.shape[1]
    # The circuits lie end to end in one triangular system with two diagonals, each led by its carry. LAPACK solves
    # the transposed form a third quicker.
    bands, right = np.empty((circuits, rows + 1, 2)), np.empty((circuits, rows + 1))
    np.negative(kept, out=bands[:, 1:, 0])
    bands[:, 0] = 0.0
    right[:, 0], right[:, 1:] = carry, added
    solved: Floats = lapack().dtbtrs(bands.reshape(-1, 2).T, right.reshape(-1), "U", "T", "U", overwrite_b=True)[0]
    solved = solved.reshape(circuits, rows + 1)
    carry[:] = solved[:, -1]
    return solved[:, :-1]


def _approach(goal: Floats, rate: Floats, stream: Stream, carry: Floats) -> Floats:
    """Each row's mean of a quantity that nears its goal at a rate in 1/s."""
    during = (rate * stream.backward).clip(-np.inf, -1e-300)
    kept = np.expm1(during)
    mean = np.divide(kept, during, out=during)
    kept += 1
    if len(rows := stream.after_lapse):
        before = np.exp(-rate[..., rows] * stream.lapse[..., rows])
        kept[..., rows] *= before
        mean[..., rows] *= before
    found = recur(kept, goal * (1 - kept), carry) - goal
    found *= mean
    found += goal
    return found


def warming_rate(temperature: Floats, stream: Stream, carry: Floats) -> Floats:
    """In K/s, smoothed so that a sensor's noise does not drown it. It is zero where the temperature is unknown."""
    known = np.isfinite(np.broadcast_arrays(temperature, stream.lapse)[0])
    goal = np.where(known, temperature, 0.0)
    return np.where(known, goal - _approach(goal, known / _SMOOTHING, stream, carry), 0.0) / _SMOOTHING


def _layout(collector: Collector) -> Sequence[tuple[Coefficient, bool]]:
    """Each section's share of the mass and the heat loss, and whether the sun reaches it."""
    lit = [((1 - collector.headers) / collector.sections, True)] * collector.sections
    header = np.maximum(collector.headers, _TINY) / 2, False
    return [header, *lit, header] if np.any(collector.headers) else lit


def first_state(collector: Collector, circuits: int = 1) -> Floats:
    """The enthalpy in each section, and a last column for `warming_rate`. A first row's long lapse replaces it."""
    return np.zeros((circuits, collector.sections + 3))


def respond(collector: Collector, stream: Stream, absorbed: Floats, state: Floats) -> Response:
    """Runs the rows from `state`, and leaves the last state in it."""
    slopes = [power * term for power, term in enumerate(collector.heat_loss)][1:] or [0.0]
    lowest, highest = (limit * stream.cp for limit in _REACH)
    flow, entering, half_growth = stream.flow, stream.inlet - stream.ambient, stream.cp_growth / 2
    shape = len(state), absorbed.shape[1]
    rise, lost, mass = np.zeros(shape), np.zeros(shape), np.maximum(collector.a5, _TINY)
    sunlight, half_flow = absorbed / collector.sections, flow / 2
    for index, (share, sunlit) in enumerate(_layout(collector), 0 if np.any(collector.headers) else 1):
        # Arrays are updated in place where that reads as well, since a new one costs as much as the arithmetic.
        gained = np.maximum(rise, lowest)
        gained *= half_growth
        mean_cp = stream.cp + gained
        excess, per_cp = rise / mean_cp, share / (mean_cp + gained)
        excess += entering
        loss, leak = collector.loss(excess), polynomial(excess, slopes).clip(1e-4, np.inf)
        loss *= share
        leak *= per_cp
        # Flowing fluid loses heat at its mean temperature along the section, and still fluid at the section's own.
        leak *= (half_flow + leak) / (flow + leak)
        pull = flow + leak
        goal = sunlight - loss if sunlit else -loss
        goal /= pull
        goal += rise
        np.minimum(np.maximum(goal, lowest, out=goal), highest, out=goal)
        goal += stream.enthalpy
        leaving = _approach(goal, pull / (per_cp * mass), stream, state[:, index])
        leaving -= stream.enthalpy
        loss += leak * (leaving - rise)
        lost += loss
        rise = leaving
    return Response(rise, lost)


def guessed_share(collector: Collector, stream: Stream, idle: Bools, carry: Floats) -> Floats:
    """How much of the state rests on a guess, after a start or a gap. Flow and heat loss flush it out.

    `idle` rows count as a gap, since a concentrating field may warm up on a bypass that its flowmeter does not see.
    """
    cooling = collector.heat_loss[1] if len(collector.heat_loss) > 1 else 0.0
    rate = (stream.flow * stream.cp + cooling) / np.maximum(collector.a5, _TINY)
    during = np.minimum(-rate * stream.seconds, -1e-300)
    fresh = np.exp(-(stream.lapse + idle * stream.seconds) / _STALE_AFTER)
    change = np.expm1(during)
    before = recur(fresh * (1 + change), (1 - fresh) * (1 + change), carry)
    share: Floats = (1 - fresh + fresh * before) * change / during
    return share
