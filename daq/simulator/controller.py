"""A field controller's own stow rule, for the times at which no daemon tells it what to do."""

import numpy as np

from daq.config.stow import StowSettings
from daq.core.times import DAY, HOUR, SECOND
from daq.simulator.dynamics import Grid, Periods
from daq.simulator.weather import Weather

_CAUTION = 0.03
"""It stows a little sooner and returns a little later than the daemon would ask, whose sensors are not exact."""


class StowRule:
    """Night, low sun and wind, with the limits of the plant file."""

    def __init__(self, weather: Weather, settings: StowSettings) -> None:
        self._weather, self._settings = weather, settings
        self._days: dict[int, Periods] = {}

    def periods(self, first: int, last: int) -> Periods:
        """Complete at least between these two times."""
        today = self._weather.midnight()
        days = range((first - HOUR - today) // DAY, (last - today) // DAY + 1)
        for day in days:
            if day not in self._days:
                self._days[day] = self._day(today + day * DAY)
        return Periods.of(span for day in days for span in self._days[day].spans)

    def _day(self, midnight: int) -> Periods:
        grid = Grid(np.array([midnight, midnight + DAY]), 0, 5 * SECOND)
        sky, wind, sun = self._weather.at(grid.times), self._settings.wind, self._settings.insolation
        stowed = grid.latched(sky.elevation < 0.5, sky.elevation >= 0.5)
        if sun.enabled:
            dni = sky.dni * (1 - _CAUTION)
            bright = grid.lasted(dni >= (sun.release or 1.25 * sun.below), sun.hold + 2 * grid.step)
            stowed |= grid.latched(grid.lasted(dni < sun.below, sun.on_delay - 4 * grid.step), bright)
        if wind.enabled:
            speed = sky.wind * (1 + _CAUTION)
            for limit, value in ((wind.gust, speed), (wind.mean, grid.mean(speed, wind.mean.over))):
                calm = grid.lasted(value <= (limit.release or 0.75 * limit.above), limit.hold + 2 * grid.step)
                stowed |= grid.latched(value > limit.above, calm)
        return stowed
