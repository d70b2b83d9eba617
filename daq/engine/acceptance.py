"""The acceptance of the plant file."""

from daq.engine.graph import Graph


def declare(graph: Graph) -> None:
    pass
