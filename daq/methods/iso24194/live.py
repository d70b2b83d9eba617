"""Checks the settings of the ISO 24194 power check against the plant, and finds the tags that it reads."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

from daq.config.plant import Plant
from daq.config.systems import FieldSettings
from daq.core import units
from daq.core.errors import InputError, suggest
from daq.engine.facts import Facts
from daq.engine.graph import Graph
from daq.engine.systems import Capability, SystemInfo
from daq.engine.systems.info import SYSTEMS, collectors_in
from daq.methods.acceptance.settings import ACCEPTANCE
from daq.methods.iso24194.settings import POWER_CHECK, PowerCheckSettings

_WHERE = ("acceptance", "iso24194")
_UNITS = {"power": units.POWER, "beam": units.IRRADIANCE, "diffuse": units.IRRADIANCE, "rotation": units.ANGLE}
_HINTS = {
    "power": "'flow', 'inlet' and 'outlet' on the system",
    "beam": "'beam', or 'dni' on the system",
    "global": "'irradiance' on the system, or its 'dni' and 'diffuse'",
}


@dataclass(frozen=True, eq=False)
class CheckInputs:
    system: SystemInfo
    field: FieldSettings
    settings: PowerCheckSettings
    formula: int
    area: float
    tags: Mapping[str, str]
    """The tags by role. For formula 2 there is `diffuse` or else `global`."""

    @property
    def models_beam(self) -> bool:
        """The beam is worked out from the global irradiance, for lack of a sensor."""
        return self.formula == 2 and "beam" not in self.tags


def check_inputs(plant: Plant, facts: Facts, formula: int | None = None, published: Container[str] = ()) -> CheckInputs:
    """Raises an `InputError` that says what the plant file lacks."""
    plan, systems = ACCEPTANCE.of(plant.settings), collectors_in(facts)
    if (settings := POWER_CHECK.of(plan)) is None:
        raise InputError("the plant file has no 'iso24194' under 'acceptance'")
    name = settings.system or plan.system or next(iter(systems), "")
    if name not in systems:
        raise InputError(f"the power check needs a whole system, and there is no '{name}'{suggest(name, systems)}")
    system = systems[name]
    field, flat = system.settings, system.can(Capability.USES_DIFFUSE)
    if not isinstance(field, FieldSettings) or "incidence" not in system.tags:
        raise InputError(f"the power check needs a trough, or flat plates with 'tilt', 'axis' or 'two_axis': '{name}'")
    if settings.rotation and field.mounting().axis is None:
        raise InputError("'rotation' is for collectors that turn about one axis")
    if settings.rows and (field.mounting().two_axis or field.axis_tilt):
        raise InputError("'rows' is for fixed collectors or a level axis; name a 'shadowed' tag instead")

    known = {role: system.tags[role] for role in ("power", "inlet", "outlet", "ambient", "wind") if role in system.tags}
    # The system's own beam is that of ideal tracking.
    if "dni" in system.tags and not settings.rotation:
        # A Fresnel field's ANI has its modifiers in it, and the data sheet's would count a second time.
        known["beam"] = system.tags["beam" if flat or "beam" in system.tags else "ani"]
    if flat and any(role in system.tags for role in ("irradiance", "diffuse")):
        known["global"] = system.tags["ani"]
    known |= {role: tag for role in (*_UNITS, "shadowed") if (tag := getattr(settings, role))}
    formula = formula or settings.formula or (3 if not flat else 2 if "beam" in known else 1)
    light = {1: ["global"], 2: ["beam", "diffuse" if "diffuse" in known else "global"], 3: ["beam"]}[formula]
    if formula == 2 and "beam" not in known and "global" in known:
        light = ["global"]
    needed = ["power", "inlet", "outlet", "ambient", *light]
    for role in needed:
        if role not in known:
            hint = "'beam' beside 'rotation'" if role == "beam" and settings.rotation else _HINTS.get(role)
            raise InputError(f"formula {formula} needs {hint or f'{role!r} on the system'}")
    if system.has_tracking:
        known["area"] = system.tags["area"]
    if f"{name}.limited" in published:
        known["limited"] = f"{name}.limited"
    tags = {role: known[role] for role in (*needed, "wind", "rotation", "shadowed", "area", "limited") if role in known}
    return CheckInputs(system, field, settings, formula, settings.area or system.aperture or 1.0, tags)


def declare(graph: Graph) -> None:
    settings = POWER_CHECK.of(ACCEPTANCE.of(graph.plant.settings))
    if settings is None:
        return
    for key in (*_UNITS, "shadowed"):
        if tag := getattr(settings, key):
            ref = graph.tag(tag, (*_WHERE, key))
            if key in _UNITS:
                graph.expect(ref, (*_WHERE, key), _UNITS[key])
    # A system with a mistake of its own would only give a second message.
    if graph.plant.left_out or len(graph.facts[SYSTEMS]) < len(graph.plant.settings.systems):
        return
    try:
        check_inputs(graph.plant, graph.facts)
    except InputError as error:
        graph.mistake(_WHERE, str(error))
