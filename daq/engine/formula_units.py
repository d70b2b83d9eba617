"""The unit of a formula's result. Where it is not sure there is none, and the result fits any role."""

from collections.abc import Sequence
from dataclasses import replace

from daq.core import units
from daq.engine.graph import Ref

_PLAIN_FACTORS = {units.MASS_FLOW: (0.01, 500.0), units.VOLUME_FLOW: (0.01, 2.0)}
"""A factor beyond these may be a density or a change of unit, which would turn one kind of flow into the other."""


def common_unit(refs: Sequence[Ref]) -> str:
    found = {ref.unit for ref in refs if ref.constant is None}
    return found.pop() if len(found) == 1 else ""


def with_unit_of(result: Ref, operator: str, left: Ref, right: Ref) -> Ref:
    if operator in "+-":
        unit = _unit_of_sum(operator, left, right)
        return replace(result, unit=unit, multiple=None if unit else _multiple_of_sum(left, right))
    if operator == "*" and {left.unit, right.unit} == {units.VOLUME_FLOW, "kg/m3"}:
        return result.with_unit(units.MASS_FLOW)
    if operator == "*" and left.constant is not None:
        left, right = right, left
    unit, factor = _multiple(left)
    if operator in "*/" and unit and right.constant:
        return replace(result, multiple=(unit, factor * right.constant if operator == "*" else factor / right.constant))
    return result


def flow_unit(ref: Ref) -> str:
    """The unit of a flow, also of a mean of meters, a meter factor, or one loop's flow times the number of loops."""
    if ref.unit or not ref.multiple:
        return ref.unit
    unit, factor = ref.multiple
    lowest, highest = _PLAIN_FACTORS.get(unit, (1.0, 0.0))
    return unit if lowest <= abs(factor) <= highest else ""


def _multiple(ref: Ref) -> tuple[str, float]:
    return (ref.unit, 1.0) if ref.unit or not ref.multiple else ref.multiple


def _multiple_of_sum(left: Ref, right: Ref) -> tuple[str, float] | None:
    terms = [_multiple(ref) for ref in (left, right) if ref.constant is None]
    return max(terms, key=lambda term: abs(term[1])) if len({unit for unit, _ in terms}) == 1 else None


def _unit_of_sum(operator: str, left: Ref, right: Ref) -> str:
    if operator == "-" and left.unit == right.unit:
        return units.DIFFERENCE_OF.get(left.unit, left.unit)
    if units.DIFFERENCE_OF.get(left.unit) == right.unit:
        return left.unit
    if operator == "+" and units.DIFFERENCE_OF.get(right.unit) == left.unit:
        return right.unit
    if left.unit in units.DIFFERENCE_OF and (operator == "-" or left.unit == right.unit):
        return ""  # Less a plain number, it may be a level or a difference. A sum of two levels is neither.
    return common_unit([left, right])
