"""The transient model of an oil loop, one section at a time (report FWDC-TR-84-39, Appendix D).

Units: s, kg, degC, W, W/K and J/K. The samples are evenly spaced, and oil flows in all of them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daq.core.arrays import Bools, Floats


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
    """The model runs on from the sample before. Elsewhere it starts from the measured temperatures."""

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


def pipe_outlet(passage: Passage, delay: float, mass: float, loss: float, factor: float = 0.0) -> Floats:
    """The outlet temperature of a pipe, or with a `factor` on the sun's heat, of the collectors: equations 8 and 10.

    With C the capacity flow, A the inlet, A' the delayed inlet and B the outlet:
    C (A' - B) + factor sun - loss ((A' + B) / 2 - air) = mass d/dt (A + B) / 2.
    It is integrated exactly for inputs that change linearly between samples, so a step may exceed the time constant.
    """
    from scipy.linalg.lapack import dtbtrs

    flow, entering, delayed = passage.capacity_flow, passage.entering, passage.delayed(delay)
    pull = 2 * flow + loss
    heat = flow * (delayed + entering) - loss * ((delayed - entering) / 2 - passage.surroundings) + factor * passage.sun
    settled, steps = heat / pull, passage.step * pull / max(mass, 1e-6)
    kept, before = np.exp(-steps), np.roll(settled, 1)
    added = settled - kept * before + (settled - before) * np.expm1(-steps) / steps
    # mean[k] = kept[k] mean[k - 1] + added[k] is a triangular system with two diagonals.
    bands = np.array([np.ones(len(kept)), np.roll(-kept * passage.follows, -1)])
    mean, _ = dtbtrs(bands, np.where(passage.follows, added, (entering + passage.leaving) / 2), uplo="L")
    outlet: Floats = 2 * mean - entering
    return outlet


def boiler_outlet(passage: Passage, delay: float, transfer: float) -> Floats:
    """The outlet temperature of tubes in boiling water: equation 15."""
    water = passage.surroundings
    outlet: Floats = water + (passage.delayed(delay) - water) * np.exp(-transfer / passage.capacity_flow)
    return outlet


def unshaded_share(rotation: Floats, ground_cover: float) -> Floats:
    """The unshaded share of a row among many, at a rotation in degrees from facing up."""
    return np.clip(np.cos(np.radians(rotation)) / ground_cover, 0.0, 1.0)
