"""What the rest of the product may know about a system."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from daq.config.systems import CircuitSettings
from daq.core.errors import NotFound, suggest
from daq.physics.fluids import Fluid
from daq.physics.steadiness import Criterion

FACT = "systems"

Level: TypeAlias = Literal["system", "subfield", "loop", "panel"]


@dataclass(frozen=True, eq=False)
class SystemInfo:
    """A system, or one of its parts."""

    name: str
    """What its tags start with: "field", "field.east.loop_07"."""
    kind: str
    level: Level
    settings: CircuitSettings
    """Its own entry in the plant file; for a whole system, of the kind's type."""
    fluid: Fluid
    aperture: float | None
    """m2. None for a panel, and for a part whose size is not given."""
    tags: Mapping[str, str]
    """The tag of each role that it has, such as "outlet", "power" or "efficiency_1h". Roles are the tags' last names.

    A part's inherited roles point to its parent's tags.
    """
    parts: tuple[SystemInfo, ...]
    summed: bool
    """Its power is the sum of its parts'."""
    criteria: Mapping[str, Criterion]
    """The steady-state criteria that apply to it, by the tag of their margin."""

    def walk(self) -> Iterator[SystemInfo]:
        """Itself, and then its parts at every depth."""
        yield self
        for part in self.parts:
            yield from part.walk()


def systems_in(facts: Mapping[str, Any]) -> Mapping[str, SystemInfo]:
    """The whole systems by name, from `graph.facts` or `engine.facts`. One with a grave mistake is left out."""
    systems: Mapping[str, SystemInfo] = facts.get(FACT, {})
    return systems


def system_named(facts: Mapping[str, Any], name: str) -> SystemInfo:
    """A system or a part. Raises `NotFound`."""
    known = {part.name: part for system in systems_in(facts).values() for part in system.walk()}
    if name not in known:
        raise NotFound(f"there is no system '{name}'{suggest(name, known)}")
    return known[name]
