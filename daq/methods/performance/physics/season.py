"""The days for which a fitted model holds.

A fit to one season knows neither the shade nor the incidence of another. Its error there grows from week to week, which
looks just like soiling.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Bools, Floats

MARGIN = 12.0
"""Degrees by which the noon sun may stand higher or lower than on any day of the fit. At an equinox it is a month."""
_FITTED = re.compile(r"fitted on (\d{4}-\d\d-\d\d) to (\d{4}-\d\d-\d\d)")


def in_season(basis: str, days: Sequence[str]) -> Bools:
    """`basis` is the model's, and `days` are ISO dates. A model that names no days of fitting holds all year."""
    try:
        first, last = (np.datetime64(day) for day in _FITTED.findall(basis)[0])
    except (IndexError, ValueError):
        return np.ones(len(days), bool)
    seen, asked = _declination(np.arange(first, max(first, last) + 1)), _declination(days)
    holds: Bools = (asked >= seen.min() - MARGIN) & (asked <= seen.max() + MARGIN)
    return holds


def _declination(days: ArrayLike) -> Floats:
    """In degrees, to within about two."""
    since_solstice = (np.asarray(days, "datetime64[D]") - np.datetime64("2000-06-21")).astype(np.float64)
    declination: Floats = 23.44 * np.cos(2 * np.pi * since_solstice / 365.2422)
    return declination
