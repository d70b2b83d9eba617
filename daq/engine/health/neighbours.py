"""Compares each loop of a field, or each of a set of like tags, with the median one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from daq.config.base import Where
from daq.core.arrays import Floats
from daq.engine.arithmetic import all_true, compute, judge
from daq.engine.facts import Fact
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.health.comparing import deviation_of, limit_of, median_of, not_near_zero, once_settled, sun_is_high
from daq.engine.health.evidence import lasting
from daq.engine.health.findings import Findings
from daq.engine.signals.groups import LEAST_TOLERANCE, sensors, share_and_amount
from daq.engine.systems import Capability, SystemInfo
from daq.engine.systems.info import collectors_in

SHADE = Fact[dict[str, Callable[[], Ref]]](dict)
"""By system: builds the condition under which the plant file says that it lies in shade."""

_LOOP_TOLERANCE = (0.15, 3.0)
_CLEAR_OF_SHADE, _LEAD_IN_SHADE = 35.0, 3.0
"""Below this elevation of the sun, a row of flat plates may lead the others by so many tolerances."""


def _unless_in_front(deviation: Floats, limit: Floats, elevation: Floats) -> Any:
    """Shade only takes away, and spares the front row or the one farthest from a building. That row is no fault."""
    leads = (elevation < _CLEAR_OF_SHADE) & (deviation > limit) & (deviation < _LEAD_IN_SHADE * limit)
    return np.where(leads, np.nan, limit)


def _compare(
    graph: Graph,
    findings: Findings,
    name: str,
    members: dict[str, tuple[Ref, Ref]],
    middle: Ref,
    tolerance: tuple[float, float],
    enabled: Ref,
    duration: int,
    where: Where,
    elevation: Ref | None = None,
) -> None:
    """`members` has each subject's sensor, and the value by which it is compared with `middle`.

    The sun's `elevation` is given for members that shade one another unevenly.
    """
    key = f"{where[0]}/{name}"
    limit = once_settled(graph, compute(graph, limit_of, middle, *tolerance, enabled), middle, middle.unit, key)
    for subject, (sensor, value) in members.items():
        deviation = deviation_of(graph, value, middle, value.unit)
        own = limit if elevation is None else compute(graph, _unless_in_front, deviation, limit, elevation)
        verdict = lasting(graph, f"departs/{key}/{subject}", sensor, deviation, own, duration)
        findings.add("departs", subject, verdict, where, f"its neighbours in {name}")


def watch(graph: Graph, findings: Findings) -> None:
    for system in collectors_in(graph.facts).values() if graph.plant.settings.health.loops.enabled else ():
        for field in system.walk():
            loops = [part for part in field.parts if part.level == "loop" and {"rise", "outlet"} <= part.tags.keys()]
            if len(loops) > 2:
                _watch_loops(graph, findings, system, field, loops)
    _watch_sets(graph, findings)


def _watch_loops(
    graph: Graph, findings: Findings, system: SystemInfo, field: SystemInfo, loops: list[SystemInfo]
) -> None:
    settings, where = graph.plant.settings.health.loops, ("systems", system.name)
    members = {
        loop.name: (graph.tag(loop.tags["outlet"], where), graph.tag(loop.tags["rise"], where)) for loop in loops
    }
    middle = median_of(graph, [rise for _, rise in members.values()], 3)
    # At rest the loops cool and stagnate each in its own way.
    working = [
        compute(graph, np.greater, middle, settings.least_rise),
        sun_is_high(graph, where),
    ]
    if (shade := graph.facts[SHADE].get(system.name)) and (shaded := shade()).constant != 0:
        working.append(compute(graph, np.logical_not, shaded))
    if "mass_flow" in field.tags:
        working.append(not_near_zero(graph, graph.tag(field.tags["mass_flow"], where), f"flow/{field.name}"))
    tolerance = share_and_amount(settings.tolerance, _LOOP_TOLERANCE[1]) if settings.tolerance else _LOOP_TOLERANCE
    enabled = judge(graph, all_true, *working)
    elevation = graph.tag("sun.elevation", where) if system.can(Capability.USES_DIFFUSE) else None
    _compare(graph, findings, field.name, members, middle, tolerance, enabled, settings.duration, where, elevation)


def _watch_sets(graph: Graph, findings: Findings) -> None:
    for name, settings in graph.plant.settings.health.neighbours.items():
        where = ("health", "neighbours", name)
        tags, refs, unit = sensors(graph, settings.of, (*where, "of"))
        if len(tags) < 3 and all(tags):
            graph.mistake((*where, "of"), "it takes three tags to tell which one departs")
        base = formula(graph, settings.base, (*where, "from"), *filter(None, [unit]))
        values = [compute(graph, np.subtract, ref, base, unit=unit) for ref in refs]
        members = dict(zip(tags, zip(refs, values, strict=True), strict=True))
        tolerance = share_and_amount(settings.tolerance, LEAST_TOLERANCE.get(unit, 0.0))
        enabled = formula(graph, settings.when, (*where, "when"))
        _compare(
            graph, findings, name, members, median_of(graph, values, 3), tolerance, enabled, settings.duration, where
        )
