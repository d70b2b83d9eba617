"""From a sensor's electrical signal to what it measures. All arguments broadcast against each other."""

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats, Qualities
from daq.core.quality import GOOD, Reason, bad, uncertain
from daq.physics.curves import finite

RTD_A, RTD_B, RTD_C = 3.9083e-3, -5.775e-7, -4.183e-12
RTD_RANGE = (-200.0, 850.0)
"""IEC 60751."""

LOOP_MEASURING = (3.8, 20.5)
LOOP_FAILURE = (3.6, 21.0)
"""NAMUR NE 43, in mA."""

_NEWTON_STEPS = 4


def rtd_temperature(
    resistance: ArrayLike, r0: ArrayLike = 100.0, a: ArrayLike = RTD_A, b: ArrayLike = RTD_B, c: ArrayLike = RTD_C
) -> Floats:
    """Of a platinum sensor in degC, by the Callendar-Van Dusen equation.

    NaN outside the standard's range, which is how an open or shorted sensor reads.
    """
    a, b, c = finite(a), finite(b), finite(c)
    with np.errstate(all="ignore"):
        rise = finite(resistance) / finite(r0) - 1
        # The quadratic's root, in the form that holds for b = 0 too. It is the answer from 0 degC up.
        t = 2 * rise / (a + np.sqrt(a * a + 4 * b * rise))
        for _ in range(_NEWTON_STEPS if np.any(rise < 0) else 0):
            error = t * (a + b * t) + c * (t - 100) * _cube(t) - rise
            t = np.where(rise < 0, t - error / (a + 2 * b * t + c * (4 * t - 300) * t * t), t)
    # Printed tables round the resistances at the ends.
    return np.where((t >= RTD_RANGE[0] - 0.05) & (t <= RTD_RANGE[1] + 0.05), t, np.nan)


def _cube(values: Floats) -> Floats:
    return values * values * values


def loop_value(milliamps: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """What a transmitter that spans `low` to `high` over 4-20 mA measures. See `loop_quality` for what it is worth."""
    return finite(low) + (finite(milliamps) - 4) / 16 * (finite(high) - finite(low))


def loop_quality(milliamps: ArrayLike) -> Qualities:
    """Good while measuring, bad (device fault) at the failure levels, and uncertain (out of range) between them."""
    # A float32 register holds 3.8 as 3.79999995, and 3.6 mA scaled from an integer may be 3.6000000000000005.
    current = np.round(finite(milliamps), 5)
    measuring = (current >= LOOP_MEASURING[0]) & (current <= LOOP_MEASURING[1])
    alive = (current > LOOP_FAILURE[0]) & (current < LOOP_FAILURE[1])
    return np.where(
        measuring, np.uint8(GOOD), np.where(alive, uncertain(Reason.OUT_OF_RANGE), bad(Reason.DEVICE_FAULT))
    )


def thermopile_irradiance(volts: ArrayLike, sensitivity: ArrayLike) -> Floats:
    """W/m2, from the sensitivity in microvolts per W/m2 that a radiometer's certificate gives."""
    return finite(volts) * 1e6 / finite(sensitivity)


def differential_pressure_flow(
    difference: ArrayLike,
    rated_difference: ArrayLike,
    rated_flow: ArrayLike,
    *,
    density_ratio: ArrayLike = 1.0,
    cutoff: ArrayLike = 0.0,
) -> Floats:
    """Flow through an orifice, nozzle or venturi that passes `rated_flow` at `rated_difference`, in that flow's unit.

    For a mass flow, `density_ratio` is the density now over the rated one; for a volume flow, its inverse.
    The root magnifies noise near zero, so a flow below the share `cutoff` of the rated one is zero, as is that of a
    negative difference.
    """
    share = np.sqrt(np.maximum(finite(difference) / finite(rated_difference), 0.0))
    ratio = finite(density_ratio)
    return (
        np.where(share < finite(cutoff), 0.0, share) * finite(rated_flow) * np.sqrt(np.where(ratio > 0, ratio, np.nan))
    )
