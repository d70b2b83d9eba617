"""The systems of the plant file: their power, efficiency, energy, steady state and uncertainty."""

from daq.config.plant import Plant
from daq.engine.facts import Fact
from daq.engine.graph import Graph
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.info import SYSTEMS, SystemInfo, collectors_in, system_named
from daq.engine.systems.kinds import Kind
from daq.engine.systems.part import Part
from daq.engine.systems.uncertainty import live as uncertainty

__all__ = ["Capability", "SystemInfo", "collectors_in", "declare", "declare_parts", "kind_of", "system_named"]

PARTS = Fact[dict[str, Part]](dict)
"""The whole systems while the graph is built. They are empty afterwards."""


def declare(graph: Graph) -> None:
    systems = declare_parts(graph)
    uncertainty.declare(graph, systems)
    graph.facts[PARTS] = systems
    describe(graph)


def describe(graph: Graph) -> None:
    """A feature that gives the systems further roles calls this again."""
    for name, system in graph.facts[PARTS].items():
        kind = kind_of(graph.plant, name)
        graph.facts[SYSTEMS][name] = system.info(kind.name, frozenset(kind.capabilities))


def declare_parts(graph: Graph) -> dict[str, Part]:
    entries = graph.plant.settings.systems
    systems = {name: Part(graph, name, ("systems", name), settings) for name, settings in entries.items()}
    for name, system in systems.items():
        kind_of(graph.plant, name).declare(system)
    return systems


def kind_of(plant: Plant, system: str) -> Kind:
    """`system` may name a part too."""
    name = plant.settings.systems[system.partition(".")[0]].model_dump(include={"kind"})["kind"]
    return next(kind for kind in plant.catalogue.of(Kind) if kind.name == name)
