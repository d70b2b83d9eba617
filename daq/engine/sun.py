"""The sun's place in the sky, as tags. They exist only in a plant that uses them."""

from collections.abc import Sequence

import numpy as np

from daq.core.arrays import Ints
from daq.core.quality import GOOD, Reason, uncertain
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
        position = self._sun.position(self._middles(rows) if self._averaged else rows.times)
        quality = np.full((1, len(rows)), GOOD, np.uint8)
        quality[0, rows.clock_doubtful] = uncertain(Reason.CLOCK)
        return [Series(angle[None], quality) for angle in position]

    def _middles(self, rows: Rows) -> Ints:
        """Where the sun is down at a row's middle but up at one end, the middle of its sunlit part.

        An hour's mean DNI around sunrise would otherwise count as none.
        """
        half = rows.spans // 2
        middles = rows.times - half
        start, middle, end = self._sun.position([middles - half, middles, rows.times])[0]
        highest = np.maximum(start, end)
        sunlit = np.where((middle <= 0) & (highest > 0), highest / (highest - middle), 2.0)
        shift: Ints = (np.sign(end - start) * half * (1 - sunlit / 2)).astype(np.int64)
        return middles + shift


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
