"""The first stage: raw readings become checked values in standard units."""

from collections.abc import Sequence

import numpy as np

from daq.core.quality import Reason, bad, is_usable
from daq.core.units import parse_unit
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series


class _Convert(Op):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._gain, self._offset, self._low, self._high = map(batch.column, ("gain", "offset", "low", "high"))

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (raw,) = inputs
        values = raw.values * self._gain + self._offset
        outside = is_usable(raw.quality) & ((values < self._low) | (values > self._high))
        return [Series(values, np.where(outside, bad(Reason.OUT_OF_RANGE), raw.quality))]


def declare(graph: Graph) -> None:
    for column, point in enumerate(graph.plant.points):
        settings, unit = point.settings, parse_unit(point.settings.unit)
        gain, offset = settings.scale * unit.gain, settings.offset * unit.gain + unit.offset
        low, high = settings.range or (-np.inf, np.inf)
        (ref,) = graph.apply(_Convert, [Ref(column)], gain=gain, offset=offset, low=low, high=high)
        graph.publish(
            point.tag,
            ref,
            point.where,
            unit=unit.standard,
            description=settings.description,
            origin="diagnostic" if point.diagnostic else "point",
            linear=(gain, offset),
            stamp_tag=point.stamp_tag,
            text=point.text,
        )
