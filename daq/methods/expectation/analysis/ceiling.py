"""Finds the power above which a plant sheds sunlight. `limited` plays no part, since it may show only some of that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import HOUR
from daq.methods.expectation.analysis.samples import Samples
from daq.methods.expectation.physics import NEAR_CEILING

_BAND = 1.05
"""The powers of one level differ by no more than this factor."""
_SUNNY, _BRIGHT = 0.35, 0.6
"""Shares of full light."""
_GOOD = 0.85
"""The quantile of the sunny hours' efficiency that is the field's own."""
_CROWD = 0.2
"""The share of the bright hours that must lie at the level."""
_MOST_RESPONSE = 0.4
"""Per cent more heat for one per cent more light. A field that is free to follow gives 1 or more."""
_LEAST_HELD = 0.35
"""How often more light must bring no more heat. At other times a store or a cold plant may take it."""
_LEAST_HOURS, _LEAST_DAYS = 8, 2
_HOURS_APART = 14


class _Hours(NamedTuple):
    day: Ints
    light: Floats
    power: Floats


def _hours(samples: Samples, share: float) -> _Hours:
    """The means of the hours with more than this share of full light. In an hour, stored heat matters little."""
    usable = samples.known & np.isfinite(samples.measured) & ~samples.stopped & (samples.limited | ~samples.shedding)
    _, firsts, places = np.unique((samples.times[usable] - 1) // HOUR, return_index=True, return_inverse=True)
    seconds, *sums = (
        np.bincount(places, (each * samples.seconds)[usable]) for each in (1.0, samples.light, samples.measured)
    )
    (light, power), whole = (each / seconds for each in sums), seconds > 3000
    chosen = whole & (light > share * light[whole].max(initial=0.0))
    return _Hours(samples.days[usable][firsts][chosen], light[chosen], power[chosen])


def find_ceiling(samples: Samples) -> float | None:
    """The kW at which bright hours crowd, if that level holds as the light grows. Flat plates have no ceiling."""
    hours = _hours(samples, _BRIGHT)
    rising = np.sort(hours.power[hours.power > _SUNNY * hours.power.max(initial=0.0)])
    if not samples.concentrates or len(rising) < _LEAST_HOURS:
        return None
    least = rising[np.argmax(np.searchsorted(rising, rising * _BAND) - np.arange(len(rising)))]
    crowd = (hours.power >= least) & (hours.power < least * _BAND)
    if crowd.mean() < _CROWD or not _holds(hours, crowd):
        return None
    return float(np.median(hours.power[crowd])) * samples.aperture / 1e3


def _holds(hours: _Hours, crowd: Bools) -> bool:
    """Whether the brighter hours of the same day give no more than those of the `crowd`.

    Between days, dirt, the season or a meter's step may make up for more light, and so mimic a ceiling.
    """
    dim = np.flatnonzero(crowd).repeat(2 * _HOURS_APART + 1)
    bright = dim + np.resize(np.arange(-_HOURS_APART, _HOURS_APART + 1), len(dim))
    dim, bright = (each[(bright >= 0) & (bright < len(crowd))] for each in (dim, bright))
    more_light, more_heat = (each[bright] / each[dim] - 1 for each in (hours.light, hours.power))
    compared = (hours.day[bright] == hours.day[dim]) & (more_light > _BAND - 1)
    # An hour that gave much less was disturbed, and tells nothing.
    compared &= more_heat > -_MOST_RESPONSE * more_light
    held = bright[compared & (more_heat < _MOST_RESPONSE * more_light)]
    enough = len(np.unique(held)) >= _LEAST_HOURS and len(np.unique(hours.day[held])) >= _LEAST_DAYS
    return enough and len(held) >= _LEAST_HELD * int(compared.sum())


def near_ceiling(samples: Samples, ceiling: float | None, whole: Samples) -> Bools:
    """The rows whose light could bring the plant near its ceiling. Chosen by light, they bias no fit.

    `whole` are the samples of the whole system, for the same period or a longer one.
    """
    if ceiling is None:
        return np.zeros(len(samples), bool)
    _, light, power = _hours(whole, _SUNNY)
    efficiency = float(np.quantile(power / light, _GOOD)) if len(light) else 0.0
    bright = np.fmax(efficiency * whole.light, 0.0) * whole.aperture / 1e3 > NEAR_CEILING * ceiling
    near: Bools = bright[np.searchsorted(whole.times, samples.times).clip(0, len(whole) - 1)]
    return near


def with_ceiling(samples: Samples, ceiling: float | None, whole: Samples) -> Samples:
    """The same, limited also where they are `near_ceiling`."""
    near = near_ceiling(samples, ceiling, whole)
    return replace(samples, limited=samples.limited | near, shedding=samples.shedding | near)
