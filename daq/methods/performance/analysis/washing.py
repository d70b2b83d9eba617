"""What a wash would gain now, and how often to wash."""

from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Floats
from daq.methods.performance.physics.soiling import Course, best_interval
from daq.methods.performance.settings import PriceSettings

_NOTABLE = 0.02
_RECENT = 14
"""Days: the weather and the dumping of the last two weeks stand for those to come."""


@dataclass(frozen=True)
class WashAdvice:
    dirt: float
    """The optical factor that has been lost since the field was last clean."""
    gain_kwh_per_day: float
    gain_per_day: float | None
    cost: float | None
    interval_days: float | None
    due_in_days: float | None
    """0 if a wash is due."""


def wash_advice(course: Course, usable: Floats, aperture: float, prices: PriceSettings) -> WashAdvice | None:
    """`usable` is each day's absorbed kWh outside the hours of dumping, or NaN. None for a clean field."""
    dirt = max(course.clean - float(course.fitted[-1]), 0.0)
    if not (course.soils or dirt >= _NOTABLE) or course.series.days[-1] < len(usable) - 2 * _RECENT:
        return None
    recent = usable[-_RECENT:][np.isfinite(usable[-_RECENT:])]
    daily = float(recent.mean()) if len(recent) else 0.0
    worth = prices.heat_per_mwh and prices.heat_per_mwh * daily / 1e3
    cost = prices.wash_per_m2 and prices.wash_per_m2 * aperture
    interval = best_interval(course.rate.value, cost, worth) if cost and worth and course.soils else None
    due = None if interval is None else max(interval - dirt / course.rate.value, 0.0)
    return WashAdvice(dirt, dirt * daily, None if worth is None else dirt * worth, cost, interval, due)
