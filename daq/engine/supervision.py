"""The supervision of the plant file."""

from daq.engine.alarms.counts import publish_counts
from daq.engine.graph import Graph


def declare(graph: Graph) -> None:
    publish_counts(graph)
