"""A field row by row, beside its model: what it could have given, and how it was being run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from daq.core.arrays import Bools, Floats
from daq.core.times import HOUR, SECOND
from daq.methods.expectation.analysis import Samples, counted, run
from daq.methods.expectation.physics.sunshine import in_sunshine
from daq.physics.collector import Collector

_NUDGE = 0.02
_SOME_SUN, _GOOD_SUN = 0.1, 0.3
"""Shares of the absorbed power in full sun."""
_NEXT_TO_NOTHING = 0.25
"""The share of its sunlight below which a field counts as not collecting."""
_HOT, _CLEAR = 1.5, 1.1
"""Times the working heat loss, and times the clearance at which a row's shade begins."""
_SMOOTHING = 1800.0
"""Seconds. Over less, the fluid's way through the field hides whether it collects."""


@dataclass(frozen=True, eq=False)
class Operation:
    """Each array has a value for each row. Powers are in kW, and NaN where unknown."""

    hours: Floats
    power: Floats
    sunlight: Floats
    """What a clean field absorbs with all of it in focus."""
    working_loss: Floats
    """Its heat loss at the temperature at which it collects."""
    focus: Floats
    modelled: Floats
    """The model's power with the measured flow, inlet and focus, and with nothing shed."""
    gain: Floats
    """What `modelled` gains for each unit of optical factor."""
    limited: Bools
    shaded: Bools
    idle: Bools
    """It gave next to nothing in good sun, and was not warming up."""
    free: Bools
    """The fluid ran, and no light was shed."""
    lit: Bools
    """The sun reached all of its parts alike."""
    telling: Bools
    """It was free, in a sun that the model knows well enough to show the collectors' state."""
    peak: float
    """`sunlight` in full sun."""

    @property
    def known(self) -> Bools:
        known: Bools = np.isfinite(self.power + self.sunlight + self.modelled + self.gain + self.working_loss)
        return known

    def potential(self, focus: Floats | float = 1.0) -> Floats:
        return np.maximum(self.sunlight * focus - self.working_loss, 0.0)

    def undisturbed(self) -> Floats:
        """The power with no outage, stow or dumping, but with the nights and the warming up."""
        return np.where(self.idle, self.potential(), self.modelled + self.potential() - self.potential(self.focus))


def operation_of(collector: Collector, samples: Samples) -> Operation:
    readings, in_kw = samples.readings, samples.aperture / 1e3
    sunlight = collector.absorbed(readings.beam, readings.diffuse, readings.incidence, readings.clearance)
    lit = sunlight[samples.known & (sunlight > 0)]
    peak = float(np.quantile(lit, 0.95)) if len(lit) else 0.0
    temperature = (readings.inlet + readings.outlet) / 2
    loss, sunny = collector.loss(temperature - readings.ambient), sunlight * readings.focus > _GOOD_SUN * peak

    taken = _smoothed(samples, samples.measured + loss + collector.a5 * _warming(samples, temperature))
    starved = ~samples.stopped & sunny & (taken < _NEXT_TO_NOTHING * _smoothed(samples, sunlight * readings.focus))
    shedding = samples.shedding | starved
    found, brighter = (run(collector, samples, factor, shedding) for factor in (1.0, 1 + _NUDGE))

    collecting = ~samples.stopped & ~starved & (samples.measured > _NEXT_TO_NOTHING * sunlight * readings.focus)
    collecting &= sunlight * readings.focus > loss
    working_loss = np.where(collecting, loss, _usual(samples, loss, collecting & sunny, collector))
    # Flat plates go on absorbing while the pump stands or trickles, which is also how they warm up.
    warm = np.where(
        samples.stopped, samples.concentrates | (found.loss > working_loss), found.loss > _HOT * working_loss
    )
    idle = starved | (sunny & warm & (samples.measured < _NEXT_TO_NOTHING * (sunlight - working_loss)))
    # A field of flat plates has few rows, and the first is never in another's shade.
    evenly_lit = samples.concentrates | (readings.clearance > _CLEAR * collector.ground_cover)
    free = counted(collector, samples) & ~idle
    # Chosen row by row, the bright moments of broken cloud would show the model's lag as a loss.
    light = _smoothed(samples, samples.light)
    telling = free & in_sunshine(light, readings.incidence, readings.clearance, samples.point_focus)
    return Operation(
        hours=samples.seconds * SECOND / HOUR,
        power=samples.measured * in_kw,
        sunlight=sunlight * in_kw,
        working_loss=working_loss * in_kw,
        focus=readings.focus,
        modelled=found.power * in_kw,
        gain=(brighter.power - found.power) / _NUDGE * in_kw,
        limited=samples.limited,
        shaded=samples.shaded,
        idle=idle,
        free=free,
        lit=(sunlight > _SOME_SUN * peak) & evenly_lit,
        telling=telling,
        peak=peak * in_kw,
    )


def _warming(samples: Samples, temperature: Floats) -> Floats:
    """How fast the temperature rises, in K/s."""
    if len(samples) < 2:
        return np.zeros(len(samples))
    return np.nan_to_num(np.gradient(temperature, (samples.times - samples.times[0]) / SECOND))


def _smoothed(samples: Samples, power: Floats) -> Floats:
    """A running mean, in which rows without flow or readings count as zero."""
    rows = max(round(_SMOOTHING / float(np.median(samples.seconds))), 1) | 1
    usable = ~samples.stopped & samples.known & np.isfinite(samples.measured + power)
    smooth: Floats = uniform_filter1d(np.where(usable, power, 0.0), rows)
    return smooth


def _usual(samples: Samples, loss: Floats, collecting: Bools, collector: Collector) -> Floats:
    """The heat loss while collecting, on the same day or else on those around it."""
    if not collecting.any():
        return np.maximum(np.nan_to_num(collector.loss(samples.readings.inlet - samples.readings.ambient)), 0.0)
    days, places = np.unique(samples.days[collecting], return_inverse=True)
    usual: Floats = np.interp(samples.days, days, np.bincount(places, loss[collecting]) / np.bincount(places))
    return usual
