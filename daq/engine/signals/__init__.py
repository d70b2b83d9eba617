"""The tags of the `signals` section."""

from functools import partial

from daq.config.signals import SignalSettings
from daq.core import units
from daq.engine.arithmetic import compute, rescale
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.signals import groups, manual
from daq.engine.signals.groups import Group

__all__ = ["Group", "declare"]


def declare(graph: Graph) -> None:
    graph.nouns.add("reading")
    for name, settings in graph.plant.settings.signals.items():
        graph.provide(name, partial(_build, graph, name, settings))


def _build(graph: Graph, name: str, settings: SignalSettings) -> None:
    where = ("signals", name)
    if settings.select:
        groups.publish_selection(graph, name, settings, settings.select)
    else:
        if settings.manual:
            ref = manual.entered(graph, name, settings.manual, settings.unit)
        else:
            ref = formula(graph, settings.formula or "", (*where, "formula"))
            ref = _in_standard_unit(graph, ref, name, settings.unit)
        graph.publish(name, ref, where, description=settings.description)
    if settings.rescale:
        groups.publish_rescaled(graph, name, settings.rescale)


def _in_standard_unit(graph: Graph, ref: Ref, name: str, declared: str | None) -> Ref:
    if declared is None:
        return ref
    unit = units.parse_unit(declared)
    if ref.unit == units.TEMPERATURE_DIFFERENCE and unit.standard == units.TEMPERATURE and unit.gain == 1:
        return ref  # A difference given in K or degC must not lose 273.15.
    if (unit.gain, unit.offset) == (1, 0):
        return ref.with_unit(unit.standard)
    if ref.unit:
        problem = (
            f"the formula gives {units.describe(ref.unit)}, since its tags are in standard units; leave 'unit' out"
        )
        return graph.mistake(("signals", name, "unit"), problem)
    return compute(graph, rescale, ref, unit.gain, unit.offset, unit=unit.standard)
