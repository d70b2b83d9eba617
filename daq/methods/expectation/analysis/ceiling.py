"""Finds a plant that sheds sunlight above some power without saying so."""

from dataclasses import replace

import numpy as np

from daq.core.arrays import Bools, Floats
from daq.core.times import HOUR
from daq.methods.expectation.analysis.samples import Samples
from daq.methods.expectation.physics import NEAR_CEILING

_LEAST_HOURS = 12
_BRIGHT, _BRIGHTEST = 0.35, (0.6, 0.7, 0.8)
"""Shares of full light."""
_GOOD = 0.85
"""The quantile of the bright hours' efficiency that is the field's own."""
_LEAST_SPREAD, _FLAT, _LEVEL = 0.04, 0.5, 0.05
"""At a ceiling the light varies by this share, power follows with less than this share of it, and scatters by this."""
_CROWD, _WIDE = 0.2, 1.2
"""A plateau holds this share of the brightest hours, and their light differs by this factor."""


def _hours(samples: Samples) -> tuple[Floats, Floats]:
    """The mean light and power of the bright hours. In an hour, stored heat matters little."""
    usable = samples.known & np.isfinite(samples.measured) & ~samples.stopped & ~samples.shedding
    places = np.unique((samples.times[usable] - 1) // HOUR, return_inverse=True)[1]
    seconds, *sums = (
        np.bincount(places, (each * samples.seconds)[usable]) for each in (1.0, samples.light, samples.measured)
    )
    light, power = (each[seconds > 3000] / seconds[seconds > 3000] for each in sums)
    bright = light > _BRIGHT * light.max(initial=0.0)
    return light[bright], power[bright]


def find_ceiling(samples: Samples) -> float | None:
    """The plant's ceiling in kW, or None if the power keeps rising with the light."""
    light, power = _hours(samples)
    for share in _BRIGHTEST if samples.concentrates else ():
        hours = np.flatnonzero(light > share * light.max(initial=0.0))
        if len(hours) >= _LEAST_HOURS:
            halves = np.array_split(hours[np.argsort(light[hours])], 2)
            (dimmer, less), (brighter, top) = ((np.median(light[half]), np.median(power[half])) for half in halves)
            spread, scatter = 1 - dimmer / brighter, np.median(np.abs(power[halves[1]] - top))
            if spread > _LEAST_SPREAD and top - less < _FLAT * spread * top and scatter < _LEVEL * top:
                return float(top) * samples.aperture / 1e3
            if level := _plateau(light[hours], power[hours]):
                return level * samples.aperture / 1e3
    return None


def _plateau(light: Floats, power: Floats) -> float | None:
    """A power at which many hours lie whatever their light, though others exceed it, as when a cold plant warms up."""
    order = np.argsort(power)
    rising = power[order]
    ends = np.searchsorted(rising, rising * (1 + _LEVEL))
    first = int(np.argmax(ends - np.arange(len(rising))))
    crowd = order[first : ends[first]]
    if len(crowd) < max(_LEAST_HOURS, _CROWD * len(power)) or rising[first] < _BRIGHT * rising[-1]:
        return None
    dim, bright = np.quantile(light[crowd], (0.1, 0.9))
    return float(np.median(power[crowd])) if bright > _WIDE * dim else None


def at_ceiling(samples: Samples, ceiling: float) -> Bools:
    """The rows whose light could bring the plant near its ceiling. Chosen by light, they bias no fit."""
    light, power = _hours(samples)
    efficiency = float(np.quantile(power / light, _GOOD)) if len(light) else 0.0
    near: Bools = np.fmax(efficiency * samples.light, 0.0) * samples.aperture / 1e3 > NEAR_CEILING * ceiling
    return near


def with_ceiling(samples: Samples, ceiling: float | None, whole: Samples | None = None) -> Samples:
    """The same, limited at the ceiling. For a part, `whole` are its system's samples of the same period."""
    if ceiling is None:
        return samples
    whole = whole or samples
    near = at_ceiling(whole, ceiling)[np.searchsorted(whole.times, samples.times).clip(0, len(whole) - 1)]
    return replace(samples, limited=samples.limited | near, shedding=samples.shedding | near)
