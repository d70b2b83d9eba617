"""Seeded weather: a clear sky, clouds, wind with gusts, and the air's temperature."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.physics.sun import Sun
from daq.simulator.dynamics import Periods
from daq.simulator.noise import wander, white

Day: TypeAlias = Literal["clear", "cloudy", "overcast", "windy"]
"""`cloudy` and `windy` begin clear and calm, and turn after noon. `overcast` has broken cloud from dawn to dusk."""

_GUST_RISE = 4 * SECOND


@dataclass(frozen=True)
class Sky:
    """Angles are in degrees, irradiances in W/m2, the wind in m/s and the air in degC."""

    elevation: Floats
    azimuth: Floats
    dni: Floats
    dhi: Floats
    ghi: Floats
    wind: Floats
    wind_direction: Floats
    ambient: Floats
    humidity: Floats


@dataclass(frozen=True)
class Weather:
    sun: Sun
    start: int
    seed: int = 1
    past: Sequence[Day] = ("clear",)
    """The days before that of `start`, ending with yesterday. They repeat further back."""
    coming: Sequence[Day] = ("clear",)
    """The day of `start` and those after it. They repeat."""
    cloudiness: float = 0.0
    """About the share of the time, on every day, in which a cloud hides the sun."""
    gusts: Periods = field(default_factory=Periods)
    gust_speed: float = 23.0

    def solar_day(self, times: Ints) -> tuple[Ints, Floats]:
        """Days since 1970 and the hour of that day, both in mean solar time."""
        day, rest = np.divmod(times + round(self.sun.longitude / 360 * DAY), DAY)
        return day, rest / HOUR

    def midnight(self, days_from_start: int = 0) -> int:
        """When that solar day begins. Add hours to it to script something for a time of day."""
        today = int(self.solar_day(np.array([self.start]))[0][0])
        return (today + days_from_start) * DAY - round(self.sun.longitude / 360 * DAY)

    def at(self, times: Ints) -> Sky:
        day, hour = self.solar_day(times)
        elevation, azimuth = self.sun.position(times)
        height = np.sin(np.radians(np.maximum(elevation, 0)))
        clear = self._clear_dni(times, day, elevation)
        cover = 0.4 * self._is("cloudy", day) * _between(hour, 12.5, 17.5) + 0.6 * self._is("overcast", day)
        dni = clear * self._through_clouds(times, np.maximum(cover, self.cloudiness))
        dhi = 0.09 * clear * np.sqrt(height) + 0.3 * (clear - dni) * height
        warmth = np.cos((hour - 15) * np.pi / 12)
        ambient = 25 + 7 * warmth + wander(self.seed, "air", times, 9 * HOUR)
        direction = (240 + 25 * wander(self.seed, "direction", times, 20 * MINUTE)) % 360
        wind = self._wind(times, self._is("windy", day) * _between(hour, 13.5, 16.5), warmth)
        return Sky(elevation, azimuth, dni, dhi, dni * height + dhi, wind, direction, ambient, 35 - 15 * warmth)

    def _is(self, kind: Day, day: Ints) -> Bools:
        ahead = day - self.solar_day(np.array([self.start]))[0]
        past, coming = (np.array([each == kind for each in days]) for days in (self.past, self.coming))
        return np.where(ahead < 0, past[ahead % len(past)], coming[ahead % len(coming)])

    def _clear_dni(self, times: Ints, day: Ints, elevation: Floats) -> Floats:
        """Meinel's attenuation over the air mass of Kasten and Young (1989), with each day's own haze."""
        above = np.maximum(elevation, 0)
        air_mass = 1 / (np.sin(np.radians(above)) + 0.50572 * (above + 6.07995) ** -1.6364)
        depth = 0.34 + 0.012 * white(self.seed, "haze", day)
        shimmer = 1 + 0.0008 * wander(self.seed, "shimmer", times, 2 * MINUTE)
        dni: Floats = self.sun.extraterrestrial(times) * np.exp(-depth * air_mass**0.678) * shimmer
        return dni * np.clip(elevation, 0, 1)

    def _through_clouds(self, times: Ints, cover: Floats) -> Floats:
        if not cover.any():
            return np.ones(len(times))
        shape = wander(self.seed, "clouds", times, 7 * MINUTE) + 0.35 * wander(self.seed, "edges", times, 70 * SECOND)
        # The logistic curve turns the nearly normal shape into a nearly even share.
        rank = 1 / (1 + np.exp(-1.85 * shape))
        return np.asarray(np.interp(cover - rank, [0, 0.08], [1, 0.03]))

    def _wind(self, times: Ints, storm: Floats, warmth: Floats) -> Floats:
        mean = 3.2 + warmth + 0.4 * wander(self.seed, "breeze", times, 40 * MINUTE) + 13.5 * storm
        eddies = 0.1 * wander(self.seed, "gusts", times, 25 * SECOND) + 0.06 * wander(
            self.seed, "eddies", times, 3 * SECOND
        )
        gust = self.gusts.share(times, _GUST_RISE)
        speed: Floats = mean * (1 + eddies) * (1 - gust) + self.gust_speed * (1 + 0.2 * eddies) * gust
        return np.maximum(speed, 0)


def _between(hour: Floats, start: float, end: float) -> Floats:
    """1 between these hours, with ramps of ten minutes."""
    return np.interp(np.minimum(hour - start, end - hour), [0, 1 / 6], [0, 1])
