"""How well a fitted model does on days that it did not see, and how far a healthy day strays from it."""

import math
from dataclasses import dataclass

import numpy as np

from daq.analysis.estimation import DEVIATION_PER_MEDIAN
from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import HOUR
from daq.methods.expectation.analysis.fitting import PartFit, TooLittleData, sunny
from daq.methods.expectation.analysis.running import expected_outlet, optical_factors, run
from daq.methods.expectation.analysis.samples import Samples
from daq.methods.expectation.physics.sunshine import in_sunshine
from daq.physics.collector import Collector

LEAST_BAND, _UNPROVEN_BAND = 0.015, 0.05
_BAND_DEVIATIONS, _BAND_DAYS = 2.0, 4
_WORTHY_DAY = 0.25
"""A day is scored if it has this share of a good day's energy."""
_WEEK = 7


@dataclass(frozen=True)
class Score:
    """Shares of the measured, except for the outlet. The rms are of the rows with sunshine."""

    days: int
    power_rms: float
    outlet_rms_k: float
    daily_median: float
    daily_nine_in_ten: float
    total: float
    """By how much the model's energy exceeds the measured."""


def score(collector: Collector, samples: Samples, rows: Bools) -> Score | None:
    """None if the rows hold no heat."""
    found, lit = run(collector, samples), rows & (samples.light > 0)
    measured, misfit, seconds = samples.measured[lit], (found.power - samples.measured)[lit], samples.seconds[lit]
    if np.sum(measured * seconds) <= 0 or not sunny(samples, rows).any():
        return None
    places = np.unique(samples.days[lit], return_inverse=True)[1]
    energy, excess = (np.bincount(places, each * seconds) for each in (measured, misfit))
    worthy = energy >= _WORTHY_DAY * np.quantile(energy[energy > 0], 0.9)
    daily = np.abs(excess[worthy] / energy[worthy])
    bright = sunny(samples, rows)
    outlet = np.nan_to_num(expected_outlet(samples, found) - samples.readings.outlet)

    def mean(values: Floats) -> float:
        return float(np.average(values[bright], weights=samples.seconds[bright]))

    return Score(
        int(worthy.sum()),
        math.sqrt(mean((found.power - samples.measured) ** 2)) / abs(mean(samples.measured)),
        math.sqrt(mean(outlet**2)),
        float(np.median(daily)),
        float(np.quantile(daily, 0.9)),
        float(excess.sum() / energy.sum()),
    )


def score_unseen(fit: PartFit) -> Score | None:
    """Fits again without every third sunny day, and scores that fit on those days. None with too few days."""
    samples = fit.samples
    days = np.unique(samples.days[fit.sunny])
    unseen = np.isin(samples.days, days[1::3])
    try:
        return score(fit.refitted(~unseen), samples, fit.counted & unseen) if unseen.any() else None
    except TooLittleData:
        return None


def sunny_factors(fit: PartFit, labels: Ints) -> tuple[Ints, Floats]:
    """The optical factor of each day or hour with enough sunshine, in rows like those that the alarm judges."""
    samples, readings = fit.samples, fit.samples.readings
    rows = fit.counted & in_sunshine(samples.light, readings.incidence, readings.clearance, samples.point_focus)
    found, factors, energy = optical_factors(fit.collector, samples, rows & (readings.beam > readings.diffuse), labels)
    worthy = np.isfinite(factors) & (energy >= _WORTHY_DAY * (np.quantile(energy, 0.9) if len(found) else 0.0))
    return found[worthy], factors[worthy]


def band(fit: PartFit, daily: Floats) -> float:
    """The shortfall that a healthy day seldom has. With too few days, hours stand in for them."""
    if len(daily) >= _BAND_DAYS:
        # A slow fall is what the alarm is for, so only the steps from one day to the next count as scatter.
        strays = np.diff(daily) / math.sqrt(2)
    else:
        strays = sunny_factors(fit, (fit.samples.times - 1) // HOUR)[1] - 1
    if len(strays) < _BAND_DAYS - 1:
        return _UNPROVEN_BAND
    return min(max(LEAST_BAND, _BAND_DEVIATIONS * DEVIATION_PER_MEDIAN * float(np.median(np.abs(strays)))), 0.5)


def cleanest(factors: Floats) -> float:
    """The optical factor of the best week of sunny days, or 1 if there are not two such weeks."""
    if len(factors) < 2 * _WEEK:
        return 1.0
    return max(float(np.median(np.lib.stride_tricks.sliding_window_view(factors, _WEEK), axis=1).max()), 1.0)
