"""Parallel parts taken together. While a few are unknown the rest stand in for them, and the result is uncertain."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from daq.core.arrays import Bools, Floats, Qualities, ordered_sum
from daq.core.quality import GOOD, HELD, Reason, bad, is_usable, uncertain
from daq.engine.arithmetic import judge
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Op, Rows, Series
from daq.engine.systems.part import Part
from daq.engine.systems.quantity import Derivation, Link

LEAST_KNOWN_SHARE = 0.9


def _quality(quality: Qualities, known: Bools, share: Floats) -> Qualities:
    """It is held only if every part is: with many sources, some part nearly always is."""
    worst = np.where(known, quality, np.uint8(GOOD)).max(axis=0) & ~np.uint8(HELD)
    held = np.bitwise_and.reduce(np.where(known, quality, np.uint8(HELD)), axis=0) & HELD
    level = np.where(known.all(axis=0), worst, uncertain(Reason.INCOMPLETE))
    return np.where(share > LEAST_KNOWN_SHARE - 1e-9, level | held, bad(Reason.INPUT_MISSING))


class _Sum(Op):
    """Inputs: each part's value, then each part's size. Outputs: the sum, and the factor on each known value."""

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (values, sizes), (quality, _) = np.split(inputs.values, 2), np.split(inputs.quality, 2)
        known = is_usable(quality)
        share = ordered_sum(sizes * known) / ordered_sum(sizes)
        level = _quality(quality, known, share)
        return [Series(ordered_sum(np.where(known, values, 0.0)) / share, level), Series(1 / share, level)]


class _Mixed(Op):
    """Inputs: each part's temperature, then its flow. Outputs: their mix, and the factor on each flow."""

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (values, flows), (quality, flow_quality) = np.split(inputs.values, 2), np.split(inputs.quality, 2)
        known = is_usable(quality) & is_usable(flow_quality)
        weights = np.where(known, np.maximum(flows, 0.0), 0.0)
        total = ordered_sum(weights)
        weights = np.where(total > 0, weights / total, known / known.sum(axis=0))
        level = _quality(np.maximum(quality, flow_quality), known, known.mean(axis=0))
        mix = ordered_sum(weights * np.where(known, values, 0.0))
        return [Series(mix, level), Series(np.where(total > 0, 1 / total, 0.0), level)]


def _weight(inputs: Inputs) -> Series:
    """The product of all but the first, where all are known. An unknown part has no weight."""
    known = is_usable(inputs.quality).all(axis=0)
    return Series(np.where(known, inputs.values[1:].prod(axis=0), 0.0), np.zeros(known.shape, np.uint8))


def total(whole: Part, role: str, parts: Sequence[Part] | None = None) -> Derivation:
    """A quantity's sum over all of its parts, unless some are named."""
    graph, parts = whole.graph, whole.parts if parts is None else parts
    if not parts:
        return Derivation(graph.constant(0.0))
    operands, sized = [part[role] for part in parts], all(part.aperture for part in parts)
    sizes = [graph.constant(part.aperture if sized and part.aperture else 1.0) for part in parts]
    result, factor = graph.apply(_Sum, [*(operand.ref for operand in operands), *sizes], outputs=2)
    return Derivation(result, [Link(item, partial(judge, graph, _weight, item.ref, factor)) for item in operands])


def mixed(whole: Part, role: str) -> Derivation:
    """The flow-weighted mean; the plain mean while nothing flows."""
    graph, operands = whole.graph, [part[role] for part in whole.parts]
    flows: list[Ref] = [part["mass_flow"].ref for part in whole.parts]
    result, factor = graph.apply(_Mixed, [*(operand.ref for operand in operands), *flows], outputs=2)
    pairs = zip(operands, flows, strict=True)
    return Derivation(result, [Link(one, partial(judge, graph, _weight, one.ref, flow, factor)) for one, flow in pairs])
