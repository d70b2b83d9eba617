"""The alarms that the daemon raises by itself. Their names all begin with `daq.`."""

from daq.engine.alarms.counts import publish_counts
from daq.engine.graph import Graph
from daq.engine.supervision import daemon, links, sensors
from daq.engine.supervision.scope import Scope


def declare(graph: Graph) -> None:
    if graph.plant.settings.supervision.enabled:
        scope = Scope(graph)
        for part in (links, sensors, daemon):
            part.declare(scope)
    publish_counts(graph)
