"""A system's quantities. Each knows what it is computed from, so that uncertainty can follow the same path."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from daq.config.base import Where
from daq.engine.arithmetic import judge, worst
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Inputs, Series
from daq.physics.uncertainty import sensitivity

Function = Callable[[Inputs], Series]


@dataclass(frozen=True)
class Link:
    operand: Quantity
    weight: Callable[[], Ref | float]
    """Builds the change of the result per unit of the operand."""


@dataclass(frozen=True)
class Derivation:
    ref: Ref
    links: Sequence[Link] = ()
    formula: str | None = None
    """The plant file's own words, for a quantity that it names."""
    property: str = ""
    """What else it rests on that may be uncertain: "cp", "density" or "area"."""
    per_unit: Callable[[], Ref] | None = None
    """Builds the change of the result per unit of that property."""


class Quantity:
    """It is built when first needed, so the plant file's formulas may use one tag of a system to define another."""

    def __init__(self, graph: Graph, tag: str, where: Where, build: Callable[[], Derivation], *, shown: bool) -> None:
        self.tag, self.where = tag, where
        self.shown = shown
        """Otherwise it becomes a tag only if the plant file uses it."""
        self.unknown = False
        """The plant has nothing to compute it from, so it is never applicable."""
        self.borrowed = False
        """Its tag is the point or signal that it is read from, which may be in another unit."""
        self._graph, self._build = graph, build
        self._derivation: Derivation | None = None

    @property
    def derivation(self) -> Derivation:
        if self._derivation is None:
            self._derivation = self._build()
        return self._derivation

    @property
    def ref(self) -> Ref:
        if not self.borrowed and (self.shown or self.tag in self._graph.published):
            return self._graph.tag(self.tag, self.where)
        return self.derivation.ref


Operand = Quantity | Ref | float


def refs_of(operands: Sequence[Operand]) -> list[Ref | float]:
    return [operand.ref if isinstance(operand, Quantity) else operand for operand in operands]


@dataclass(frozen=True)
class ValueFunction:
    """A function of values alone, as one of values and qualities."""

    function: Callable[..., object]

    def __call__(self, inputs: Inputs) -> Series:
        return Series(self.function(*inputs.values), worst(inputs))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Sensitivity:
    """The change of a function's result per unit of one of its inputs."""

    function: Function
    index: int

    def __call__(self, inputs: Inputs) -> Series:
        slope = sensitivity(lambda x: self.function(Inputs(x, inputs.quality)).values, inputs.values, self.index)
        return Series(slope, inputs.quality[0] * 0)


def derive(graph: Graph, function: Function, *operands: Operand) -> Derivation:
    """`function` of the operands. Its sensitivities come from perturbing the inputs of that very function."""
    refs = refs_of(operands)
    links = [
        Link(operand, partial(judge, graph, Sensitivity(function, index), *refs))
        for index, operand in enumerate(operands)
        if isinstance(operand, Quantity)
    ]
    return Derivation(judge(graph, function, *refs), links)
