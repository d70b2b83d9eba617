"""The share of DNI that a linear Fresnel field can use, as the product of two modifiers. Angles are in degrees."""

from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Floats


@dataclass(frozen=True)
class Modifiers:
    angles: tuple[float, ...]
    longitudinal: tuple[float, ...]
    transversal: tuple[float, ...]
    """Without values, a modifier is that of the geometry alone."""

    def __call__(self, cosine: Floats, transversal: Floats) -> Floats:
        """`cosine` is that of the longitudinal angle, and zero at night."""
        across = np.abs(transversal)
        # The mirror under the receiver turns by half of the sun's angle.
        lengthwise, crosswise = cosine, np.cos(np.radians(across / 2))
        if self.longitudinal:
            lengthwise = np.interp(np.degrees(np.arccos(cosine)), self.angles, self.longitudinal)
        if self.transversal:
            crosswise = np.interp(across, self.angles, self.transversal)
        return np.where((cosine > 0) & (across < 90), lengthwise * crosswise, 0.0)
