"""What a wash would gain now, and how often to wash."""

from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Floats
from daq.methods.performance.physics.soiling import Course, best_interval
from daq.methods.performance.settings import PriceSettings

NOTABLE = 0.02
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


def is_recent(course: Course, days: int) -> bool:
    return bool(course.series.days[-1] >= days - 2 * _RECENT)


def wash_advice(
    course: Course, usable: Floats, aperture: float, prices: PriceSettings, reached: float
) -> WashAdvice | None:
    """`usable` is each day's absorbed kWh outside the hours of dumping, or NaN. None for a clean field.

    `reached` is a factor that the field is known to have had. It stands for the clean state until a cleaning shows it.
    """
    clean = course.clean if course.cleanings else max(course.clean, reached)
    dirt = max(clean - float(course.fitted[-1]), 0.0)
    if not (course.soils or dirt >= NOTABLE) or not is_recent(course, len(usable)):
        return None
    recent = usable[-_RECENT:][np.isfinite(usable[-_RECENT:])]
    daily = float(recent.mean()) if len(recent) else 0.0
    worth = prices.heat_per_mwh and prices.heat_per_mwh * daily / 1e3
    cost = prices.wash_per_m2 and prices.wash_per_m2 * aperture
    interval = best_interval(course.rate.value, cost, worth) if cost and worth and course.soils else None
    due = None if interval is None else max(interval - dirt / course.rate.value, 0.0)
    return WashAdvice(dirt, dirt * daily, None if worth is None else dirt * worth, cost, interval, due)
