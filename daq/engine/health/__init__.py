"""Checks that name a sensor which still answers but is wrong. Each finding is a tag, an event and an alarm."""

from collections.abc import Callable
from functools import partial

from daq.engine.facts import Fact
from daq.engine.graph import Graph
from daq.engine.health import neighbours, partners, points, radiometers
from daq.engine.health.findings import Findings

FURTHER_CHECKS = Fact[list[Callable[[Findings], None]]](list)
"""Those of the catalogue's folders."""


def declare(graph: Graph) -> None:
    graph.provide("health", partial(_build, graph))


def _build(graph: Graph) -> None:
    findings = Findings(graph)
    points.watch(graph, findings)
    partners.watch(graph, findings)
    neighbours.watch(graph, findings)
    radiometers.watch(graph, findings)
    for watch in graph.facts[FURTHER_CHECKS]:
        watch(findings)
    findings.publish()
