"""An oil loop, one section at a time (after report FWDC-TR-84-39, Appendix D).

Units: s, kg, degC, W, W/K and J/K. The samples are evenly spaced, and oil flows in all of them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from daq.core.arrays import Bools, Floats
from daq.physics.collector import Collector
from daq.physics.transient import FOREVER, Stream, first_state, respond

PIPE_SECTIONS, COLLECTOR_SECTIONS = 2, 4


@dataclass(frozen=True, eq=False)
class Passage:
    """What was measured around one section."""

    step: float
    mass_flow: Floats
    cp: Floats
    entering: Floats
    leaving: Floats
    surroundings: Floats
    """The air, or the boiler's water."""
    sun: Floats
    """What collectors in design condition would absorb."""
    follows: Bools
    """The oil has been flowing for long enough that the model's start no longer matters."""

    @cached_property
    def begins(self) -> Bools:
        """Where the model starts afresh, from a steady state."""
        begins: Bools = ~self.follows & np.append(True, self.follows[:-1])
        return begins

    @cached_property
    def capacity_flow(self) -> Floats:
        return self.mass_flow * self.cp

    @cached_property
    def usual_flow(self) -> float:
        return float(np.median(self.mass_flow))

    @cached_property
    def _passed(self) -> Floats:
        return (np.cumsum(self.mass_flow) - self.mass_flow / 2) * self.step

    def delayed(self, delay: float) -> Floats:
        """The temperature at which the oil now leaving came in, as a plug. `delay` holds at the usual flow."""
        return np.interp(self._passed - delay * self.usual_flow, self._passed, self.entering)


def pipe_outlet(passage: Passage, delay: float, mass: float, loss: float, factor: float | None = None) -> Floats:
    """The outlet temperature of a pipe, or with a `factor` on the sun's heat, of the collectors.

    The oil passes as a plug for the delay, and then through the mixed sections of `daq.physics.transient`.
    """
    sections = PIPE_SECTIONS if factor is None else COLLECTOR_SECTIONS
    model = Collector(1.0, heat_loss=(0.0, loss), a5=mass, sections=sections)
    stream = stream_of(passage.step, passage.capacity_flow, passage.delayed(delay), passage.surroundings)
    stream = replace(stream, lapse=np.where(passage.begins, FOREVER, 0.0)[None])
    outlet: Floats = stream.inlet + respond(model, stream, (factor or 0.0) * passage.sun[None], first_state(model)).rise
    return outlet.ravel()


def stream_of(step: float, capacity_flow: Floats, entering: Floats, surroundings: Floats) -> Stream:
    """With a cp of 1, its enthalpies are temperatures, and a model's figures are those of the whole section."""
    flow, entering, surroundings = np.atleast_2d(capacity_flow, entering, surroundings)
    none = np.zeros(entering.shape)
    return Stream(none + step, none, flow, entering, surroundings, none + 1, none, entering)


def boiler_outlet(passage: Passage, delay: float, transfer: float) -> Floats:
    """The outlet temperature of tubes in boiling water: equation 15."""
    water = passage.surroundings
    outlet: Floats = water + (passage.delayed(delay) - water) * np.exp(-transfer / passage.capacity_flow)
    return outlet
