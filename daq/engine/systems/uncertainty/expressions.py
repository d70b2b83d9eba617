"""Errors through a formula of the plant file. The sensitivities are nodes on those of its operands."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from daq.config.base import Where
from daq.core import formula as syntax
from daq.core.arrays import Bools, Floats
from daq.core.errors import InputError
from daq.core.quality import is_usable
from daq.engine.arithmetic import compute, judge, known
from daq.engine.formulas import compiled, function_of
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Inputs, Op, Rows, Series
from daq.engine.systems.quantity import Sensitivity, ValueFunction
from daq.engine.systems.uncertainty.effects import Effects, Weight, calibrated_together, weighted_sum

AVERAGES = ("mean", "median", "min", "max")
"""Of several operands they choose between redundant sensors. Over time, an error passes through them unchanged."""
_STEPWISE = ("any", "all", "good", "bad", "bit", "sign", "lasted")
_ROUNDING = ("round", "floor", "ceil")
_UNTRACEABLE = ("slope", "integral", "integral_today")


def parsed(text: str, is_tag: Callable[[str], bool]) -> syntax.Expression:
    """A mistake in it has been reported where it was first used."""
    try:
        return syntax.Pattern(text) if is_tag(text) else syntax.parse(text)
    except InputError:
        return syntax.Number(0.0)


def operands_of(graph: Graph, expression: syntax.Call | syntax.Chain, where: Where) -> list[syntax.Expression]:
    """The operands, with patterns written out."""
    if isinstance(expression, syntax.Chain):
        return [expression.first, *(operand for _, operand in expression.rest)]
    operands: list[syntax.Expression] = []
    for argument in expression.arguments:
        if isinstance(argument, syntax.Pattern):
            operands += map(syntax.Pattern, graph.expand(argument.text, where))
        else:
            operands.append(argument)
    return operands


class _Nearest(Op):
    """Equal weights for the operands that a median or an extreme, the last input, comes from."""

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        result = inputs.values[-1]
        distance = np.where(is_usable(inputs.quality[:-1]), np.abs(inputs.values[:-1] - result), np.inf)
        nearest = distance <= distance.min(axis=0) + 1e-12 * np.abs(result)
        return [Series(weight, inputs.quality[-1]) for weight in nearest / nearest.sum(axis=0)]


class FormulaTracer:
    def __init__(self, graph: Graph, owner: str, where: Where, of_tag: Callable[[str], Effects]) -> None:
        """`owner` is the tag that the formula defines."""
        self._graph, self._owner, self._where, self._of_tag = graph, owner, where, of_tag

    def trace(self, text: str) -> Effects:
        expression = parsed(text, self._graph.published.__contains__)
        # A number in the place of a sensor is an assumption, which is no more exact than a reading.
        return self._unstated() if isinstance(expression, syntax.Number) else self._trace(expression)

    def _unstated(self) -> Effects:
        return Effects(unstated=frozenset([self._owner]))

    def _value(self, expression: syntax.Expression) -> Ref:
        return compiled(self._graph, expression, self._where)

    def _trace(self, expression: syntax.Expression) -> Effects:
        match expression:
            case syntax.Name(tag) | syntax.Pattern(tag):
                return self._of_tag(tag)
            case syntax.Prefix("-", operand):
                return weighted_sum(self._graph, [(self._trace(operand), -1.0)])
            case syntax.Call(function) if function in _UNTRACEABLE:
                return self._unstated()
            case syntax.Call(function, (operand, syntax.Duration())) if function in AVERAGES:
                return self._trace(operand)
            case syntax.Call(function, (operand,)) if function in _ROUNDING:
                return self._trace(operand)
            case syntax.Call(function) if function not in _STEPWISE:
                return self._combine(expression)
            case syntax.Chain(_, ((operator, _), *_)) if operator not in ("and", "or", *syntax.COMPARISONS):
                return self._combine(expression)
        return Effects()

    def _combine(self, node: syntax.Call | syntax.Chain) -> Effects:
        graph, operands = self._graph, operands_of(self._graph, node, self._where)
        name = node.function if isinstance(node, syntax.Call) else node.rest[0][0]
        effects = [Effects() if name == "if" and at == 0 else self._trace(item) for at, item in enumerate(operands)]
        weights: list[Weight]
        if isinstance(node, syntax.Chain) and name in ("+", "-"):
            weights = [1.0, *(1.0 if operator == "+" else -1.0 for operator, _ in node.rest)]
        elif name in ("sum", "mean"):
            weights = [1.0 if name == "sum" else 1 / len(operands)] * len(operands)
        elif name in AVERAGES:

            @cache
            def nearest() -> list[Ref]:
                refs = [self._value(item) for item in (*operands, node)]
                return graph.apply(_Nearest, refs, outputs=len(operands))

            weights = [partial(lambda at: nearest()[at], at) for at in range(len(operands))]
        elif (name, len(operands)) in (("if", 3), ("fallback", 2)):
            # The branch that is not taken has no weight, even while its sensor is dead.
            def branch(test: Callable[[Floats, float], Bools]) -> Ref:
                first = self._value(operands[0])
                return compute(graph, test, first if name == "if" else judge(graph, known, first), 0.0)

            weights = [*[0.0] * (name == "if"), partial(branch, np.not_equal), partial(branch, np.equal)]
        elif function := function_of(node):
            values = cache(lambda: [self._value(item) for item in operands])

            def slope(at: int) -> Ref:
                return judge(graph, Sensitivity(ValueFunction(function), at), *values())

            weights = [partial(slope, at) for at in range(len(operands))]
        else:
            return Effects()  # The formula's own mistake has been reported.
        effects = calibrated_together(effects) if name in AVERAGES else effects
        return weighted_sum(graph, zip(effects, weights, strict=True))
