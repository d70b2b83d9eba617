"""A field controller's own stow rule, for the times at which no daemon tells it what to do."""

import numpy as np

from daq.config.stow import StowSettings
from daq.core.times import DAY, HOUR, SECOND
from daq.simulator.dynamics import Grid, Periods
from daq.simulator.weather import Weather

_SOONER = 20 * SECOND


class StowRule:
    """Night, low sun and wind, with the limits of the plant file, judged every `step`.

    The daemon's sensors are not exact, so by the share `caution` it stows sooner and returns later than that would ask.
    """

    def __init__(self, weather: Weather, settings: StowSettings, step: int = 5 * SECOND, caution: float = 0.03) -> None:
        self._weather, self._settings, self._step, self._caution = weather, settings, step, caution
        self._days: dict[int, Periods] = {}

    def periods(self, first: int, last: int) -> Periods:
        """Complete at least between these two times."""
        today = self._weather.midnight()
        days = range((first - HOUR - today) // DAY, (last - today) // DAY + 1)
        for day in days:
            if day not in self._days:
                self._days[day] = self.day(today + day * DAY)
        return Periods.of(span for day in days for span in self._days[day].spans)

    def day(self, midnight: int) -> Periods:
        grid = Grid(np.array([midnight, midnight + DAY]), 0, self._step)
        sky, wind, sun = self._weather.at(grid.times), self._settings.wind, self._settings.insolation
        stowed = grid.latched(sky.elevation < 0.5, sky.elevation >= 0.5)
        if sun.enabled:
            dni = sky.dni * (1 - self._caution)
            bright = grid.lasted(dni >= (sun.release or 1.25 * sun.below), sun.hold + 2 * grid.step)
            stowed |= grid.latched(grid.lasted(dni < sun.below, sun.on_delay - _SOONER), bright)
        if wind.enabled:
            speed = sky.wind * (1 + self._caution)
            for limit, value in ((wind.gust, speed), (wind.mean, grid.mean(speed, wind.mean.over))):
                calm = grid.lasted(value <= (limit.release or 0.75 * limit.above), limit.hold + 2 * grid.step)
                stowed |= grid.latched(value > limit.above, calm)
        return stowed
