"""The soiling rate that best explains a daily optical factor, over every way in which cleanings may have fallen.

The factor is a hidden level that falls by the rate each day, wanders a little, and now and then is cleaned. Summing
over all its courses finds cleanings that are too small or too frequent to be picked out one by one.
"""

import numpy as np

from daq.core.arrays import Floats
from daq.methods.performance.physics.series import Series, Size

_RATES = np.append(0, np.geomspace(1e-4, 0.02, 24))
_CLEANINGS = np.array([1 / 150, 1 / 35, 1 / 9])
"""Chances of a cleaning on any one day."""
_WANDER = 0.2
"""How far the level drifts in a day, as a share of a day's scatter."""
_DROP = 1 / 1000
"""The chance of a sudden change for any other reason."""
_FREEDOM = 4
"""Of the Student distribution of a day's error, whose tails allow for odd days."""
_MOST_LEVELS = 200
_IMPLAUSIBLE = 7.0
"""How far the log-likelihood may lie below its best."""


def soiling_rate(series: Series) -> Size:
    """The loss of optical factor in a day: the median of its posterior, and the central 95 %."""
    coarse = _likelihoods(series, _RATES)
    plausible = np.flatnonzero(coarse > coarse.max() - _IMPLAUSIBLE)
    edges = np.linspace(_RATES[max(plausible[0] - 1, 0)], _RATES[min(plausible[-1] + 1, len(_RATES) - 1)], 21)
    fine = _likelihoods(series, (edges[:-1] + edges[1:]) / 2)
    below = np.append(0, np.cumsum(np.exp(fine - fine.max())))
    return Size(*np.interp(np.array([0.5, 0.025, 0.975]) * below[-1], below, edges).tolist())


def _likelihoods(series: Series, rates: Floats) -> Floats:
    """The logarithm for each rate, by the forward algorithm. Arrays are (chances of cleaning, rates, levels)."""
    scatter = series.scatter()
    lowest, highest = series.values.min() - 4 * scatter, series.values.max() + 4 * scatter
    levels, step = np.linspace(
        lowest, highest, min(round(3 * (highest - lowest) / scatter), _MOST_LEVELS), retstep=True
    )
    scatter, size = max(scatter, 1.5 * step), 2 * len(levels)
    waves = 2 * np.pi * np.fft.rfftfreq(size, step)
    a_day = np.exp(1j * waves * rates[:, None] - (waves * _WANDER * scatter) ** 2 / 2)
    # Half of the cleanings bring the field back to about its best, and the others part of the way.
    near_clean = np.exp(-(((levels - np.quantile(series.values, 0.9)) / (2 * scatter)) ** 2) / 2)
    cleaned_to = (near_clean / near_clean.sum() + 1 / len(levels)) / 2
    cleanable = 1 - np.cumsum(cleaned_to)

    belief = np.full((len(_CLEANINGS), len(rates), len(levels)), 1 / len(levels))
    total = np.zeros(belief.shape[:2])
    gaps = np.diff(series.days, prepend=series.days[0])
    for gap, value, weight in zip(gaps.tolist(), series.values, series.weights, strict=True):
        belief = np.fft.irfft(np.fft.rfft(belief, size) * a_day**gap, size)[..., : len(levels)].clip(min=0)
        chance = (1 - (1 - _CLEANINGS) ** gap)[:, None, None]
        belief += chance * (cleaned_to * (np.cumsum(belief, axis=2) - belief) - belief * cleanable)
        belief += _DROP * gap / len(levels)
        belief *= (1 + weight * ((value - levels) / scatter) ** 2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
        evidence = belief.sum(axis=2)
        belief /= evidence[..., None]
        total += np.log(evidence)
    summed: Floats = np.logaddexp.reduce(total, axis=0)
    return summed
