"""Runs the model over samples, and says which rows it may be judged by."""

from dataclasses import fields

import numpy as np

from daq.analysis.averages import ratio
from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import SECOND
from daq.methods.expectation.analysis.samples import Samples
from daq.methods.expectation.physics import Expectation, Readings, expect
from daq.physics.collector import Collector
from daq.physics.transient import SETTLED, first_state, guessed_share

_AFTER_SHEDDING = 600.0
"""Seconds for which the model's state still rests on the measurement."""
_NUDGE = 0.02


def run(
    collector: Collector, samples: Samples, factor: float | Floats = 1.0, shedding: Bools | None = None
) -> Expectation:
    """`factor` multiplies the absorbed light, and may differ from row to row."""
    readings = Readings(*(column[None] for column in samples.readings))
    readings = readings._replace(focus=readings.focus * factor)
    shedding = (samples.shedding if shedding is None else shedding) & ~samples.stopped
    with np.errstate(invalid="ignore"):
        found = expect(collector, samples.stream, readings, samples.idle[None], shedding[None], first_state(collector))
    columns = {each.name: np.where(samples.known, getattr(found, each.name)[0], np.nan) for each in fields(found)}
    columns["power"][samples.stopped] = 0.0
    columns["loss"][samples.stopped & samples.drains] = 0.0
    return Expectation(**columns)


def expected_outlet(samples: Samples, found: Expectation) -> Floats:
    """NaN while the pump stands."""
    return np.where(samples.stopped, np.nan, samples.stream.outlet(samples.fluid, found.rise[None])[0])


def counted(collector: Collector, samples: Samples) -> Bools:
    """The rows with flow and every reading, in which no light is shed and the model has forgotten its start."""
    settled = guessed_share(collector, samples.stream, samples.idle[None], np.ones(1))[0] <= SETTLED
    ends = (samples.times - samples.times[:1]) / SECOND
    last_shed = np.maximum.accumulate(np.where(samples.shedding, ends, -np.inf))
    free = ends - samples.seconds / 2 - last_shed > _AFTER_SHEDDING
    usable = samples.known & np.isfinite(samples.measured) & ~samples.stopped & ~samples.doubtful
    chosen: Bools = usable & settled & free
    return chosen


def optical_factors(collector: Collector, samples: Samples, chosen: Bools, labels: Ints) -> tuple[Ints, Floats, Floats]:
    """For each label, such as `samples.days`: the multiplier on the light that makes the `chosen` rows' energies agree.

    Returns the labels that have such rows, their factors, and the kWh that a factor of 1 accounts for.
    """
    base, brighter = (run(collector, samples, factor).power for factor in (1.0, 1 + _NUDGE))
    found, places = np.unique(labels[chosen], return_inverse=True)
    gained, gap = (
        np.bincount(places, samples.kwh(power)[chosen], len(found)).astype(np.float64)
        for power in ((brighter - base) / _NUDGE, samples.measured - base)
    )
    return found, 1 + ratio(gap, gained), gained


def mean_excess(samples: Samples, rows: Bools) -> float:
    """The fluid's mean temperature above the air's in those rows."""
    readings = samples.readings
    return float(np.nanmean(((readings.inlet + readings.outlet) / 2 - readings.ambient)[rows]))
