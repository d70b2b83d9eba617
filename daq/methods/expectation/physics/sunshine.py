"""The light in which the model is known well enough to judge a field or its sensors."""

import numpy as np

from daq.core.arrays import Bools, Floats

LEAST_LIGHT, LEAST_REFLECTED = 400.0, 200.0
"""W/m2 on the aperture, and for a tower what its field sends on."""
MOST_INCIDENCE, LEAST_CLEARANCE = 60.0, 0.45
"""Beyond these the optics and the shade of one row on the next are too poorly known."""


def least_light(point_focus: bool | Floats) -> Floats:
    return np.where(point_focus, LEAST_REFLECTED, LEAST_LIGHT)


def well_placed(incidence: Floats, clearance: Floats) -> Bools:
    return (incidence <= MOST_INCIDENCE) & (clearance >= LEAST_CLEARANCE)


def in_sunshine(light: Floats, incidence: Floats, clearance: Floats, point_focus: bool | Floats) -> Bools:
    return (light >= least_light(point_focus)) & well_placed(incidence, clearance)
