"""The model as a plant is run: with the pump stopped, with collectors out of focus, and with sunlight shed on purpose.

The engine and the analyses both call `expect`. Arrays are (parts, rows), and powers are in W per m2 of aperture.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daq.core.arrays import Bools, Floats
from daq.physics.collector import Collector
from daq.physics.transient import Stream, respond, warming_rate

NEAR_CEILING = 0.9
"""From this share of its ceiling on, a plant may be shedding sunlight."""


class Readings(NamedTuple):
    """What the model is told about each row. NaN where unknown."""

    flow: Floats
    """kg/s per m2."""
    inlet: Floats
    ambient: Floats
    beam: Floats
    """The beam on the aperture. For a tower, what the field sends to the receiver, per m2 of mirror."""
    diffuse: Floats
    incidence: Floats
    clearance: Floats
    """The ground cover at which one row would begin to shade the next."""
    focus: Floats
    """The share of the aperture that is in tracking."""
    measured: Floats
    """The power that the fluid took up. This and `outlet` count only where light is turned away."""
    outlet: Floats


DRIVING = Readings._fields.index("measured")
"""The readings before this one drive the model, which cannot run without any of them."""


@dataclass(frozen=True, eq=False)
class Expectation:
    """absorbed - idle - loss - stored = power."""

    absorbed: Floats
    """The power absorbed by the collectors that are in tracking."""
    idle: Floats
    """The part of that which a concentrating field turned away because its pump stood."""
    shed: Floats
    """The part of `power` that the plant turned away, in rows where it was said to."""
    loss: Floats
    power: Floats
    rise: Floats
    """The rise in enthalpy, in J/kg."""

    @property
    def stored(self) -> Floats:
        return self.absorbed - self.idle - self.loss - self.power


def absorbed_light(collector: Collector, readings: Readings) -> Floats:
    return collector.absorbed(readings.beam, readings.diffuse, readings.incidence, readings.clearance) * readings.focus


def steady_loss(collector: Collector, readings: Readings) -> Floats:
    """At the measured temperatures, by Simpson's rule along an even rise from inlet to outlet."""
    first, last = readings.inlet - readings.ambient, readings.outlet - readings.ambient
    return (collector.loss(first) + 4 * collector.loss((first + last) / 2) + collector.loss(last)) / 6


def expect(
    collector: Collector, stream: Stream, readings: Readings, idle: Bools, shedding: Bools, state: Floats
) -> Expectation:
    """Runs free of the measured outlet, except where `shedding`.

    There a free outlet would rise far above its set point, and lose heat that the plant never lost. So the model takes
    only as much light as explains the measurement, and the rest is added to the power as it is.
    """
    absorbed = absorbed_light(collector, readings)
    absorbed = np.where(np.isfinite(absorbed), absorbed, 0.0)
    offered = np.where(idle, 0.0, absorbed)
    shed = np.zeros(absorbed.shape)
    mean = (readings.inlet + readings.outlet) / 2
    stored = collector.a5 * warming_rate(mean, stream, state[:, -1])
    if shedding.any():
        needed = readings.measured + collector.loss(mean - readings.ambient) + stored
        shed = np.where(shedding & (stream.flow > 0) & (needed < offered), offered - np.maximum(needed, 0.0), 0.0)
    rise, loss = respond(collector, stream, offered - shed, state)
    rise = rise + shed / np.maximum(stream.flow, 1e-12)
    return Expectation(absorbed, absorbed - offered, shed, loss, stream.flow * rise, rise)
