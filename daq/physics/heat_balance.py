"""Whether a collector's heat can have come from the light that was measured, and from what it had stored."""

import numpy as np

from daq.core.arrays import Bools, Floats
from daq.physics.runs import true_runs

RISE_ERROR = 2.0
"""K. An error of the temperature rise that sound thermometers stay within."""
LIGHT_ERROR = 0.02
"""kW/m2. The same for a radiometer's zero. Errors of scale need no allowance: no collector absorbs nearly all light."""


def excess_power(power: Floats, incident: Floats, rise: Floats, aperture: Floats | float) -> Floats:
    """kW by which the heat exceeds all the light, with each instrument's error in their favour."""
    sure = np.maximum(power, 0.0) * (1 - RISE_ERROR / np.maximum(np.abs(rise), RISE_ERROR))
    excess: Floats = sure - incident - LIGHT_ERROR * aperture
    return excess


def beyond_stored_heat(excess: Floats, inlet: Floats, outlet: Floats, capacity: float) -> Bools:
    """The intervals whose excess, in kWh, is more than a field of `capacity` kWh/K can have given up.

    It gives up most when it cools from its highest mean temperature to its lowest inlet temperature. Stretches of
    excess count together until enough light has come between them to make up for them.
    """
    found, mean = np.zeros(len(excess), bool), (inlet + outlet) / 2
    sums = np.concatenate([[0.0], np.cumsum(np.nan_to_num(excess))])
    first, owed = 0, False
    for start, stop in true_runs(excess > 0).tolist():
        first = first if owed and sums[start] > sums[first] else start
        cooling = np.fmax.reduce(mean[max(first - 1, 0) : stop]) - np.fmin.reduce(inlet[first:stop])
        owed = not sums[stop] - sums[first] > capacity * cooling
        if not owed:
            found[first:stop] = excess[first:stop] > 0
    return found
