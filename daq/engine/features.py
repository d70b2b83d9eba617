"""Every feature that adds to the graph, in order."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from daq.engine import alarms, health, points, renaming, signals, stow, sun, supervision, systems
from daq.engine.graph import Graph


@dataclass(frozen=True)
class Feature:
    """What a folder of the catalogue adds to the graph."""

    declare: Callable[[Graph], None]
    adds: Literal["tags", "alarms", "checks"]
    """When it is called: once the systems are declared, once all tags are built, or once all alarms are."""


def declare_all(graph: Graph) -> None:
    def added(what: str) -> list[Callable[[Graph], None]]:
        return [feature.declare for feature in graph.plant.catalogue.of(Feature) if feature.adds == what]

    # These only say what they can provide, so their tags may refer to each other in any order.
    measured = sun.declare, points.declare, signals.declare, systems.declare
    for declare in (*measured, *added("tags"), health.declare, stow.declare):
        declare(graph)
    graph.build_all()
    renaming.declare(graph)
    for declare in (*added("alarms"), alarms.declare, supervision.declare, *added("checks")):
        declare(graph)
