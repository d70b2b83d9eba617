"""The feedwater meter as a mass flow, whatever it measures."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from daq.core import units
from daq.core.quality import HELD, Reason, bad, combine
from daq.core.times import HOUR, SECOND
from daq.engine import arithmetic
from daq.engine.arithmetic import compute, judge
from daq.engine.graph import Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import previous
from daq.engine.systems.part import Part
from daq.equipment.steam.live.sensors import boiler_of, given
from daq.physics import water

MASS, VOLUME = "kg", "m3"
_MOST_STEAM = 5e-4
"""kg/s per m2 of aperture: all of a bright sun's power as latent heat."""
_DENSITY = 1000.0


class _Rate(Op):
    """Inputs: a total, and the most that it can gain per second over an hour.

    What it counts during a gap or a bad reading is left out, as the steam of that time is.
    """

    state_name = "total-rate"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.memory = {"total": np.full(len(batch), np.nan)}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        total, most = inputs
        gain = total.values - previous(total.values, self.memory["total"])
        jumped = (gain < 0) | (gain > most.values * (rows.seconds + HOUR / SECOND))
        quality = np.where(jumped, bad(Reason.RATE_OF_CHANGE), combine(total.quality) & ~np.uint8(HELD))
        unknown = rows.after_gap | np.isnan(gain)
        return [Series(gain / rows.seconds, np.where(unknown, bad(Reason.INPUT_MISSING), quality))]


def declare(system: Part) -> None:
    if boiler_of(system).feedwater is not None:
        system.define("feedwater", partial(_mass_flow, system), units.MASS_FLOW, "Feedwater, from its meter")


def _mass_flow(system: Part) -> Ref:
    graph, where = system.graph, (*system.where, "boiler", "feedwater")
    meter = given(system, "feedwater")
    if not meter.unit and not meter.broken:
        return graph.mistake(where, "the feedwater needs a unit, such as kg, m3, kg/s or m3/h, which tells what it is")
    meter = graph.expect(meter, where, units.MASS_FLOW, units.VOLUME_FLOW, MASS, VOLUME)
    by_volume, flow = meter.unit in (VOLUME, units.VOLUME_FLOW), meter
    if meter.unit in (MASS, VOLUME):
        most = _MOST_STEAM * (system.aperture or 0.0) / (_DENSITY if by_volume else 1.0)
        (flow,) = graph.apply(_Rate, [meter, graph.constant(most)], key=f"{system.name}.feedwater/{meter.unit}")
    if not by_volume:
        return flow
    if "feedwater_temperature" not in system:
        return system.lacks("a volume of feedwater needs 'feedwater_temperature'", "boiler", "feedwater")
    density = compute(graph, water.liquid_density, system["feedwater_temperature"].ref)
    return judge(graph, arithmetic.choose, flow, compute(graph, np.multiply, flow, density), 0.0)
