"""The zero check: what the outlet sensor reads above the inlet sensor while both are at one temperature."""

from typing import Any

import numpy as np

from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.core.quality import is_held, is_usable
from daq.core.times import HOUR, MINUTE, SECOND
from daq.engine.alarms.delays import is_substitute
from daq.engine.systems import SystemInfo
from daq.history.reader import History
from daq.physics.steadiness import LEAST_SAMPLES, trend
from daq.physics.uncertainty import COVERAGE_FACTOR, averages, uncertainty_of_mean

ZERO_CHECK = "zero.check"
"""The action's target is the system, and its details are what `measure_offset` returns."""
USUAL_LENGTH = 10 * MINUTE
LONGEST = 24 * HOUR
_LARGEST_OFFSET = 5.0
_LARGEST_CHANGE = 2.0


def measure_offset(history: History, system: SystemInfo, period: Period) -> dict[str, Any]:
    """Raises `InputError` if the readings do not look like those of two sensors at one steady temperature."""
    if period.length > LONGEST:
        raise InputError("a zero check may last at most 24 hours")
    rows = history.read([system.tags["rise"], system.tags["inlet"]], period.start, period.end)
    used = (is_usable(rows.quality) & ~is_held(rows.quality) & ~is_substitute(rows.quality)).all(axis=1)
    used &= rows.spans > 0
    times, weights, (rise, inlet) = rows.times[used], rows.spans[used] / SECOND, rows.values[used].T
    means = averages(times, weights, rise)
    if len(means) < LEAST_SAMPLES:
        raise InputError(f"a zero check needs {LEAST_SAMPLES} samples of both temperatures; {period} has {len(means)}")
    offset = float(np.average(rise, weights=weights))
    if abs(offset) > _LARGEST_OFFSET:
        raise InputError(f"the outlet is {offset:.1f} K from the inlet in {period}, so they are not at one temperature")
    seconds = (times - times[0]) / SECOND
    change = abs(float(trend(seconds, inlet).slope)) * float(seconds[-1])
    if change > _LARGEST_CHANGE:
        raise InputError(f"the temperature changes by {change:.1f} K in {period}; choose a steadier period")
    return {
        "start": period.start,
        "end": period.end,
        "offset": offset,
        "u95": COVERAGE_FACTOR * uncertainty_of_mean(means, len(means)),
        "temperature": float(np.average(inlet, weights=weights)),
        "samples": len(means),
    }
