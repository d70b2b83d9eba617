"""The sun's place in the sky, as tags. They exist only in a plant that uses them."""

from collections.abc import Sequence

import numpy as np

from daq.core.quality import GOOD
from daq.core.units import ANGLE
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.physics.sun import Sun

_WHERE = ("site",)


class _Position(Op):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        *place, self._averaged = batch.shared
        self._sun = Sun(*place)

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        position = self._sun.position(rows.times - rows.spans // 2 if self._averaged else rows.times)
        quality = np.full((1, len(rows)), GOOD, np.uint8)
        return [Series(angle[None], quality) for angle in position]


def declare(graph: Graph) -> None:
    def build() -> None:
        site = graph.plant.site
        place = site.latitude, site.longitude, site.elevation, graph.plant.averaged
        elevation, azimuth = graph.apply(_Position, [], outputs=2, shared=place)
        for name, ref, description in [
            ("sun.elevation", elevation, "Apparent height of the sun above the horizon"),
            ("sun.azimuth", azimuth, "Direction of the sun, clockwise from north"),
        ]:
            graph.publish(name, ref, _WHERE, unit=ANGLE, description=description, compact=True)

    graph.provide("sun", build, optional=True)


def position(graph: Graph) -> tuple[Ref, Ref]:
    """Elevation and azimuth."""
    return graph.tag("sun.elevation", _WHERE), graph.tag("sun.azimuth", _WHERE)
