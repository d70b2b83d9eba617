"""The first stage: raw readings become checked values in standard units."""

import re
from functools import cache, partial

from daq.config.base import Where
from daq.config.sources import Point
from daq.core.tags import TAG
from daq.core.times import DURATION
from daq.core.units import Unit, parse_unit
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.points import calibration, checks, conversions, counters, irradiance
from daq.engine.points.calibration import Calibration
from daq.engine.points.overrides import Override, Overrides
from daq.engine.points.reading import PlainPoints, Reading, read

__all__ = ["Calibration", "Override", "declare", "overrides_in_force"]

_FURTHER_STEPS = frozenset({"max_rate", "frozen", "valid_when", "convert", "calibration", "density", "counter"})
_BEYOND_THIS_ROW = re.compile(rf"""['"]|\bintegral(_today)?\s*\(|\b{DURATION.pattern}\b""")
"""Patterns and windows are shared with other formulas, which must not get a point's unchecked value."""
_unit = cache(parse_unit)


def declare(graph: Graph) -> None:
    graph.nouns.add("sensor")
    radiometers = irradiance.radiometers(graph)
    for column, point in enumerate(graph.plant.points):
        if _FURTHER_STEPS.isdisjoint(point.settings.model_fields_set) and point.tag not in radiometers:
            unit = _unit(point.settings.unit)
            ref = read(graph, PlainPoints, Ref(column), point, _linear(point, unit))
            _publish(graph, point, ref.with_unit(unit.standard), _linear(point, unit))
        else:
            # Its steps may use other tags, so it is built when first needed.
            graph.provide(point.tag, partial(_build, graph, Ref(column), point, radiometers.get(point.tag)))


def _linear(point: Point, unit: Unit) -> tuple[float, float]:
    return point.settings.scale * unit.gain, point.settings.offset * unit.gain + unit.offset


def _publish(graph: Graph, point: Point, ref: Ref, linear: tuple[float, float] | None) -> None:
    graph.publish(
        point.tag,
        ref,
        point.where,
        description=point.settings.description,
        origin="diagnostic" if point.diagnostic else "point",
        linear=linear,
        stamp_tag=point.stamp_tag,
        text=point.text,
    )


def _build(graph: Graph, raw: Ref, point: Point, component: str | None) -> None:
    settings, where, tag = point.settings, point.where, point.tag
    unit = (
        _unit(settings.unit) if settings.unit or not settings.convert else conversions.usual_unit(settings.convert[0])
    )
    linear = _linear(point, unit)
    ref = delivered = read(graph, Reading, raw, point, linear).with_unit(unit.standard)
    ref = conversions.convert(graph, ref, unit, point)
    ref = calibration.calibrate(graph, ref, point)
    ref = conversions.correct_density(graph, ref, point)
    is_linear = ref.column == delivered.column
    if settings.valid_when:
        ref = checks.valid_when(graph, ref, _condition(graph, settings.valid_when, (*where, "valid_when"), tag, ref))
    ref = checks.plausible(graph, ref, point)
    if component:
        ref = irradiance.possible(graph, ref, component)
    if settings.frozen:
        enabled = _condition(graph, settings.frozen.when or "1", (*where, "frozen", "when"), tag, ref)
        ref = checks.not_frozen(graph, ref, enabled, settings.frozen.duration, tag)
    (final,) = graph.apply(Overrides, [ref], key=tag, point=point)
    _publish(graph, point, final.with_unit(ref.unit), linear if is_linear else None)
    if settings.counter and not is_linear:
        graph.mistake((*where, "counter"), "a counter takes 'scale' and 'unit', but no further conversion")
    elif settings.counter:
        counters.add_total(graph, raw, graph.published[tag], point, settings.counter, linear[0])


def _condition(graph: Graph, text: str, where: Where, tag: str, so_far: Ref) -> Ref:
    """A formula in which the point's own tag stands for its value before this check: a flow may enable its own."""
    names = set(TAG.findall(text))
    if tag not in names or tag in graph.published or _BEYOND_THIS_ROW.search(text):
        return formula(graph, text, where)
    # Whatever else it names is built first, so that nothing else sees the unchecked value.
    for name in sorted(names - {tag}):
        graph.find(name)
    graph.published[tag] = so_far
    try:
        return formula(graph, text, where)
    finally:
        del graph.published[tag]
