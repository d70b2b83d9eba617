"""Where the sun stands, by NREL's Solar Position Algorithm (Reda and Andreas, NREL/TP-560-34302) as pvlib has it.

Angles are in degrees and azimuths run clockwise from north. Times are nanoseconds since 1970 (UTC).
"""

import importlib
import importlib.util
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats
from daq.core.times import DAY, HOUR, MINUTE, SECOND, start_of_day

SOLAR_CONSTANT = 1361.1
"""W/m2 at one astronomical unit (Gueymard 2018, doi:10.1016/j.solener.2018.04.001)."""

_STEP = 4 * MINUTE
_GRID = np.arange(0, DAY + 1, _STEP) // SECOND
_DAYS_AT_ONCE, _DAYS_KEPT = 16, 64
# pvlib's defaults: terrestrial less universal time (s), the air (degC), and the refraction at sunrise (degrees).
_DELTA_T, _AIR_TEMPERATURE, _HORIZON_REFRACTION = 67.0, 12.0, 0.5667
_HORIZON = -(0.26667 + _HORIZON_REFRACTION)
"""The true elevation of the sun's centre when its upper edge appears."""


@dataclass(frozen=True)
class Sun:
    """The sun over a site. Latitude is north, longitude east, and elevation metres above the sea."""

    latitude: float
    longitude: float
    elevation: float = 0.0

    def position(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """The apparent elevation (with refraction) and the azimuth."""
        elevation, azimuth = self._true_position(times)
        pressure_hpa = (max(44331.514 - self.elevation, 0.0) / 11880.516) ** (1 / 0.1902632)
        # The formula has a pole below the horizon, where it does not apply.
        refraction = _spa().atmospheric_refraction_correction(
            pressure_hpa, _AIR_TEMPERATURE, np.maximum(elevation, _HORIZON - 1), _HORIZON_REFRACTION
        )
        return elevation + refraction, azimuth

    def extraterrestrial(self, times: ArrayLike) -> Floats:
        """The irradiance above the atmosphere on a plane that faces the sun, in W/m2."""
        irradiance: Floats = self._interpolate(times)[3]
        return irradiance

    def noon(self, day: date, zone: tzinfo) -> int:
        """When the sun crosses the meridian on a day of the local calendar, to the second."""
        noon = start_of_day(day, zone) + 12 * HOUR
        latitude = np.radians(self.latitude)
        for _ in range(2):
            east, north, up, _ = self._interpolate(noon)
            hour_angle = np.arctan2(-east, up * np.cos(latitude) - north * np.sin(latitude))
            noon -= round(hour_angle / (2 * np.pi) * (DAY // SECOND)) * SECOND
        return noon

    def sunrise_sunset(self, day: date, zone: tzinfo) -> tuple[int | None, int | None]:
        """When the sun's upper edge crosses a level horizon before and after that day's noon, to the second.

        None where it does not, in polar night or under the midnight sun.
        """
        noon = self.noon(day, zone)
        return self._horizon_crossing(noon, -MINUTE), self._horizon_crossing(noon, MINUTE)

    def _horizon_crossing(self, noon: int, step: int) -> int | None:
        times = noon + step * np.arange(12 * HOUR // abs(step) + 1)
        height = self._true_position(times)[0] - _HORIZON
        below = int(np.argmax(height < 0))
        if below == 0:
            return None
        share = height[below - 1] / (height[below - 1] - height[below])
        return int(times[below - 1]) + round(float(share) * step / SECOND) * SECOND

    def _true_position(self, times: ArrayLike) -> tuple[Floats, Floats]:
        east, north, up, _ = self._interpolate(times)
        return np.degrees(np.arctan2(up, np.hypot(east, north))), np.degrees(np.arctan2(east, north)) % 360

    def _interpolate(self, times: ArrayLike) -> Floats:
        """The rows of `_day_grids` at `times`. A vector passes the zenith and north smoothly, where angles jump."""
        days, within = np.divmod(np.asarray(times, np.int64).ravel(), DAY)
        cell, rest = np.divmod(within, _STEP)
        distinct, place = np.unique(days, return_inverse=True)
        grids, at = _day_grids(self, distinct.tolist()), place * len(_GRID) + cell
        before, after = grids.take(at, axis=1), grids.take(at + 1, axis=1)
        result: Floats = before + (after - before) * (rest / _STEP)
        return result.reshape(4, *np.shape(times))


_kept: dict[tuple[Sun, int], Floats] = {}


def _day_grids(sun: Sun, days: list[int]) -> Floats:
    """Through these UTC days, end to end: the true direction's east, north and up, and the extraterrestrial irradiance.

    Days are worked out together, since a call of the algorithm costs as much as three more days in it.
    """
    found = {day: grid for day in days if (grid := _kept.get((sun, day))) is not None}
    missing = [day for day in days if day not in found]
    for first in range(0, len(missing), _DAYS_AT_ONCE):
        some = missing[first : first + _DAYS_AT_ONCE]
        found.update(zip(some, _new_grids(sun, some), strict=True))
    if missing:
        if len(_kept) >= _DAYS_KEPT:
            _kept.clear()
        _kept.update({(sun, day): found[day] for day in days[-_DAYS_KEPT:]})
    return np.concatenate([np.empty((4, 0)), *(found[day] for day in days)], axis=1)


def _new_grids(sun: Sun, days: list[int]) -> Floats:
    seconds = (np.array(days)[:, None] * (DAY // SECOND) + _GRID).astype(np.float64)
    site, ends = (sun.latitude, sun.longitude, sun.elevation), seconds[:, [0, -1]]
    air = 0.0, _AIR_TEMPERATURE, _DELTA_T, _HORIZON_REFRACTION
    angles = _spa().solar_position(seconds.ravel(), *site, *air, numthreads=1).reshape(-1, *seconds.shape)
    distance = _spa().earthsun_distance(ends.ravel(), _DELTA_T, numthreads=1).reshape(ends.shape)
    irradiance = list(map(np.interp, seconds, ends, SOLAR_CONSTANT / distance**2))
    return np.stack([*direction(angles[3], angles[4]), irradiance], axis=1)


def direction(elevation: ArrayLike, azimuth: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The east, north and up parts of a unit vector."""
    elevation, azimuth = np.radians(elevation), np.radians(azimuth)
    level = np.cos(elevation)
    return level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)


@cache
def _spa() -> ModuleType:
    """pvlib's `spa` module alone: it needs only numpy, while the package loads pandas and scipy as well."""
    package = importlib.util.find_spec("pvlib")
    if package and package.origin:
        spec = importlib.util.spec_from_file_location("_pvlib_spa", Path(package.origin).with_name("spa.py"))
        if spec and spec.loader:
            module = importlib.util.module_from_spec(spec)
            try:
                spec.loader.exec_module(module)
            except (ImportError, OSError):
                pass  # A pvlib that is laid out differently still works, at its full cost.
            else:
                return module
    return importlib.import_module("pvlib.spa")
