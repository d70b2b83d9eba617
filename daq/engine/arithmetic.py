"""Operations without memory: a row's result comes from that row alone."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from daq.core.arrays import Bools, Floats, Qualities, ordered_sum
from daq.core.quality import BAD, GOOD, HELD, UNCERTAIN, Reason, bad, combine, is_good, is_usable
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series


def worst(inputs: Inputs) -> Qualities:
    """The quality of a result that needs every input."""
    quality = inputs.quality
    if not quality.any():
        return np.zeros(quality.shape[1:], np.uint8)
    if len(quality) <= 3:
        return combine(*quality)
    each = combine(quality)
    missing = (each == bad(Reason.INPUT_MISSING)).any(axis=0)
    return np.where(missing, bad(Reason.INPUT_MISSING), each.max(axis=0) | np.bitwise_or.reduce(each) & HELD)


class _Elementwise(Op):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._function = batch.shared

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        return [Series(self._function(*inputs.values), worst(inputs))]


class _Stacked(_Elementwise):
    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        return [Series(self._function(inputs.values), worst(inputs))]


class _WithQuality(_Elementwise):
    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        return [self._function(inputs)]


def compute(graph: Graph, function: Callable[..., Any], *inputs: Ref | float, unit: str = "") -> Ref:
    """`function` of the inputs' values, with the worst of their qualities.

    Only nodes with the very same function run together, so pass one from a module's top level, and pass what differs
    between nodes as inputs.
    """
    return graph.apply(_Elementwise, _refs(graph, inputs), shared=function)[0].with_unit(unit)


def across(graph: Graph, function: Callable[[Floats], Any], inputs: Sequence[Ref], unit: str = "") -> Ref:
    """The same for any number of inputs, which `function` gets stacked along the first axis."""
    return graph.apply(_Stacked, inputs, shared=function)[0].with_unit(unit)


def judge(graph: Graph, function: Callable[[Inputs], Series], *inputs: Ref | float, unit: str = "") -> Ref:
    """The same for a function that works out the quality itself."""
    return graph.apply(_WithQuality, _refs(graph, inputs), shared=function)[0].with_unit(unit)


def _refs(graph: Graph, inputs: Sequence[Ref | float]) -> list[Ref]:
    return [item if isinstance(item, Ref) else graph.constant(item) for item in inputs]


def rescale(values: Floats, gain: Floats, offset: Floats) -> Floats:
    return values * gain + offset


def average(stacked: Floats) -> Floats:
    return ordered_sum(stacked) / len(stacked)


def lowest(stacked: Floats) -> Any:
    return stacked.min(axis=0)


def highest(stacked: Floats) -> Any:
    return stacked.max(axis=0)


def _decided(inputs: Inputs, deciding: Bools) -> tuple[Bools, Qualities]:
    """One known input can settle `and` or `or`, whatever is wrong with the others."""
    best = np.where(deciding, inputs.quality, np.uint8(BAD)).min(axis=0)
    decided = is_usable(best)
    return decided, np.where(decided, best, worst(inputs))


def any_true(inputs: Inputs) -> Series:
    decided, quality = _decided(inputs, inputs.values != 0)
    return Series(decided.astype(np.float64), quality)


def all_true(inputs: Inputs) -> Series:
    decided, quality = _decided(inputs, inputs.values == 0)
    return Series((~decided).astype(np.float64), quality)


def choose(inputs: Inputs) -> Series:
    """The branch that is not taken may be bad."""
    condition, then, otherwise = inputs
    taken = condition.true
    quality = combine(condition.quality, np.where(taken, then.quality, otherwise.quality))
    return Series(np.where(taken, then.values, otherwise.values), quality)


def only_while(inputs: Inputs) -> Series:
    """The first input while the second holds; not applicable otherwise."""
    value, condition = inputs
    quality = np.where(condition.false, bad(Reason.NOT_APPLICABLE), combine(value.quality, condition.quality))
    return Series(value.values, quality)


def fallback(inputs: Inputs) -> Series:
    """The second input where the first is bad. A stand-in is never good."""
    first, second = inputs
    usable = is_usable(first.quality)
    stand_in = np.maximum(combine(second.quality), np.uint8(UNCERTAIN | Reason.SUBSTITUTED << 1))
    return Series(np.where(usable, first.values, second.values), np.where(usable, first.quality, stand_in))


def known(inputs: Inputs) -> Series:
    return _certain(is_usable(inputs.quality).all(axis=0))


def unknown(inputs: Inputs) -> Series:
    return _certain(~is_usable(inputs.quality).all(axis=0))


def good(inputs: Inputs) -> Series:
    return _certain(is_good(inputs.quality).all(axis=0))


def _certain(condition: Any) -> Series:
    return Series(condition.astype(np.float64), np.full(condition.shape, GOOD, np.uint8))
