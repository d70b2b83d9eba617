"""Rejects an irradiance that is physically impossible, for the radiometers that the `health` section names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from daq.core.quality import Reason
from daq.core.tags import matching
from daq.core.times import HOUR
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.points.reading import reject
from daq.physics.irradiance import Component, possible_limits
from daq.physics.sun import Sun

COMPONENTS = ("dni", "ghi", "dhi", "tilted")
LOWEST = -50.0
"""W/m2. The BSRN's -4 would reject the ordinary night readings of an unventilated pyranometer."""


class _PhysicallyPossible(Op):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._component, *place = batch.shared
        self._sun = Sun(*place)

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (values, quality), elevation = inputs
        # A long row may be a mean over a time when the sun was higher, by at most 15 degrees an hour.
        highest_sun = np.minimum(elevation.values + 15 * rows.spans / HOUR, 90.0)
        if self._component == "tilted":
            # A tilted plane may face the sun squarely as soon as it is up.
            highest_sun = np.where(highest_sun > 0, 90.0, highest_sun)
        component: Component = "ghi" if self._component == "tilted" else self._component
        _, highest = possible_limits(component, highest_sun, self._sun.extraterrestrial(rows.times))
        return [Series(values, reject(quality, (values < LOWEST) | (values > highest), Reason.IMPOSSIBLE))]


def radiometers(graph: Graph) -> dict[str, str]:
    """What each of those points measures, by tag."""
    return {
        tag: component
        for station in graph.plant.settings.health.irradiance
        for component in COMPONENTS
        for pattern in getattr(station, component)
        for tag in matching(pattern, (point.tag for point in graph.plant.points))
    }


def possible(graph: Graph, ref: Ref, component: str) -> Ref:
    site, elevation = graph.plant.site, graph.tag("sun.elevation", ("health", "irradiance"))
    (checked,) = graph.apply(
        _PhysicallyPossible, [ref, elevation], shared=(component, site.latitude, site.longitude, site.elevation)
    )
    return replace(checked, unit=ref.unit, tags=ref.tags)
