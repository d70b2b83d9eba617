"""Checks the `losses` section against the plant, and says which tags the lost-electricity analysis reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from daq.core import units
from daq.core.errors import suggest
from daq.engine.alarms.machine import ALARM_REGISTER
from daq.engine.facts import Fact
from daq.engine.graph import Graph
from daq.engine.systems import Capability, SystemInfo
from daq.engine.systems.info import SYSTEMS, collectors_in
from daq.methods.losses.settings import LOSSES, MODEL_QUANTITIES, LossSettings


@dataclass(frozen=True, eq=False)
class LossInputs:
    system: SystemInfo
    settings: LossSettings
    aperture: float
    tags: Mapping[str, tuple[str, float]]
    """By the model's name for each quantity that the plant measures: its tag, and the gain to the standard unit."""
    stores: Sequence[str]
    """The tags of the heat in each store that it feeds."""


LOSS_INPUTS = Fact[dict[str, LossInputs]](dict)


def declare(graph: Graph) -> None:
    """It comes after the features that add alarms."""
    systems = graph.facts[SYSTEMS]
    fields = collectors_in(graph.facts)
    modelled = {name: LossSettings() for name, system in fields.items() if _has_own_model(system)}
    for name, settings in (modelled | LOSSES.of(graph.plant.settings)).items():
        where = ("losses", name)
        tags = _named_tags(graph, name, settings)
        _check_names(graph, name, settings)
        system = systems.get(name)
        own = _own_tags(system, settings) if system else {}
        if system is None:
            if name not in graph.plant.settings.systems and not graph.plant.explains(name):
                graph.mistake(where, f"there is no system '{name}'{suggest(name, systems)}")
        elif lacking := [role for role in ("dni", "power") if role not in own and role not in tags]:
            graph.mistake(where, f"the analysis needs the tag '{name}.{lacking[0]}', which the system does not have")
        elif not settings.model and name not in modelled:
            graph.mistake(where, f"give a 'model', or give the system '{name}' an 'expected'")
        elif system.aperture:
            if system.has_tracking:
                own["tracking"] = system.tags["area"], 1 / system.aperture
            # With several fields, nothing says whose heat a store or a turbine takes.
            fed = list(systems.values()) if len(fields) == 1 else []
            stores = [each.tags["stored"] for each in fed if each.can(Capability.STORES_HEAT)]
            tags = own | _power_block_tags(fed) | tags
            graph.facts[LOSS_INPUTS][name] = LossInputs(system, settings, system.aperture, tags, stores)


def _has_own_model(system: SystemInfo) -> bool:
    return "expected_power" in system.tags


def _own_tags(system: SystemInfo, settings: LossSettings) -> dict[str, tuple[str, float]]:
    """A system's own model runs on the measured light, so there the light on the aperture can stand in for the DNI."""
    roles = {"dni": "dni" if settings.model or "dni" in system.tags else "ani", "power": "power"}
    return {name: (system.tags[role], 1.0) for name, role in roles.items() if role in system.tags}


def _power_block_tags(systems: Sequence[SystemInfo]) -> dict[str, tuple[str, float]]:
    blocks = [system.tags for system in systems if system.can(Capability.GENERATES)]
    roles = {"cycle_input": "heat", "gross": "gross", "net": "net"}
    return {name: (blocks[0][role], 1.0) for name, role in roles.items() if len(blocks) == 1 and role in blocks[0]}


def _named_tags(graph: Graph, name: str, settings: LossSettings) -> dict[str, tuple[str, float]]:
    tags = {}
    for key in ("power", "cleanliness", "receiver_input", "cycle_input", "gross", "net"):
        if tag := getattr(settings, key):
            where = ("losses", name, key)
            wanted = (units.FRACTION, units.PERCENT) if key == "cleanliness" else (units.POWER,)
            ref = graph.expect(graph.tag(tag, where), where, *wanted)
            tags[key] = tag, 0.01 if ref.unit == units.PERCENT else 1.0
    return tags


def _check_names(graph: Graph, name: str, settings: LossSettings) -> None:
    for quantity in settings.model.columns if settings.model else ():
        if quantity not in MODEL_QUANTITIES:
            hint = suggest(quantity, MODEL_QUANTITIES) or f"; the quantities are {', '.join(MODEL_QUANTITIES)}"
            graph.mistake(("losses", name, "model", "columns", quantity), f"unknown quantity '{quantity}'{hint}")
    alarms = graph.facts[ALARM_REGISTER].alarms
    for pattern in settings.alarms or ():
        if not graph.plant.left_out and not any(fnmatchcase(alarm, pattern) for alarm in alarms):
            graph.mistake(("losses", name, "alarms"), f"no alarm fits '{pattern}'{suggest(pattern, alarms)}")
