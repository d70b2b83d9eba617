"""What the rest of the product may know about a system."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from daq.config.systems import Level, SystemSettings
from daq.core.errors import InputError, NotFound, suggest
from daq.engine.facts import Fact, Facts
from daq.engine.systems.capabilities import Capability
from daq.physics.fluids import Fluid
from daq.physics.steadiness import Criterion


@dataclass(frozen=True, eq=False)
class SystemInfo:
    """A system, or one of its parts."""

    name: str
    """What its tags start with: "field", "field.east.loop_07"."""
    kind: str
    """The kind's name, for people to read. To decide anything, ask `can`."""
    capabilities: frozenset[Capability]
    level: Level
    settings: SystemSettings
    """Its own entry in the plant file; for a whole system, of the kind's type."""
    optional_fluid: Fluid | None
    aperture: float | None
    """m2. None for a panel, and for a part whose size is not given."""
    has_tracking: bool
    """It or one of its parts says how much of its aperture is in tracking."""
    tags: Mapping[str, str]
    """The tag of each role that it has, such as "outlet", "power" or "efficiency_1h". Roles are the tags' last names.

    A part's inherited roles point to its parent's tags.
    """
    parts: tuple[SystemInfo, ...]
    summed: bool
    """Its power is the sum of its parts'."""
    criteria: Mapping[str, Criterion]
    """The steady-state criteria that apply to it, by the tag of their margin."""
    heat_capacity: float | None = None
    """An upper bound in kJ/K. None unless it has an aperture and measures all the light that it uses."""

    @property
    def fluid(self) -> Fluid:
        if self.optional_fluid is None:
            raise InputError(f"the system '{self.name}' names no fluid")
        return self.optional_fluid

    def can(self, capability: Capability) -> bool:
        return capability in self.capabilities

    def walk(self) -> Iterator[SystemInfo]:
        """Itself, and then its parts at every depth."""
        yield self
        for part in self.parts:
            yield from part.walk()


SYSTEMS = Fact[dict[str, SystemInfo]](dict)
"""The whole systems by name."""


def collectors_in(facts: Facts) -> dict[str, SystemInfo]:
    """The whole systems that collect sunlight, by name."""
    return {name: system for name, system in facts[SYSTEMS].items() if system.can(Capability.COLLECTS_SUNLIGHT)}


def system_named(facts: Facts, name: str) -> SystemInfo:
    """A system or a part. Raises `NotFound`."""
    known = {part.name: part for system in facts[SYSTEMS].values() for part in system.walk()}
    if name not in known:
        raise NotFound(f"there is no system '{name}'{suggest(name, known)}")
    return known[name]
