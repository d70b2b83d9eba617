"""Cloud transients: how deep, how long, and how soon the receiver was back."""

from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import MINUTE

LOOK_BACK = 10 * MINUTE
"""The clearest moment of this time is what a fall is measured from."""
BACK = 0.9
"""The share of the earlier sunlight, or power, that counts as back."""
_LAG = 2 * MINUTE
"""After a short cloud, the power may only fall this long after the sun is back."""
_LOWEST_SUN = 10.0
_LEAST_CLEARNESS = 0.3


@dataclass(frozen=True)
class Transient:
    start: int
    length: int | None
    """None if the sun was not seen to come back."""
    dni_before: float
    depth: float
    """The largest fall of the DNI, as a share."""
    outlet_drop: float
    recovery: int | None
    """The time from the sun's return until usable heat was back."""
    ending: str


@dataclass(frozen=True, eq=False)
class PowerSeries:
    """Means over even steps that end at `times`. What is not known is NaN."""

    times: Ints
    step: int
    elevation: Floats
    dni: Floats
    field_factor: Floats
    power: Floats
    outlet: Floats
    delivering: Bools


def _clear_sky(elevation: Floats) -> Floats:
    """Meinel's DNI. Only its shape counts: the sun's own rising and sinking is no cloud."""
    air_mass = 1 / np.sin(np.radians(np.maximum(elevation, 1.0)))
    dni: Floats = 1353 * 0.7 ** (air_mass**0.678)
    return dni


def _first(flags: Bools, start: int) -> int:
    """The first index from `start` at which it holds, or else the length."""
    rest = flags[start:]
    return start + (int(rest.argmax()) if rest.any() else len(rest))


def transients(course: PowerSeries, depth: float) -> list[Transient]:
    """Falls of the DNI by more than `depth` that met the receiver while it was delivering or recovering."""
    clear, times = _clear_sky(course.elevation), course.times
    clearness = np.where(course.elevation >= _LOWEST_SUN, course.dni / clear, np.nan)
    steps = max(1, LOOK_BACK // course.step)
    padded = np.concatenate([np.zeros(steps), np.nan_to_num(clearness)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, steps)[:-1]
    best = windows.max(axis=1)
    delivered = np.convolve(course.delivering, np.ones(steps + 1))[: len(times)] > 0
    begins = (clearness < (1 - depth) * best) & (best > _LEAST_CLEARNESS) & delivered
    per_sunlight = course.power / (clear * np.maximum(course.field_factor, 1e-3))

    found, start = [], _first(begins, 0)
    while start < len(times):
        first = max(start - steps, 0)
        before = first + int(np.nanargmax(clearness[first:start]))
        end = _first(~(clearness < BACK * best[start]), start)
        returned = end < len(times) and not np.isnan(clearness[end])
        following = _first(begins, end + 1)
        # The power lags the sun, so the best of the time before stands for the undisturbed receiver.
        usual = np.fmax.reduce(per_sunlight[first:start])
        restored = course.delivering & (per_sunlight >= BACK * usual)
        dip = _first(~restored, end)
        back = _first(restored, dip) if dip < min(following, end + _LAG // course.step) else end
        unknown = _first(np.isnan(clearness + course.power), end)
        recovered = returned and back < min(following, unknown)
        stop = min(back, following, unknown) + 1
        outlet_drop = np.fmax.reduce(course.outlet[first:start]) - np.fmin.reduce(course.outlet[start:stop])
        if recovered or following < unknown:
            ending = "recovered" if recovered else "next cloud"
        else:
            ending = "low sun" if unknown < len(times) and course.elevation[unknown] < _LOWEST_SUN else "no data"
        found.append(
            Transient(
                start=int(times[start]) - course.step,
                length=int(times[end] - times[start]) if returned else None,
                dni_before=float(course.dni[before]),
                depth=float(1 - max(clearness[start:end].min(), 0) / best[start]),
                outlet_drop=float(np.maximum(outlet_drop, 0)),
                recovery=int(times[back] - times[end]) if recovered else None,
                ending=ending,
            )
        )
        start = following
    return found
