"""What an entry of the `stow` section takes from its system."""

from dataclasses import dataclass

from daq.config.base import Where
from daq.config.stow import StowSettings
from daq.core import units
from daq.core.errors import suggest
from daq.engine.alarms.declared import condition
from daq.engine.arithmetic import compute
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.systems.info import SystemInfo, collectors_in
from daq.physics.thermal import incident_power


@dataclass(frozen=True)
class CollectorRow:
    temperature: Ref | None
    stowed: Ref | None
    aperture: float | None


class Entry:
    """One entry of the section, with its system if it names one."""

    def __init__(self, graph: Graph, name: str, settings: StowSettings) -> None:
        self.graph, self.name, self.settings = graph, name, settings
        self.where: Where = ("stow", name)
        self.prefix = f"stow.{name}"
        systems = collectors_in(graph.facts)
        self.system: SystemInfo | None = systems.get(settings.system or "")
        self.system_unknown = bool(settings.system) and not self.system
        if settings.system and not self.system and not graph.plant.explains(settings.system):
            self.mistake(f"unknown system '{settings.system}'{suggest(settings.system, systems)}", "system")

    def mistake(self, message: str, *keys: str) -> Ref:
        return self.graph.mistake((*self.where, *keys), message)

    def lacks(self, section: str, key: str, what: str) -> None:
        """A section that the file spells out must not be dropped in silence."""
        if section in self.settings.model_fields_set and not self.system_unknown:
            self.mistake(f"'{key}' is missing, and no 'system' gives {what}", section)

    def role(self, role: str, part: SystemInfo | None = None) -> Ref | None:
        part = part or self.system
        return self.graph.tag(part.tags[role], self.where) if part and role in part.tags else None

    def reading(self, text: str | None, keys: Where, unit: str, role: str = "") -> Ref | None:
        return self.role(role) if text is None else formula(self.graph, text, (*self.where, *keys), unit)

    def flag(self, text: str | None, *keys: str) -> Ref | None:
        return None if text is None else condition(self.graph, text, (*self.where, *keys))

    def incident(self) -> Ref | None:
        """The incident power on the whole aperture: the system's own `incident` counts only what is in tracking."""
        if self.settings.incident is not None:
            return self.reading(self.settings.incident, ("incident",), units.POWER)
        ani = self.role("ani")
        if not (self.system and self.system.aperture and ani):
            return None
        factors = filter(None, map(self.role, ("reflectivity", "field_factor")))
        return compute(self.graph, incident_power, ani, self.system.aperture, *factors, unit=units.POWER)

    def rows(self) -> dict[str, CollectorRow]:
        """The system's smallest parts that can stow, and the entry's own rows."""
        parts = {
            part.name.partition(".")[2]: part
            for part in (self.system.walk() if self.system else ())
            if part.level in ("loop", "subfield") and not part.parts
        }
        rows = {name: CollectorRow(self.role("outlet", part), None, part.aperture) for name, part in parts.items()}
        for name, own in self.settings.rows.items():
            given = rows.get(name, CollectorRow(None, None, None))
            temperature = self.reading(own.temperature, ("rows", name, "temperature"), units.TEMPERATURE)
            rows[name] = CollectorRow(
                temperature or given.temperature, self.flag(own.stowed, "rows", name, "stowed"), given.aperture
            )
        return rows
