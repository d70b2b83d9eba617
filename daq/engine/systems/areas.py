"""Apertures, and how much of each is in tracking."""

from dataclasses import replace
from functools import partial

import numpy as np

from daq.core import units
from daq.core.quality import Reason, bad, combine, is_usable
from daq.engine.arithmetic import worst
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems import sums
from daq.engine.systems.part import Part
from daq.engine.systems.quantity import Derivation, Quantity, derive

_SLACK = 0.01
"""Rounded figures may add up to a little more or less than the whole."""


def share_out(part: Part) -> None:
    """Fills in the apertures that follow from others, and reports those that cannot be right."""
    _sum_up(part)
    if part.aperture is None:
        part.lacks("'aperture' is missing")
    _hand_down(part)


def _sum_up(part: Part) -> None:
    for inner in part.parts:
        _sum_up(inner)
    # With a meter of its own, it may well have more parts than those that are listed.
    if part.aperture is None and part.parts and part.circuit.flow is None:
        sizes = [inner.aperture for inner in part.parts if inner.aperture]
        part.aperture = sum(sizes) if len(sizes) == len(part.parts) else None


def _hand_down(part: Part) -> None:
    parts = [inner for inner in part.parts if inner.level != "panel"]
    if part.aperture and parts:
        unsized = [inner for inner in parts if inner.aperture is None]
        given = sum(inner.aperture or 0.0 for inner in parts)
        rest, complete = part.aperture - given, part.circuit.flow is None
        too_much = rest < -_SLACK * part.aperture or (complete and unsized and rest <= 0)
        if too_much or (complete and not unsized and rest > _SLACK * part.aperture):
            part.lacks(f"the parts' apertures add up to {given:g} m2, but this is {part.aperture:g} m2", "aperture")
        elif complete:
            for inner in unsized:
                inner.aperture = rest / len(unsized)
    for inner in parts:
        _hand_down(inner)


def scaled_share(inputs: Inputs) -> Series:
    """`size` times the share that `amount` is of `full`. An amount that cannot be such a share is bad."""
    amount, full, size = inputs
    share = amount.values / full.values
    impossible = is_usable(amount.quality) & ((share < -_SLACK) | (share > 1 + _SLACK))
    quality = np.where(impossible, bad(Reason.OUT_OF_RANGE), combine(amount.quality))
    return Series(np.clip(share, 0.0, 1.0) * size.values, quality)


def _less_idle(inputs: Inputs) -> Series:
    whole, listed, tracking = inputs.values
    return Series(np.maximum(whole - listed + tracking, 0.0), worst(inputs))


def declare(part: Part, source: tuple[Quantity, float] | None = None) -> None:
    """`source` is the area in tracking and the aperture of the nearest part above that has a `tracking`."""
    tracking = part.collector.tracking
    if part.aperture is None:
        if tracking is not None:
            part.lacks("'tracking' needs an 'aperture' beside it", "tracking")
    else:
        part.define("area", partial(_area, part, part.aperture, source), units.AREA, "Aperture in tracking")
        if tracking is not None:
            source = part["area"], part.aperture
    for inner in part.parts:
        declare(inner, source)


def _area(part: Part, aperture: float, source: tuple[Quantity, float] | None) -> Derivation:
    graph = part.graph
    if part.collector.tracking is not None:
        tracking = part.hidden("tracking", partial(part.given, "tracking"))
        derivation = derive(graph, scaled_share, tracking, _full_scale(part, tracking.ref, aperture), aperture)
    elif any(inner.collector.tracking is not None for inner in part.walk()):
        parts = [inner for inner in part.parts if inner.aperture]
        listed = part.hidden("area", partial(sums.total, part, "area", parts))
        derivation = derive(graph, _less_idle, aperture, sum(inner.aperture or 0.0 for inner in parts), listed)
    elif source:
        derivation = derive(graph, scaled_share, *source, aperture)
    else:
        derivation = Derivation(graph.constant(aperture))
    return replace(derivation, property="area")


def _full_scale(part: Part, tracking: Ref, aperture: float) -> float:
    count = part.collector.units_in_all()
    scales = {units.AREA: aperture, units.FRACTION: 1.0, units.PERCENT: 100.0}
    part.graph.expect(tracking, (*part.where, "tracking"), *scales)
    full = scales.get(tracking.unit, count or 1.0)
    if tracking.constant is not None and not tracking.broken and not 0 <= tracking.constant <= full:
        part.mistake(f"must lie between 0 and {full:g}", "tracking")
    return full
