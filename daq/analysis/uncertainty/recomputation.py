"""A system's results and their errors, computed apart from the engine from the values of its sensors and signals."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from daq.config.base import Where
from daq.core.block import Block
from daq.core.tags import matching
from daq.engine.engine import Engine
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Rows, Series
from daq.engine.program import Program
from daq.engine.signals.groups import GROUPS
from daq.engine.systems import declare_parts, system_named
from daq.engine.systems.uncertainty.tracing import Tracer


class Recomputation(Graph):
    """The engine's own declaration of the systems, in a graph that reads every other tag instead of computing it."""

    def __init__(self, engine: Engine, name: str) -> None:
        """`name` is a system or one of its parts. Raises `NotFound`."""
        super().__init__(engine.plant)
        system_named(engine.facts, name)
        self.width = 0
        self.facts[GROUPS] = engine.facts[GROUPS]
        self.read: dict[str, int] = {}
        """The columns of the tags that it reads."""
        self._engine_tags = engine.infos
        self.systems = declare_parts(self)
        self.tracer = Tracer(self, self.systems)
        self.part = next(part for part in self.systems[name.partition(".")[0]].walk() if part.name == name)

    def provide(self, name: str, build: Callable[[], object], *, optional: bool = False) -> None:
        super().provide(name, build, optional=True)

    def find(self, name: str) -> Ref | None:
        found = super().find(name)
        return self.take(name, self._engine_tags[name].unit) if found is None and name in self._engine_tags else found

    def expand(self, pattern: str, where: Where) -> list[str]:
        return sorted(matching(pattern, self._engine_tags)) if "*" in pattern else [pattern]

    def take(self, name: str, unit: str) -> Ref:
        """Makes a tag one that is read."""
        self.read[name], self.width = self.width, self.width + 1
        self.published[name] = Ref(self.read[name], unit=unit, tags=(name,))
        return self.published[name]

    def evaluate(self, blocks: Iterable[Block], wanted: Sequence[Ref]) -> Iterator[tuple[Block, Series]]:
        """Some rows at a time, each with the wanted values as (wanted, rows)."""
        program, columns = Program(self, list(self.read.values())), np.array([ref.column for ref in wanted], np.int64)
        tags, size, clock = tuple(self.read), program.most_rows, 0
        for block in (whole.rows(at, at + size) for whole in blocks for at in range(0, len(whole), size)):
            block = block.select(tags)
            observed = clock + np.cumsum(block.spans)
            clock = observed[-1]
            rows = Rows(block.times, block.spans, observed, observed, block.spans, self.plant.site.timezone)
            yield block, program.run(block, rows, columns)
