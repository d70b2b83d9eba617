"""A year of weather from the days that a history holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from daq.analysis.averages import averages
from daq.analysis.period import Period
from daq.core.arrays import Floats, Ints
from daq.core.errors import InputError
from daq.core.times import DAY, SECOND, start_of_day, to_datetime
from daq.engine.systems import SystemInfo
from daq.equipment.steam.physics.boiler import USUAL_AMBIENT
from daq.history.reader import History
from daq.methods.prediction.physics import STEP, STEPS_A_DAY
from daq.physics.sun import Sun

_STEP = round(STEP) * SECOND
_LEAST_COVERAGE = 0.9
_SEASON = 15
"""A missing day borrows from one of this many recorded days that are nearest in the year."""
_MOST_DNI = 1100.0


@dataclass(frozen=True, eq=False)
class Weather:
    """The arrays are (days, steps)."""

    days: Sequence[date]
    times: Ints
    """The middle of each step."""
    dni: Floats
    ambient: Floats

    @property
    def months(self) -> Ints:
        return np.array([day.month for day in self.days])


def _times(days: Sequence[date], period: Period) -> Ints:
    midnights = np.array([start_of_day(day, period.zone) for day in days], np.int64)
    return midnights[:, None] + np.arange(STEPS_A_DAY) * _STEP + _STEP // 2


def _clear(elevation: Floats) -> Floats:
    """The shape of a clear day's DNI (Meinel and Meinel, 1976). Only its ratios are used."""
    air_mass = 1 / np.sin(np.radians(np.maximum(elevation, 2.0)))
    return np.asarray(0.7 ** (air_mass**0.678) * (elevation > 0))


def recorded(history: History, system: SystemInfo, sun: Sun, period: Period) -> Weather:
    """The days of the period's last year whose daylight is on record."""
    last = Period(max(period.start, period.end - 365 * DAY), period.end, period.zone)
    days = [to_datetime(day.start, day.zone).date() for day in last.split("day")]
    times, roles = _times(days, period), [role for role in ("dni", "ambient") if role in system.tags]
    edges = last.grid(_STEP)
    found = averages(history, [system.tags[role] for role in roles], edges)
    at, inside = (np.searchsorted(edges, times) - 1).clip(0, len(edges) - 2), (times > last.start) & (times < last.end)
    means = {role: np.where(inside, found[system.tags[role]].mean[at], np.nan) for role in roles}
    daylight = sun.position(times)[0] > 0
    whole = (np.isfinite(means["dni"]) & daylight).sum(axis=1) >= _LEAST_COVERAGE * daylight.sum(axis=1)
    if not whole.any():
        raise InputError("the prediction needs the DNI of at least one whole day")
    air = means.get("ambient", times * np.nan)
    air = np.nan_to_num(air, nan=float(np.nanmean(air)) if np.isfinite(air).any() else USUAL_AMBIENT)
    dni = np.nan_to_num(means["dni"]).clip(0) * daylight
    return Weather([day for day, kept in zip(days, whole, strict=True) if kept], times[whole], dni[whole], air[whole])


def year(known: Weather, sun: Sun, period: Period, monthly: Sequence[float] = ()) -> Weather:
    """The 365 days up to the last known one. A day that is not known takes the clouds and the air of one that is.

    `monthly` is each month's mean daily DNI in kWh/m2, to which the days are then scaled.
    """
    ordinals = np.array([day.toordinal() for day in known.days])
    wanted = np.arange(ordinals[-1] - 364, ordinals[-1] + 1)
    apart = np.abs((wanted[:, None] - ordinals + 182) % 365 - 182)
    near = np.sort(np.argsort(apart, axis=1, kind="stable")[:, :_SEASON], axis=1)
    donors = np.where(apart.min(axis=1) == 0, apart.argmin(axis=1), near[np.arange(365), wanted % near.shape[1]])
    days = [date.fromordinal(day) for day in wanted.tolist()]
    times = _times(days, period)
    ours, theirs, dni = _clear(sun.position(times)[0]), _clear(sun.position(known.times)[0]), np.zeros(times.shape)
    for day, donor in enumerate(donors):
        lit, other = np.flatnonzero(ours[day]), np.flatnonzero(theirs[donor])
        if len(lit) and len(other):
            clearness = known.dni[donor, other] / theirs[donor, other]
            stretched = np.interp(np.linspace(0, 1, len(lit)), np.linspace(0, 1, len(other)), clearness)
            dni[day, lit] = np.minimum(stretched * ours[day, lit], _MOST_DNI)
    made = Weather(days, times, dni, known.ambient[donors])
    for month, target in enumerate(monthly, 1):
        chosen = made.months == month
        dni[chosen] *= target / max(float(dni[chosen].sum(axis=1).mean()) * STEP / 3.6e6, 1e-9)
    return made
