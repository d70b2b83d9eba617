"""The tags `power_u95` and `efficiency_u95`."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from daq.core import units
from daq.core.arrays import Floats, ordered_sum
from daq.core.phrases import first_few
from daq.core.quality import GOOD, Reason, combine, uncertain
from daq.engine.arithmetic import across, judge
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems.part import Part
from daq.engine.systems.uncertainty.tracing import Tracer
from daq.physics.uncertainty import COVERAGE_FACTOR

_RESULTS = {"power": units.POWER, "efficiency": units.FRACTION}
_NAMED_AT_MOST = 5


def _root_sum_square(stacked: Floats) -> Floats:
    return np.sqrt(ordered_sum(stacked * stacked))


def _expanded(inputs: Inputs) -> Series:
    result, systematic, incomplete = inputs
    own = np.where(incomplete.true, uncertain(Reason.INCOMPLETE), np.uint8(GOOD))
    return Series(COVERAGE_FACTOR * systematic.values, combine(result.quality, systematic.quality, own))


def declare(graph: Graph, systems: Mapping[str, Part]) -> None:
    if not graph.plant.settings.uncertainty:
        return
    tracer = Tracer(graph, systems)
    graph.provide("(uncertainty)", tracer.statements.report_unknown)
    for part in (part for system in systems.values() for part in system.walk()):
        for role, unit in _RESULTS.items():
            if role in part:
                build, describe = partial(_u95, tracer, part, role), partial(_description, tracer, part, role)
                part.define(f"{role}_u95", build, unit, describe)


def _u95(tracer: Tracer, part: Part, role: str) -> Ref:
    graph, effects = part.graph, tracer.of(part[role])
    # With nothing stated there is no figure at all, rather than one of zero.
    terms = list(effects.by_source.values()) or [graph.constant(np.nan)]
    # An aperture is usually agreed between the parties rather than measured.
    incomplete = bool(effects.unstated - {f"{part.root.name}.area"})
    return judge(graph, _expanded, part[role].ref, across(graph, _root_sum_square, terms), float(incomplete))


def _description(tracer: Tracer, part: Part, role: str) -> str:
    unstated = sorted(tracer.of(part[role]).unstated)
    lacking = f"; none is stated for {first_few(unstated, _NAMED_AT_MOST)}" if unstated else ""
    return f"95 % uncertainty of the {role}, from systematic errors{lacking}"
