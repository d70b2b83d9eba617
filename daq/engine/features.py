"""Every feature that adds to the graph, in order."""

from daq.engine import (
    acceptance,
    alarms,
    health,
    iso24194,
    losses,
    points,
    receivers,
    signals,
    stow,
    sun,
    supervision,
    systems,
)
from daq.engine.graph import Graph


def declare_all(graph: Graph) -> None:
    # These only say what they can provide, so their tags may refer to each other in any order.
    for feature in (sun, points, signals, systems, receivers, health, stow):
        feature.declare(graph)
    graph.build_all()
    # These look at the finished tags.
    for feature in (acceptance, iso24194, alarms, supervision, losses):
        feature.declare(graph)
