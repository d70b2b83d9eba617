"""A receiver's thermal loss without knowing its incident power (SAND88-8000, Appendix A).

The first axis holds the three levels: one half of the field, the whole field, and the other half. `sunlight` is DNI
times the field factor; only its ratios count.
"""

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats

FULL = 1


def full_power_loss(absorbed: Floats, sunlight: Floats, loss_ratio: Floats) -> Floats:
    """Equation A-17. `loss_ratio` is each level's loss over that of the whole field."""
    first, third = sunlight[FULL] / sunlight[0], sunlight[FULL] / sunlight[2]
    surplus = absorbed[FULL] - first * absorbed[0] - third * absorbed[2]
    loss: Floats = surplus / (first * loss_ratio[0] + third * loss_ratio[2] - 1)
    return loss


def efficiency(absorptance: ArrayLike, loss: ArrayLike, absorbed: ArrayLike) -> Floats:
    """Equation A-19."""
    value: Floats = np.divide(absorptance, 1 + np.divide(loss, absorbed))
    return value


def part_load_fractions(absorbed: Floats, sunlight: Floats, area: Floats) -> Floats:
    """Each level's efficiency over that of the whole field (A-5)."""
    each = absorbed / (sunlight * area)
    fractions: Floats = each / each[FULL]
    return fractions
