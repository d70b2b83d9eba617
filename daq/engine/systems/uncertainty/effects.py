"""The effects of independent errors on one value, as nodes of the graph, and how they add up."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from daq.core.arrays import ordered_sum
from daq.engine.arithmetic import across, judge, worst
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems.uncertainty.statements import Source

Weight = Callable[[], Ref | float] | float
"""A sensitivity. One that needs nodes is built only if there is an error for it to weigh."""


@dataclass(frozen=True)
class Effects:
    by_source: Mapping[Source, Ref] = field(default_factory=dict)
    """How far the value moves, with its sign, when that source is off by its standard uncertainty."""
    unstated: frozenset[str] = frozenset()
    """The inputs for which no uncertainty is stated."""


def _product(inputs: Inputs) -> Series:
    """A sensor that is not in use may be dead."""
    weight, effect = inputs
    none = weight.false | effect.false
    return Series(np.where(none, 0.0, weight.values * effect.values), np.where(none, np.uint8(0), worst(inputs)))


def times(graph: Graph, weight: Ref | float, effect: Ref) -> Ref:
    return effect if weight == 1.0 else judge(graph, _product, weight, effect)


def weighted_sum(graph: Graph, terms: Iterable[tuple[Effects, Weight]]) -> Effects:
    """Effects of one source add with their signs, so an error that two sensors share may cancel."""
    parts: dict[Source, list[Ref]] = defaultdict(list)
    unstated: set[str] = set()
    for effects, weight in terms:
        unstated |= effects.unstated
        if effects.by_source:
            factor = weight() if callable(weight) else weight
            for source, effect in effects.by_source.items():
                parts[source].append(times(graph, factor, effect))
    sums = {source: refs[0] if len(refs) == 1 else across(graph, ordered_sum, refs) for source, refs in parts.items()}
    return Effects(sums, frozenset(unstated))


def calibrated_together(members: Sequence[Effects]) -> list[Effects]:
    """Redundant sensors share their error unless the plant file says otherwise (NREL/SR-5500-48895, note 20)."""

    def presumed(effects: Effects) -> Source | None:
        first = next(iter(effects.by_source), None)
        return first if first and first.presumed and len(effects.by_source) == 1 else None

    sources = [presumed(effects) for effects in members]
    common = Source(", ".join(sorted({source.name for source in sources if source})), presumed=True)
    return [
        Effects({common: effects.by_source[source]}, effects.unstated) if source else effects
        for effects, source in zip(members, sources, strict=True)
    ]
