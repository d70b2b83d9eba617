"""Compares each loop of a field, or each of a set of like tags, with the median one."""

import numpy as np

from daq.config.base import Where
from daq.engine.arithmetic import compute
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.health.evidence import lasting
from daq.engine.health.findings import Findings
from daq.engine.health.partners import deviation_of, limit_of, median_of
from daq.engine.signals.groups import LEAST_TOLERANCE, sensors, share_and_amount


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
) -> None:
    """`members` has each subject's sensor, and the value by which it is compared with `middle`."""
    limit = compute(graph, limit_of, middle, *tolerance, enabled)
    for subject, (sensor, value) in members.items():
        deviation = deviation_of(graph, value, middle, value.unit)
        verdict = lasting(graph, f"departs/{name}/{subject}", sensor, deviation, limit, duration)
        findings.add("departs", subject, verdict, where, f"its neighbours in {name}")


def watch(graph: Graph, findings: Findings) -> None:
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
