"""Turns a plant into a graph of small operations, and sorts like ones into batches.

A feature describes one tag, loop or alarm at a time. Nodes with the same operation at the same depth then run as one
array, so 300 loops cost about as much Python as one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from daq.config.base import Where
from daq.config.plant import Plant
from daq.core.arrays import Ints
from daq.core.errors import Mistake, suggest
from daq.core.tags import TagInfo, matching
from daq.core.units import describe
from daq.engine.facts import Facts
from daq.engine.ops import Batch, Op

MAX_CHAIN = 50
_SUGGESTIONS = 20


@dataclass(frozen=True, slots=True)
class Ref:
    """A column of values while the graph is built."""

    column: int
    depth: int = 0
    unit: str = ""
    """A standard unit, or empty where none is known."""
    tags: tuple[str, ...] = ()
    """The nearest tags that it comes from; its own name once it is published."""
    constant: float | None = None
    broken: bool = False
    """It stands in for something that has been reported as a mistake."""
    multiple: tuple[str, float] | None = None
    """For a formula without a unit: it is a value in this unit times this number."""

    def with_unit(self, unit: str) -> Ref:
        # dataclasses.replace would take a fifth of the time to build a large plant.
        return Ref(self.column, self.depth, unit, self.tags, self.constant, self.broken, self.multiple)


@dataclass
class Stage:
    op: Op
    inputs: Ints
    """Columns, as (inputs, nodes)."""
    outputs: Ints


@dataclass
class _Provider:
    name: str
    build: Callable[[], object]
    optional: bool
    started: bool = False


@dataclass
class _Group:
    keys: list[str] = field(default_factory=list)
    parameters: list[dict[str, Any]] = field(default_factory=list)
    inputs: list[tuple[int, ...]] = field(default_factory=list)
    first_outputs: list[int] = field(default_factory=list)
    units: list[str] = field(default_factory=list)


class Graph:
    """A mistake never raises: it is noted and a broken `Ref` comes back, so that building goes on to find the rest."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.width = len(plant.points)
        self.constants: dict[float, int] = {}
        self.published: dict[str, Ref] = {}
        self.infos: dict[str, TagInfo] = {}
        self.nouns: set[str] = set()
        """The kinds of action that the engine answers for, even if this plant has no target for them."""
        self.facts = Facts()
        self.mistakes: list[Mistake] = []
        self.scaffolding: list[object] = []
        """Objects with cycles that only the building needs. `release` empties them."""
        self._providers: dict[str, list[_Provider]] = defaultdict(list)
        self._building: list[str] = []
        self._unresolved: list[tuple[str, Where, tuple[str, ...]]] = []
        self._groups: dict[tuple[int, type[Op], Hashable, int, int], _Group] = defaultdict(_Group)
        self._known_nodes: dict[object, int] = {}
        self._state_keys: set[tuple[str, str]] = set()
        self._clashes: list[tuple[str, str]] = []

    def mistake(self, where: Where, message: str) -> Ref:
        self.mistakes.append(self.plant.mistake(where, message))
        return self._broken()

    def _broken(self) -> Ref:
        return replace(self.constant(math.nan), broken=True)

    def constant(self, value: float, unit: str = "") -> Ref:
        """NaN gives a value that is always bad, as not applicable."""
        value = math.nan if math.isnan(value) else float(value)
        if value not in self.constants:
            self.constants[value] = self.width
            self.width += 1
        return Ref(self.constants[value], unit=unit, constant=value)

    def apply(
        self,
        op: type[Op],
        inputs: Sequence[Ref],
        *,
        outputs: int = 1,
        key: str = "",
        shared: Hashable = None,
        **parameters: Any,
    ) -> list[Ref]:
        """Adds a node. Only nodes with an equal `shared` run together; `parameters` may differ between them.

        A node that remembers needs a `key`: a name that stays the same across reloads and releases.
        """
        columns = tuple(ref.column for ref in inputs)
        depth = 1 + max((ref.depth for ref in inputs), default=0)
        identity = None if parameters else (op, shared, key, columns, outputs)
        first = self._known_nodes.get(identity)
        if first is None:
            if op.state_name:
                self._claim(op.state_name, key)
            first, self.width = self.width, self.width + outputs
            if identity:
                self._known_nodes[identity] = first
            group = self._groups[depth, op, shared, len(columns), outputs]
            group.keys.append(key)
            group.parameters.append(parameters)
            group.inputs.append(columns)
            group.first_outputs.append(first)
            if op.remembers_values:
                group.units.append(inputs[0].unit)
        tags = inputs[0].tags if len(inputs) == 1 else tuple(dict.fromkeys(tag for ref in inputs for tag in ref.tags))
        broken = any(ref.broken for ref in inputs)
        return [Ref(first + index, depth, "", tags, None, broken) for index in range(outputs)]

    def _claim(self, state_name: str, key: str) -> None:
        # With a mistake in the file, such as a tag defined twice, a clash is only its consequence.
        if not key or (state_name, key) in self._state_keys:
            self._clashes.append((state_name, key))
        self._state_keys.add((state_name, key))

    def publish(self, name: str, ref: Ref, where: Where, *, unit: str | None = None, **about: Any) -> Ref:
        """Makes a column a tag. `about` are further fields of `TagInfo`."""
        if name in self.published:
            return self.mistake(where, f"the tag '{name}' is defined twice")
        unit = ref.unit if unit is None else unit
        self.infos[name] = TagInfo(name, unit, **{"inputs": ref.tags, **about})
        self.published[name] = Ref(ref.column, ref.depth, unit, (name,), None, ref.broken, ref.multiple)
        return self.published[name]

    def provide(self, name: str, build: Callable[[], object], *, optional: bool = False) -> None:
        """`build` publishes the tag `name` or tags under it. It runs when one is first needed, so order is free.

        An optional one runs only then.
        """
        self._providers[name].append(_Provider(name, build, optional))

    def find(self, name: str) -> Ref | None:
        """The tag, if the plant has it."""
        prefix = name
        while prefix and name not in self.published:
            for provider in self._providers.get(prefix, ()):
                if name not in self.published:
                    self._run(provider)
            prefix = prefix.rpartition(".")[0]
        return self.published.get(name)

    def tag(self, name: str, where: Where) -> Ref:
        """The tag that the plant file names at `where`."""
        if len(self._building) >= MAX_CHAIN and name not in self.published:
            return self.mistake(where, f"tags are defined through a chain of more than {MAX_CHAIN} later ones")
        if ref := self.find(name):
            return ref
        self._unresolved.append((name, where, tuple(self._building)))
        return self._broken()

    def expand(self, pattern: str, where: Where) -> list[str]:
        """The tags that a pattern with `*` stands for. It must fit at least one."""
        if "*" not in pattern:
            return [pattern]
        parts = pattern.split(".")
        for length in range(1, len(parts) + 1):
            for name in matching(".".join(parts[:length]), self._providers):
                for provider in self._providers[name]:
                    if not provider.optional:
                        self._run(provider)
        # A signal's pattern passes over that signal. Passing over one that waits for it would depend on the order.
        for name in matching(pattern, self._building[:-1]):
            if name not in self.published:
                self.mistake(where, f"a cycle: '{pattern}' also fits '{name}', which needs this; rename one of them")
        found = sorted(matching(pattern, self.published))
        if not found and not self.plant.left_out:
            self.mistake(where, f"no tag fits '{pattern}'")
        return found or [""]

    def expect(self, ref: Ref, where: Where, *units: str) -> Ref:
        """Checks the unit for a role. A value without a unit is taken to be in the first of `units`."""
        if ref.unit and ref.unit not in units and not ref.broken:
            name = f"'{ref.tags[0]}'" if len(ref.tags) == 1 else "this"
            wanted = " or ".join(describe(unit) for unit in units)
            return self.mistake(where, f"wrong unit: {name} is {describe(ref.unit)}, but {wanted} is needed here")
        return ref if ref.unit else ref.with_unit(units[0])

    def _run(self, provider: _Provider) -> None:
        if not provider.started:
            provider.started = True
            self._building.append(provider.name)
            provider.build()
            self._building.pop()

    def build_all(self) -> None:
        """Runs every provider that has not run yet."""
        while waiting := [p for group in self._providers.values() for p in group if not (p.started or p.optional)]:
            for provider in waiting:
                self._run(provider)

    def stages(self) -> list[Stage]:
        """The operations in the order to run them. Raises `FileMistakes` if the plant file has any."""
        self.build_all()
        self._report_unresolved()
        self.plant.refuse_mistakes(self.mistakes)
        assert not self._clashes, f"nodes that remember need keys of their own: {self._clashes}"
        stages = []
        for (_, op, shared, arity, outputs), group in sorted(self._groups.items(), key=lambda item: item[0][0]):
            inputs = np.array(group.inputs, np.int64).reshape(len(group.keys), arity).T
            columns = np.array(group.first_outputs, np.int64) + np.arange(outputs)[:, None]
            stages.append(Stage(op(Batch(group.keys, shared, group.parameters, group.units)), inputs.copy(), columns))
        return stages

    def release(self) -> None:
        """Frees the bulk of a finished graph now. Its cycles would leave that to the collector, which stops scans."""
        self._providers, self._groups, self._known_nodes, self._state_keys, self.published = {}, {}, {}, set(), {}
        self.infos, self.facts = {}, Facts()
        del self.plant
        while self.scaffolding:
            vars(self.scaffolding.pop()).clear()

    def _report_unresolved(self) -> None:
        for count, (name, where, building) in enumerate(self._unresolved):
            if name in self.published:
                owners = [at for at, owner in enumerate(building) if f"{name}.".startswith(f"{owner}.")]
                if owners:
                    self.mistake(where, f"a cycle: {' -> '.join([*building[owners[0] :], name])}")
                else:
                    self.mistake(where, f"'{name}' is computed later than this, so it cannot be used here")
            elif name and not self.plant.explains(name):
                hint = suggest(name, self.published) if count < _SUGGESTIONS else ""
                self.mistake(where, f"unknown tag '{name}'{hint}")
