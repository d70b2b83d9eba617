"""Where the sun stands, by NREL's Solar Position Algorithm (Reda and Andreas, NREL/TP-560-34302) as pvlib has it.

Angles are in degrees and azimuths run clockwise from north. Times are nanoseconds since 1970 (UTC).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import lru_cache
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats
from daq.core.lazy import import_alone
from daq.core.times import DAY, HOUR, MINUTE, SECOND, start_of_day

SOLAR_CONSTANT = 1361.1
"""W/m2 at one astronomical unit (Gueymard 2018, doi:10.1016/j.solener.2018.04.001)."""

_STEP = 4 * MINUTE
_NODE_SECONDS, _NEIGHBOURS = 6 * HOUR / SECOND, range(-2, 4)
_STEPS_PER_SHEET, _SHEETS_KEPT = 64 * DAY // _STEP, 8
"""A sheet of days is worked out at once, since most of the algorithm's cost is by the call."""
_EARTH_RADIUS = np.radians(8.794 / 3600)
"""In astronomical units."""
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
        refraction = _for_arrays(_spa().atmospheric_refraction_correction)(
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
        """The rows of `_grid` at `times`. A vector passes the zenith and north smoothly, where angles jump."""
        steps, rest = np.divmod(np.asarray(times, np.int64).ravel(), _STEP)
        sheets = steps // _STEPS_PER_SHEET
        at = steps - sheets * _STEPS_PER_SHEET
        if len(sheets) and sheets.min() == sheets.max():
            grid = _grid(self, int(sheets[0]))
            before, after = grid.take(at, axis=1), grid.take(at + 1, axis=1)
        else:
            before, after = np.empty((2, 4, len(at)))
            for sheet in np.unique(sheets).tolist():
                grid, here = _grid(self, sheet), sheets == sheet
                before[:, here], after[:, here] = grid[:, at[here]], grid[:, at[here] + 1]
        result: Floats = before + (after - before) * (rest / _STEP)
        return result.reshape(4, *np.shape(times))


@lru_cache(maxsize=_SHEETS_KEPT)
def _grid(sun: Sun, sheet: int) -> Floats:
    """At each step of a sheet: the true direction's east, north and up, and the extraterrestrial irradiance."""
    spa, steps = _spa(), sheet * _STEPS_PER_SHEET + np.arange(_STEPS_PER_SHEET + 1)
    seconds = (steps * (_STEP // SECOND)).astype(np.float64)
    ahead, equinox, pole = orbit = _orbit(seconds)
    # The earth turns under it, and the site lies an earth's radius from the centre.
    turn, latitude = np.radians(_mean_sidereal_time(seconds) + sun.longitude), np.radians(sun.latitude)
    cos, sin, site = np.cos(turn), np.sin(turn), (spa.uterm(sun.latitude), sun.latitude, sun.elevation)
    meridian = equinox * cos + ahead * sin - _EARTH_RADIUS * spa.xterm(*site)
    east, pole = ahead * cos - equinox * sin, pole - _EARTH_RADIUS * spa.yterm(*site)
    north = pole * np.cos(latitude) - meridian * np.sin(latitude)
    up = pole * np.sin(latitude) + meridian * np.cos(latitude)
    length = np.sqrt(east * east + north * north + up * up)
    midnights = slice(None, None, DAY // _STEP)
    squared_distance = (orbit[:, midnights] ** 2).sum(axis=0)
    irradiance = np.interp(seconds, seconds[midnights], SOLAR_CONSTANT / squared_distance)
    return np.array([east / length, north / length, up / length, irradiance])


def _orbit(seconds: Floats) -> Floats:
    """The sun from the earth's centre in astronomical units: a quarter turn ahead of the equinox, toward it, and north.

    The algorithm's long series are smooth, so they are summed only at nodes. A polynomial through six of those agrees
    with the full sums to 1e-10 degrees. Any more, and test packages that were sealed with those would not verify.
    """
    spa, node = _spa(), (seconds // _NODE_SECONDS).astype(np.int64)
    nodes = np.arange(node[0] + _NEIGHBOURS[0], node[-1] + _NEIGHBOURS[-1] + 1) * _NODE_SECONDS
    sidereal, ascension, declination = spa.solar_position(nodes, 0, 0, 0, 0, 0, _DELTA_T, 0, 1, sst=True)[:3]
    distance = spa.earthsun_distance(nodes, _DELTA_T, numthreads=1)
    at_nodes = distance * np.array(direction(declination, ascension - sidereal + _mean_sidereal_time(nodes)))
    # In Julian days, to round the times as the algorithm does.
    day = _for_arrays(spa.julian_day)
    share = (day(seconds) - day(node * _NODE_SECONDS)) * (DAY / SECOND / _NODE_SECONDS)
    orbit = np.zeros((3, len(seconds)))
    for place, near in enumerate(_NEIGHBOURS):
        weight = math.prod((share - other) / (near - other) for other in _NEIGHBOURS if other != near)
        orbit += weight * at_nodes.take(node - node[0] + place, axis=1)
    return orbit


def _mean_sidereal_time(seconds: Floats) -> Floats:
    day = _for_arrays(_spa().julian_day)(seconds)
    return _for_arrays(_spa().mean_sidereal_time)(day, _for_arrays(_spa().julian_century)(day))


def direction(elevation: ArrayLike, azimuth: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The east, north and up parts of a unit vector."""
    elevation, azimuth = np.radians(elevation), np.radians(azimuth)
    level = np.cos(elevation)
    return level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)


def _spa() -> ModuleType:
    return import_alone("pvlib.spa", "pvlib.spa")


def _for_arrays(function: Callable[..., Floats]) -> Callable[..., Floats]:
    """With PVLIB_USE_NUMBA set, pvlib compiles its formulas for single numbers only."""
    return getattr(function, "py_func", function)
