"""The systems of the plant file: their power, efficiency, energy, steady state and uncertainty."""

from daq.config.systems import SystemSettings
from daq.core import units
from daq.core.errors import suggest
from daq.engine.graph import Graph
from daq.engine.systems import heat, performance, steady
from daq.engine.systems.info import FACT, SystemInfo, system_named, systems_in
from daq.engine.systems.kinds import KINDS
from daq.engine.systems.part import Part
from daq.engine.systems.uncertainty import live as uncertainty
from daq.physics.fluids import Fluid, builtin_fluid, builtin_fluid_names

__all__ = ["SystemInfo", "declare", "declare_parts", "system_named", "systems_in"]

_STAND_IN_FLUID = "water"


def declare(graph: Graph) -> None:
    systems = declare_parts(graph)
    uncertainty.declare(graph, systems)
    kinds = graph.plant.settings.systems
    graph.facts[FACT] = {name: system.info(kinds[name].kind) for name, system in systems.items()}


def declare_parts(graph: Graph) -> dict[str, Part]:
    return {name: _declare_system(graph, name, settings) for name, settings in graph.plant.settings.systems.items()}


def _declare_system(graph: Graph, name: str, settings: SystemSettings) -> Part:
    kind = KINDS[settings.kind]
    system = Part(graph, name, ("systems", name), settings, _fluid(graph, name, settings.fluid))
    kind.optics(system)
    heat.declare(system)
    system.measure("wind", units.SPEED, "Wind speed")
    system.measure("ambient", units.TEMPERATURE, "Air temperature")
    for part in system.walk():
        for role in ("wind", "ambient"):
            part.inherit(role)
        steady.declare(part)
        performance.declare(part)
    if kind.extras:
        kind.extras(system)
    return system


def _fluid(graph: Graph, system: str, name: str) -> Fluid:
    """For an unknown name, a stand-in lets the system's other mistakes be found."""
    plant = graph.plant
    fluid = plant.fluids.get(name) or builtin_fluid(name)
    if fluid is None and not plant.explains(name):
        known = [*plant.fluids, *builtin_fluid_names()]
        hint = suggest(name, known) or f"; define it under 'fluids', or use one of {', '.join(known)}"
        graph.mistake(("systems", system, "fluid"), f"unknown fluid '{name}'{hint}")
    fluid = fluid or builtin_fluid(_STAND_IN_FLUID)
    assert fluid
    return fluid
