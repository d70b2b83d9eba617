"""What goes wrong at the steam plant, and when its controller stows the field for the weather."""

from dataclasses import dataclass, field

import numpy as np

from daq.config.stow import StowSettings
from daq.core.times import DAY, HOUR, MINUTE
from daq.simulator.dynamics import Grid, Periods
from daq.simulator.weather import Weather

_LOOK_EVERY = 2 * MINUTE
_CAUTION = 0.05


@dataclass(frozen=True)
class Upsets:
    no_demand: Periods = field(default_factory=Periods)
    pump_failure: Periods = field(default_factory=Periods)
    power_loss: Periods = field(default_factory=Periods)
    high_level: Periods = field(default_factory=Periods)
    shut_valve: Periods = field(default_factory=Periods)
    """The steam valve sticks shut, so the pressure rises."""
    starved_row: Periods = field(default_factory=Periods)
    """One row's balancing valve is choked, so that row overheats."""
    repair: Periods = field(default_factory=Periods)

    @property
    def no_pump(self) -> Periods:
        return self.pump_failure | self.power_loss | self.repair


def weather_stows(weather: Weather, settings: StowSettings, midnight: int) -> Periods:
    """For one day's night, cloud and wind. It stows sooner and returns later than the daemon would ask."""
    grid = Grid(np.array([midnight, midnight + DAY]), 0, _LOOK_EVERY)
    sky, sun, wind = weather.at(grid.times), settings.insolation, settings.wind
    dni, speed = sky.dni * (1 - _CAUTION), sky.wind * (1 + _CAUTION)
    bright = grid.lasted(dni >= (sun.release or 1.25 * sun.below), sun.hold + 2 * grid.step)
    stowed = grid.latched(grid.lasted(dni < sun.below, sun.on_delay), bright)
    for limit, value in ((wind.gust, speed), (wind.mean, grid.mean(speed, wind.mean.over))):
        calm = grid.lasted(value <= (limit.release or 0.75 * limit.above), limit.hold + 2 * grid.step)
        stowed |= grid.latched(value > limit.above, calm)
    return stowed | ~Periods.of([(midnight + HOUR, midnight + DAY - HOUR)])
