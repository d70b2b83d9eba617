"""Notes each limit that its reading cannot pass: the reading would turn bad first, and the alarm never be raised."""

import math
from collections.abc import Iterator

import numpy as np

from daq.config.base import Where
from daq.config.conversions import CurrentLoopSettings
from daq.config.sources import Point
from daq.core import formula as syntax
from daq.core.units import parse_unit
from daq.engine import comparisons
from daq.engine.facts import NOTES, Fact
from daq.engine.graph import Graph, Ref
from daq.engine.signals.groups import GROUPS
from daq.physics import sensors

_ANYTHING = (-math.inf, math.inf)
_SIDES = {">": "above", ">=": "at or above", "<": "below", "<=": "at or below"}
_MIRRORED = {">": "<", ">=": "<=", "<": ">", "<=": ">="}
_NEGATED = {">": "<=", ">=": "<", "<": ">=", "<=": ">"}
_POINTS = Fact[dict[str, Point]](dict)
_NOTED = Fact[set[tuple[Where, str, float]]](set)


def check_limit(graph: Graph, value: Ref, side: str, limit: float | None, where: Where) -> None:
    """`side` is "beyond" or one of `_SIDES`. Tags that share a limit get one note."""
    if limit is None or value.broken or (where, side, limit) in graph.facts[_NOTED]:
        return
    low, high = _reach(graph, value)
    if (low, high) == _ANYTHING:
        return
    test, extreme = {
        "above": (comparisons.above, high),
        "at or above": (comparisons.at_least, high),
        "below": (comparisons.below, low),
        "at or below": (comparisons.at_most, low),
        "beyond": (comparisons.above, max(high, -low)),
    }[side]
    if not test(np.array(extreme), np.array(limit)):
        graph.facts[_NOTED].add((where, side, limit))
        reach = f"{low:.7g} to {high:.7g} {value.unit}".rstrip()
        note = f"note: '{value.tags[0]}' can never be {side} {limit:g}, as it reads only from {reach}"
        graph.facts[NOTES].append(
            graph.plant.mistake(where, f"{note}; change the limit, or the point's scale or range")
        )


def check_comparisons(graph: Graph, text: str, where: Where) -> None:
    """Checks each comparison of a tag with a number, in a condition that has been built."""
    for name, operator, number in _comparisons(syntax.parse(text), False):
        if isinstance(name, syntax.Name) and isinstance(number, syntax.Number) and name.tag in graph.published:
            check_limit(graph, graph.published[name.tag], _SIDES[operator], number.value, where)


def _comparisons(node: syntax.Expression, negated: bool) -> Iterator[tuple[syntax.Expression, str, syntax.Expression]]:
    """Each one both ways round."""
    if isinstance(node, syntax.Prefix) and node.operator == "not":
        yield from _comparisons(node.operand, not negated)
    elif isinstance(node, syntax.Chain):
        operands = [node.first, *(operand for _, operand in node.rest)]
        if node.rest[0][0] in ("and", "or"):
            for operand in operands:
                yield from _comparisons(operand, negated)
        for left, (operator, right) in zip(operands, node.rest, strict=False):
            if operator in _SIDES:
                operator = _NEGATED[operator] if negated else operator
                yield left, operator, right
                yield right, _MIRRORED[operator], left


def _reach(graph: Graph, value: Ref) -> tuple[float, float]:
    """The lowest and highest usable value of a point, of another name for one, or of a selection between them."""
    points = graph.facts[_POINTS]
    if not points:
        points.update((point.tag, point) for point in graph.plant.points)
    tags = value.tags
    while len(tags) == 1 and (tag := tags[0]) in graph.published and graph.published[tag].column == value.column:
        if tag not in graph.infos:  # An analysis reads it from the history.
            break
        if tag in points:
            return _point_reach(points[tag], graph.infos[tag].linear)
        if group := graph.facts[GROUPS].get(tag):
            members = [_reach(graph, graph.published[one]) for one in group.members if one in graph.published]
            lows, highs = zip(*members or [_ANYTHING], strict=True)
            return min(lows), max(highs)
        tags = graph.infos[tag].inputs
    return _ANYTHING


def _point_reach(point: Point, linear: tuple[float, float] | None) -> tuple[float, float]:
    settings, ends = point.settings, list(_ANYTHING)
    last_step = settings.convert[-1] if settings.convert else None
    if point.extremes and linear:
        lowest, highest = point.extremes
        while lowest in settings.sentinel:
            lowest += 1
        while highest in settings.sentinel:
            highest -= 1
        ends = [raw * linear[0] + linear[1] for raw in (lowest, highest)]
    elif isinstance(last_step, CurrentLoopSettings) and not (settings.calibration or settings.density):
        unit, currents = parse_unit(last_step.unit), np.array(sensors.LOOP_FAILURE)
        ends = (sensors.loop_value(currents, *last_step.span) * unit.gain + unit.offset).tolist()
    low, high = settings.range or _ANYTHING
    return max(low, min(ends)), min(high, max(ends))
