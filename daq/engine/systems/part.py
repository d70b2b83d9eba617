"""A system or one of its parts, while its tags are declared."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from daq.config.base import Where
from daq.config.document import spell
from daq.config.systems import CircuitSettings, WholeSettings
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.systems.info import Level, SystemInfo
from daq.engine.systems.quantity import Derivation, Function, Operand, Quantity, derive
from daq.physics.fluids import Fluid
from daq.physics.steadiness import Criterion

_PARTS: dict[str, Level] = {"subfields": "subfield", "loops": "loop", "panels": "panel"}
_SHOWN_FOR_LOOPS = {"inlet", "outlet", "rise", "mass_flow", "power", "efficiency"}


class Part:
    def __init__(
        self,
        graph: Graph,
        name: str,
        where: Where,
        settings: CircuitSettings,
        fluid: Fluid,
        parent: Part | None = None,
        level: Level = "system",
    ) -> None:
        self.graph, self.name, self.where, self.settings, self.fluid = graph, name, where, settings, fluid
        graph.scaffolding.append(self)
        self.parent, self.level = parent, level
        self.root: Part = parent.root if parent else self
        self.aperture: float | None = getattr(settings, "aperture", None)
        self.summed = False
        self.criteria: dict[str, Criterion] = {}
        self.quantities: dict[str, Quantity] = {}
        """By role, the inherited ones too."""
        self.parts = [
            Part(graph, f"{name}.{own_name}", (*where, key, own_name), own, fluid, self, own_level)
            for key, own_level in _PARTS.items()
            for own_name, own in getattr(settings, key, {}).items()
        ]

    def __contains__(self, role: str) -> bool:
        return role in self.quantities

    def __getitem__(self, role: str) -> Quantity:
        return self.quantities[role]

    @property
    def whole(self) -> WholeSettings:
        assert isinstance(self.root.settings, WholeSettings)
        return self.root.settings

    @property
    def light(self) -> bool:
        """There may be hundreds like it, so most of its quantities become tags only if the plant file uses them."""
        return self.level in ("loop", "panel")

    def walk(self) -> Iterator[Part]:
        """Itself, and then its parts at every depth."""
        yield self
        for part in self.parts:
            yield from part.walk()

    def setting(self, key: str) -> Any:
        """Its own, or the nearest from above."""
        own = getattr(self.settings, key, None)
        return self.parent.setting(key) if own is None and self.parent else own

    def mistake(self, message: str, *keys: str) -> Ref:
        return self.graph.mistake((*self.where, *keys), message)

    def lacks(self, message: str, *keys: str) -> Ref:
        """Reports something as missing, unless it may be one of the keys that were left out as wrong."""
        inside = f"{spell(self.root.where)}."
        if any(mistake.message.startswith(inside) for mistake in self.graph.plant.mistakes):
            return replace(self.graph.constant(math.nan), broken=True)
        return self.mistake(message, *keys)

    def define(
        self,
        role: str,
        build: Callable[[], Derivation | Ref],
        unit: str | None,
        description: str | Callable[[], str],
        *,
        shown: bool | None = None,
        **about: Any,
    ) -> None:
        """Declares the tag `NAME.role`. With no `unit`, it has that of the result. `about` is for its `TagInfo`."""
        graph, tag = self.graph, f"{self.name}.{role}"

        def derivation() -> Derivation:
            built = build()
            built = built if isinstance(built, Derivation) else Derivation(built)
            return built if unit is None else replace(built, ref=built.ref.with_unit(unit))

        def publish() -> None:
            ref, words = quantity.derivation.ref, description() if callable(description) else description
            graph.publish(tag, ref, self.where, description=words, **{"compact": True, **about})

        if shown is None:
            shown = not self.light or role in _SHOWN_FOR_LOOPS
        # A point or signal that already has the role's name, and is given for that role, serves as it is.
        key = "flow" if role == "mass_flow" else role
        taken = str(getattr(self.settings, key, "")).strip() == tag
        self.quantities[role] = quantity = Quantity(graph, tag, self.where, derivation, shown=shown or taken)
        quantity.borrowed = taken
        graph.provide(tag, (lambda: quantity.derivation) if taken else publish, optional=not quantity.shown)

    def derive(
        self, role: str, function: Function, *operands: Operand, unit: str, description: str, shown: bool | None = None
    ) -> None:
        self.define(role, lambda: derive(self.graph, function, *operands), unit, description, shown=shown)

    def given(self, key: str, *units: str) -> Derivation:
        """The formula that its entry has under `key`."""
        text = getattr(self.settings, key)
        return Derivation(formula(self.graph, text, (*self.where, key), *units), formula=text)

    def hidden(self, role: str, build: Callable[[], Derivation]) -> Quantity:
        """A step on the way, which never is a tag."""
        return Quantity(self.graph, f"{self.name}.({role})", self.where, build, shown=False)

    def measure(self, role: str, unit: str, description: str) -> bool:
        """Declares a role if its entry names it."""
        named = getattr(self.settings, role, None) is not None
        if named:
            self.define(role, lambda: self.given(role, unit), None, description)
        return named

    def inherit(self, role: str) -> bool:
        """Takes a role from above, if it is there. Its own name for it is a tag only if the plant file uses that."""
        if self.parent is None or role not in self.parent:
            return False
        graph, tag, theirs = self.graph, f"{self.name}.{role}", self.parent[role]
        self.quantities[role] = theirs

        def publish() -> None:
            graph.publish(tag, theirs.ref, self.where, description=f"The same as {theirs.tag}", compact=True)

        graph.provide(tag, publish, optional=self.light)
        return True

    def info(self, kind: str) -> SystemInfo:
        tags = {role: quantity.tag for role, quantity in self.quantities.items() if quantity.shown}
        parts = tuple(part.info(kind) for part in self.parts)
        return SystemInfo(
            self.name,
            kind,
            self.level,
            self.settings,
            self.fluid,
            self.aperture,
            tags,
            parts,
            self.summed,
            self.criteria,
        )


def quantities_by_tag(systems: Mapping[str, Part]) -> dict[str, Quantity]:
    """Under every name that the plant file may use for them."""
    parts = (part for system in systems.values() for part in system.walk())
    return {f"{part.name}.{role}": quantity for part in parts for role, quantity in part.quantities.items()}
