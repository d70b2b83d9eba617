"""Weather at the height of a receiver."""

from dataclasses import dataclass, field, replace

import numpy as np

from daq.core.arrays import Ints
from daq.core.times import HOUR, SECOND
from daq.simulator.dynamics import Periods
from daq.simulator.noise import wander
from daq.simulator.weather import Sky, Weather

_SWELL = 17 * HOUR
"""Out of step with the day, so that every hour of it meets calm and wind in turn."""
CLOUD_DEPTH = 0.7


@dataclass(frozen=True)
class TowerWeather(Weather):
    clouds: Periods = field(default_factory=Periods)
    """Single clouds, beside those of the kind of day."""

    def at(self, times: Ints) -> Sky:
        sky = super().at(times)
        swell = 2.4 + 3.5 * np.sin(2 * np.pi * ((times - self.midnight()) % _SWELL) / _SWELL)
        dni = sky.dni * (1 - CLOUD_DEPTH * self.clouds.share(times, 20 * SECOND))
        return replace(
            sky,
            dni=dni,
            ghi=sky.dhi + dni * np.sin(np.radians(np.maximum(sky.elevation, 0))),
            wind=np.maximum(sky.wind + swell, 0.3),
            wind_direction=(sky.wind_direction + 60 * wander(self.seed, "veering", times, 5 * HOUR)) % 360,
        )
