"""Turns a formula's tree into nodes of the graph. No text is ever run as code."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from daq.config.base import Where
from daq.core import formula as syntax
from daq.core import units
from daq.core.arrays import Floats, ordered_sum
from daq.core.errors import InputError, suggest
from daq.core.times import SECOND
from daq.engine import arithmetic, comparisons, rolling
from daq.engine.arithmetic import across, compute, judge
from daq.engine.formula_units import common_unit, with_unit_of
from daq.engine.graph import Graph, Ref
from daq.engine.timers import lasted


def _sin(degrees: Floats) -> Any:
    return np.sin(np.radians(degrees))


def _cos(degrees: Floats) -> Any:
    return np.cos(np.radians(degrees))


def _tan(degrees: Floats) -> Any:
    return np.tan(np.radians(degrees))


def _asin(ratio: Floats) -> Any:
    return np.degrees(np.arcsin(ratio))


def _acos(ratio: Floats) -> Any:
    return np.degrees(np.arccos(ratio))


def _atan2(y: Floats, x: Floats | float = 1.0) -> Any:
    return np.degrees(np.arctan2(y, x))


def _bit(word: Floats, index: Floats) -> Any:
    return np.floor(word / 2**index) % 2


def _median(stacked: Floats) -> Any:
    return np.median(stacked, axis=0)


_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
    "^": np.power,
    "<": comparisons.below,
    "<=": comparisons.at_most,
    ">": comparisons.above,
    ">=": comparisons.at_least,
    "==": comparisons.equal,
    "!=": comparisons.unequal,
}
_KEEPS_UNIT = "="
# Name: (function, number of arguments, unit of the result).
_PLAIN: dict[str, tuple[Callable[..., Any], int, str]] = {
    "abs": (np.abs, 1, _KEEPS_UNIT),
    "round": (np.rint, 1, _KEEPS_UNIT),
    "floor": (np.floor, 1, _KEEPS_UNIT),
    "ceil": (np.ceil, 1, _KEEPS_UNIT),
    "clip": (np.clip, 3, _KEEPS_UNIT),
    "sign": (np.sign, 1, ""),
    "sqrt": (np.sqrt, 1, ""),
    "exp": (np.exp, 1, ""),
    "ln": (np.log, 1, ""),
    "log10": (np.log10, 1, ""),
    "sin": (_sin, 1, ""),
    "cos": (_cos, 1, ""),
    "tan": (_tan, 1, ""),
    "asin": (_asin, 1, units.ANGLE),
    "acos": (_acos, 1, units.ANGLE),
    "atan": (_atan2, 1, units.ANGLE),
    "atan2": (_atan2, 2, units.ANGLE),
    "bit": (_bit, 2, ""),
}
_ACROSS: dict[str, Callable[[Floats], Any]] = {
    "sum": ordered_sum,
    "mean": arithmetic.average,
    "median": _median,
    "min": arithmetic.lowest,
    "max": arithmetic.highest,
}
_LOGIC = {"any": arithmetic.any_true, "all": arithmetic.all_true, "good": arithmetic.good, "bad": arithmetic.unknown}
_OVER_TIME: dict[str, Callable[[Graph, Ref, int, str], Ref]] = {
    "mean": rolling.mean,
    "min": rolling.lowest,
    "max": rolling.highest,
    "slope": rolling.slope,
    "integral": lambda graph, ref, length, key: rolling.totals(graph, [ref], length, key).sums[0],
    "lasted": lasted,
}
_UNBOUNDED: dict[str, rolling.Over] = {"integral": "ever", "integral_today": "today"}
FUNCTIONS = sorted({*_PLAIN, *_ACROSS, *_LOGIC, *_OVER_TIME, *_UNBOUNDED, "if", "fallback"})


def formula(graph: Graph, text: str, where: Where, *allowed_units: str) -> Ref:
    """The value of the formula that the plant file has at `where`, checked against the units of its role."""
    try:
        # A tag may look like a number or a duration ("2h"); standing alone, it is the tag.
        expression = syntax.Name(text) if text in graph.published else syntax.parse(text)
        ref = _Compiler(graph, where).value(expression)
    except InputError as error:
        return graph.mistake(where, str(error))
    return graph.expect(ref, where, *allowed_units) if allowed_units else ref


def compiled(graph: Graph, expression: syntax.Expression, where: Where) -> Ref:
    """The value of one part of a formula."""
    try:
        return _Compiler(graph, where).value(expression)
    except InputError as error:
        return graph.mistake(where, str(error))


@dataclass(frozen=True)
class _ChainFunction:
    operators: tuple[str, ...]

    def __call__(self, first: Floats, *rest: Floats) -> Floats:
        for operator, operand in zip(self.operators, rest, strict=True):
            first = _OPERATORS[operator](first, operand)
        return first


def function_of(node: syntax.Call | syntax.Chain) -> Callable[..., Any] | None:
    """What arithmetic or a plain function makes of its operands' values. None for any other call."""
    if isinstance(node, syntax.Chain):
        return _ChainFunction(tuple(operator for operator, _ in node.rest))
    function, count, _ = _PLAIN.get(node.function, (None, 0, ""))
    return function if count == len(node.arguments) else None


def _spell(expression: syntax.Expression) -> str:
    """One spelling per formula, to key its memory. Saved states hold it, so it must not change."""
    match expression:
        case syntax.Number(value):
            return repr(value)
        case syntax.Duration(nanoseconds):
            return f"{nanoseconds}ns"
        case syntax.Name(text) | syntax.Pattern(text):
            return text
        case syntax.Call(function, arguments):
            return f"{function}({','.join(map(_spell, arguments))})"
        case syntax.Prefix(operator, operand):
            return f"({operator} {_spell(operand)})"
    return f"({_spell(expression.first)}{''.join(f' {op} {_spell(right)}' for op, right in expression.rest)})"


class _Compiler:
    def __init__(self, graph: Graph, where: Where) -> None:
        self._graph, self._where = graph, where

    def value(self, expression: syntax.Expression) -> Ref:
        graph = self._graph
        match expression:
            case syntax.Number(value):
                return graph.constant(value)
            case syntax.Duration(nanoseconds):
                return graph.constant(nanoseconds / SECOND)
            case syntax.Name(tag) if tag.lower() in ("true", "false") and not graph.find(tag):
                return graph.constant(tag.lower() == "true")
            case syntax.Name(tag):
                return graph.tag(tag, self._where)
            case syntax.Pattern(text) if "*" in text:
                raise InputError(f'the pattern "{text}" can only stand in {", ".join([*_ACROSS, *_LOGIC])}')
            case syntax.Pattern(text):
                return graph.tag(text, self._where)
            case syntax.Prefix("not", operand):
                return compute(graph, np.equal, self.value(operand), 0.0)
            case syntax.Prefix(_, operand):
                ref = self.value(operand)
                return compute(graph, np.negative, ref, unit=ref.unit)
            case syntax.Call():
                return self._call(expression)
        return self._chain(expression)

    def _chain(self, chain: syntax.Chain) -> Ref:
        graph, operators = self._graph, [operator for operator, _ in chain.rest]
        operands = [self.value(chain.first), *(self.value(operand) for _, operand in chain.rest)]
        if operators[0] in ("and", "or"):
            return judge(graph, _LOGIC["all" if operators[0] == "and" else "any"], *operands)
        if operators[0] in syntax.COMPARISONS:
            pairs = zip(operators, pairwise(operands), strict=True)
            tests = [compute(graph, _OPERATORS[operator], *pair) for operator, pair in pairs]
            return tests[0] if len(tests) == 1 else judge(graph, arithmetic.all_true, *tests)
        result = operands[0]
        for operator, operand in zip(operators, operands[1:], strict=True):
            result = with_unit_of(compute(graph, _OPERATORS[operator], result, operand), operator, result, operand)
        return result

    def _call(self, call: syntax.Call) -> Ref:
        graph, name, arguments = self._graph, call.function, call.arguments
        if name not in FUNCTIONS:
            hint = "; write ln or log10" if name == "log" else suggest(name, FUNCTIONS)
            raise InputError(f"unknown function '{name}'{hint}")
        if name in _OVER_TIME and len(arguments) == 2 and isinstance(arguments[1], syntax.Duration):
            length = arguments[1].nanoseconds
            if not 0 < length <= rolling.MAX_WINDOW_SCANS * graph.plant.settings.scan:
                raise InputError(f"a window must be longer than zero and at most {rolling.MAX_WINDOW_SCANS:,} scans")
            return _OVER_TIME[name](graph, self.value(arguments[0]), length, _spell(call))
        if name in _ACROSS or name in _LOGIC:
            refs = [ref for argument in arguments for ref in self._spread(argument)]
            if name in _LOGIC:
                return judge(graph, _LOGIC[name], *refs)
            return across(graph, _ACROSS[name], refs, common_unit(refs))
        refs = [self.value(argument) for argument in arguments]
        if name in _UNBOUNDED and len(refs) == 1:
            return rolling.totals(graph, refs, _UNBOUNDED[name], _spell(call)).sums[0]
        if name in _OVER_TIME:
            raise InputError(f"{name} takes a value and a duration, as in {name}(x, 5min)")
        count = _PLAIN[name][1] if name in _PLAIN else {"if": 3, "fallback": 2}.get(name, 1)
        if len(refs) != count:
            raise InputError(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(refs)}")
        if name in _PLAIN:
            function, _, unit = _PLAIN[name]
            return compute(graph, function, *refs, unit=refs[0].unit if unit == _KEEPS_UNIT else unit)
        return judge(
            graph, arithmetic.choose if name == "if" else arithmetic.fallback, *refs, unit=common_unit(refs[-2:])
        )

    def _spread(self, argument: syntax.Expression) -> list[Ref]:
        if isinstance(argument, syntax.Duration):
            raise InputError("a duration can only be the second of two arguments, as in mean(x, 5min)")
        if isinstance(argument, syntax.Pattern):
            return [self._graph.tag(tag, self._where) for tag in self._graph.expand(argument.text, self._where)]
        return [self.value(argument)]
