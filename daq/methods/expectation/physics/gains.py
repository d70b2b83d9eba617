"""What one day's heat says about the radiometer and the flowmeter.

A flowmeter that reads 10 % high makes the absorbed light, the heat loss and the heat capacity all seem 10 % larger.
Dirt, on the mirrors or on the radiometer, changes only the first. So the last two are the flowmeter's own witness.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import DAY, MINUTE
from daq.methods.expectation.physics import Readings
from daq.methods.expectation.physics.sunshine import in_sunshine, least_light, well_placed
from daq.physics.collector import Collector

SLOT = 15 * MINUTE
SLOTS, SUMS = DAY // SLOT, 6
_NUDGE = 0.02
_DARK = 0.05
"""A share of the least light that counts as sunshine."""
_LEAST_SURPLUS = 0.4
"""The same kind of share. Less heat than it gives may be the model's own error."""
_LEAST_SUNSHINE, _LEAST_FLOW = 5400.0, 4 * 3600.0
"""Seconds in a day."""
_LIGHT_ERROR, _LOSS_ERROR = 0.03, 0.1
"""By what share of each a slot's heat is usually off."""
_CLEAR = 1.1
"""Times the clearance at which a row's shade begins."""


class Gains(NamedTuple):
    """Factors by which a day differs from the model. NaN where it does not tell."""

    light: float
    """On the absorbed light, if that alone explains the heat in sunshine."""
    heat: float
    """On the flow, if that alone explains it."""
    witness: float
    """On the heat loss and the heat capacity, whatever the light did."""


def nudged(collector: Collector) -> tuple[Collector, Collector]:
    """One that absorbs a little more, and one that loses and stores a little more."""
    more = 1 + _NUDGE
    heavier = replace(collector, heat_loss=tuple(term * more for term in collector.heat_loss), a5=collector.a5 * more)
    return replace(collector, eta0=collector.eta0 * more), heavier


def unseen_light(readings: Readings, power: Floats, eta0: float | Floats) -> Floats:
    """The W/m2 on the aperture that the heat shows beyond the radiometer's reading. `power` is the model's."""
    return (readings.measured - power) / eta0


def lost_beyond(readings: Readings, unseen: Floats, shortfall: float | Floats, point_focus: bool | Floats) -> Floats:
    """The unseen light at which the radiometer has lost the sun. NaN where neither it nor the heat shows sunshine."""
    light = (readings.beam + readings.diffuse) * readings.focus + np.maximum(unseen, 0.0)
    limit = np.maximum(shortfall * light, _LEAST_SURPLUS * least_light(point_focus))
    return np.where(in_sunshine(light, readings.incidence, readings.clearance, point_focus), limit, np.nan)


def slot_of(times: Ints) -> Ints:
    return (times - 1) // SLOT % SLOTS


def amounts(
    readings: Readings, powers: Sequence[Floats], seconds: Floats, ground_cover: float | Floats, point_focus: bool
) -> Floats:
    """What each row adds to its slot, along a new last axis. `powers` are those of the model and its `nudged` ones."""
    power, brighter, heavier = powers
    light, least = (readings.beam + readings.diffuse) * readings.focus, least_light(point_focus)
    sunny = in_sunshine(light, readings.incidence, readings.clearance, point_focus) & (readings.beam > readings.diffuse)
    misfit, dark = readings.measured - power, readings.beam < _DARK * least
    # Heat without a beam comes from a sun that the radiometer has lost.
    told: Bools = np.where(dark, misfit < _LEAST_SURPLUS * least, well_placed(readings.incidence, readings.clearance))
    unshaded = dark | (readings.clearance >= np.minimum(_CLEAR * ground_cover, 1.0))
    absorbed, spent = ((each - power) / _NUDGE for each in (brighter, heavier))
    each = np.stack([np.ones(power.shape), sunny, unshaded, absorbed, spent, misfit], axis=-1)
    return np.where((told & np.isfinite(each).all(axis=-1))[..., None], each * seconds[..., None], 0.0)


def gains_of(slots: Floats) -> Gains:
    """From a day's sums of `amounts`, as (SLOTS, SUMS)."""
    slots = slots[slots[:, 0] > 0]
    seconds, (sunny, unshaded, absorbed, spent, misfit) = slots[:, 0], (slots[:, 1:] / slots[:, :1]).T
    lit = (sunny > 0.9) & (absorbed > -2 * spent) & (absorbed > 0)
    light = heat = np.nan
    if seconds[lit].sum() >= _LEAST_SUNSHINE:
        light, heat = (1 + float(np.median(misfit[lit] / each[lit])) for each in (absorbed, absorbed + spent))
    # Shade that the model misjudges would pass for heat loss.
    clear, witness = unshaded > 0.9, np.nan
    if seconds[clear].sum() >= _LEAST_FLOW:
        witness = _witness(seconds[clear], absorbed[clear], spent[clear], misfit[clear])
    return Gains(*(gain if gain > 0 else np.nan for gain in (light, heat, witness)))


def _witness(seconds: Floats, absorbed: Floats, spent: Floats, misfit: Floats) -> float:
    """Robust least squares for both factors at once."""
    scale = np.hypot(_LIGHT_ERROR * absorbed, _LOSS_ERROR * np.abs(spent).mean() + 1e-9)
    terms, target = np.column_stack([absorbed, spent]) / scale[:, None], misfit / scale
    found, weights = np.zeros(2), seconds / seconds.max()
    for _ in range(5):
        weighted = terms.T * weights
        # The small ridge serves a day with no sun at all.
        found = np.linalg.solve(weighted @ terms + 1e-3 * np.eye(2), weighted @ target)
        weights = seconds / seconds.max() / (1 + ((target - terms @ found) / 2) ** 2)
    return 1 + float(found[1])
