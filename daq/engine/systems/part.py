"""A system or one of its parts, while its tags are declared."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from daq.config.base import Where
from daq.config.document import spell
from daq.config.systems import CircuitSettings, CollectingSystemSettings, CollectorSettings, Level, SystemSettings
from daq.core.errors import suggest
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.info import SystemInfo
from daq.engine.systems.quantity import Derivation, Function, Operand, Quantity, derive
from daq.physics.fluids import Fluid, builtin_fluid, builtin_fluid_names
from daq.physics.steadiness import Criterion

_STAND_IN_FLUID = "water"
_NO_COLLECTOR = CollectorSettings()
_SHOWN_FOR_LOOPS = {"inlet", "outlet", "rise", "mass_flow", "power", "efficiency"}
_FIELD_CAPACITY, _RECEIVER_CAPACITY = 15.0, 1.5
"""kJ/(m2 K), with room for pipes: flat plates' data sheets give up to 10, and heliostats hold no fluid."""

T = TypeVar("T")


class Part:
    def __init__(
        self,
        graph: Graph,
        name: str,
        where: Where,
        settings: SystemSettings,
        parent: Part | None = None,
        level: Level = "system",
    ) -> None:
        self.graph, self.name, self.where, self.settings = graph, name, where, settings
        self._fluid: Fluid | None = None
        graph.scaffolding.append(self)
        self.parent, self.level = parent, level
        self.root: Part = parent.root if parent else self
        self.aperture: float | None = self.collector.aperture
        self.summed = False
        self.criteria: dict[str, Criterion] = {}
        self.quantities: dict[str, Quantity] = {}
        """The quantities by role, the inherited ones too."""
        self.parts = [
            Part(graph, f"{name}.{own_name}", (*where, key, own_name), own, self, own_level)
            for key, own_level, entries in settings.parts()
            for own_name, own in entries.items()
        ]

    def __contains__(self, role: str) -> bool:
        return role in self.quantities

    def __getitem__(self, role: str) -> Quantity:
        return self.quantities[role]

    @property
    def fluid(self) -> Fluid:
        assert self.root._fluid, "a kind calls `use_fluid` before it declares anything about a fluid"
        return self.root._fluid

    def use_fluid(self, name: str) -> None:
        """For an unknown name, a stand-in lets the system's other mistakes be found."""
        plant = self.graph.plant
        fluid = plant.fluids.get(name) or builtin_fluid(name)
        if fluid is None and not plant.explains(name):
            known = [*plant.fluids, *builtin_fluid_names()]
            hint = suggest(name, known) or f"; define it under 'fluids', or use one of {', '.join(known)}"
            self.mistake(f"unknown fluid '{name}'{hint}", "fluid")
        self._fluid = fluid or builtin_fluid(_STAND_IN_FLUID)

    @property
    def circuit(self) -> CircuitSettings:
        assert isinstance(self.settings, CircuitSettings)
        return self.settings

    @property
    def collector(self) -> CollectorSettings:
        """Its keys about sunlight. A part that takes none of them, such as a panel, has their defaults."""
        return self.settings if isinstance(self.settings, CollectorSettings) else _NO_COLLECTOR

    @property
    def whole(self) -> CollectingSystemSettings:
        assert isinstance(self.root.settings, CollectingSystemSettings)
        return self.root.settings

    @property
    def numerous(self) -> bool:
        """There may be hundreds like it, so most of its quantities become tags only if the plant file uses them."""
        return self.level in ("loop", "panel")

    def walk(self) -> Iterator[Part]:
        """Itself, and then its parts at every depth."""
        yield self
        for part in self.parts:
            yield from part.walk()

    def nearest(self, setting: Callable[[Part], T | None]) -> T | None:
        """Its own setting, or the nearest from above."""
        own = setting(self)
        return self.parent.nearest(setting) if own is None and self.parent else own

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
            shown = not self.numerous or role in _SHOWN_FOR_LOOPS
        # A point or signal that already has the role's name, and is given for that role, serves as it is.
        key = "flow" if role == "mass_flow" else role
        taken = (self.settings.formula(key) or "").strip() == tag
        self.quantities[role] = quantity = Quantity(graph, tag, self.where, derivation, shown=shown or taken)
        quantity.borrowed = taken
        graph.provide(tag, (lambda: quantity.derivation) if taken else publish, optional=not quantity.shown)

    def derive(
        self, role: str, function: Function, *operands: Operand, unit: str, description: str, shown: bool | None = None
    ) -> None:
        self.define(role, lambda: derive(self.graph, function, *operands), unit, description, shown=shown)

    def given(self, key: str, *units: str) -> Derivation:
        """The formula that its entry has under `key`."""
        text = self.settings.formula(key)
        assert text is not None
        return Derivation(formula(self.graph, text, (*self.where, key), *units), formula=text)

    def hidden(self, role: str, build: Callable[[], Derivation]) -> Quantity:
        """A step on the way, which never is a tag."""
        return Quantity(self.graph, f"{self.name}.({role})", self.where, build, shown=False)

    def measure(self, role: str, unit: str, description: str) -> bool:
        """Declares a role if its entry names it."""
        named = self.settings.formula(role) is not None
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

        graph.provide(tag, publish, optional=self.numerous)
        return True

    def info(self, kind: str, capabilities: frozenset[Capability]) -> SystemInfo:
        tags = {role: quantity.tag for role, quantity in self.quantities.items() if quantity.shown}
        parts = tuple(part.info(kind, capabilities) for part in self.parts)
        return SystemInfo(
            self.name,
            kind,
            capabilities,
            self.level,
            self.settings,
            self.root._fluid,
            self.aperture,
            any(part.collector.tracking is not None for part in self.walk()),
            tags,
            parts,
            self.summed,
            self.criteria,
            self.heat_capacity(),
        )

    def heat_capacity(self) -> float | None:
        """As `SystemInfo.heat_capacity`."""
        if not self.aperture or "incident" not in self or self["ani"].unknown:
            return None
        if "beam" in self and "irradiance" not in self and "diffuse" not in self:
            return None
        usual = _RECEIVER_CAPACITY if "field_factor" in self else _FIELD_CAPACITY
        return self.aperture * (self.whole.max_heat_capacity or usual)


def quantities_by_tag(systems: Mapping[str, Part]) -> dict[str, Quantity]:
    """The quantities, under every name that the plant file may use for them."""
    parts = (part for system in systems.values() for part in system.walk())
    return {f"{part.name}.{role}": quantity for part in parts for role, quantity in part.quantities.items()}
