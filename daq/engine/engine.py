"""The engine: raw readings and actions in, results and events out."""

from collections.abc import Callable, Collection, Container, Iterator, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from daq.config.plant import Plant
from daq.core.arrays import Bools
from daq.core.block import Block
from daq.core.errors import NotFound, Refused, suggest
from daq.core.events import Action, Event
from daq.core.renames import Renames
from daq.engine import snapshot
from daq.engine.features import declare_all
from daq.engine.graph import Graph
from daq.engine.ops import Op, Rows
from daq.engine.program import Program

OpT = TypeVar("OpT", bound=Op)

_SHORT_MEMORY = frozenset({"", "entered", "point", "point-reading", "point-rate", "point-frozen", "selection"})


class Downstream(NamedTuple):
    tags: tuple[str, ...]
    nodes: set[tuple[str, str]]
    """The state name and key of each node among them that remembers."""


class Engine:
    """It reads no clock and does no I/O, and its output does not depend on how the rows are cut into blocks."""

    def __init__(self, plant: Plant) -> None:
        """Raises `FileMistakes` with everything that is wrong in the plant file."""
        graph = Graph(plant)
        declare_all(graph)
        self._program = Program(graph, range(len(plant.points)))
        self._stages = self._program.stages
        self.plant = plant
        self.raw_tags = tuple(point.tag for point in plant.points)
        self.tags = tuple(graph.published)
        self.infos = graph.infos
        self.facts = graph.facts
        self.renames = Renames(self.infos.values())
        self._carried: Sequence[Op] = ()
        self.last_time: int | None = None
        self._observed = self._elapsed = 0
        self._clock_doubt = self.raw_tags.index("daq.clock_doubt")
        self._width = graph.width
        self._nouns = graph.nouns
        self._tag_columns = np.array([ref.column for ref in graph.published.values()], np.int64)
        graph.release()

    def step(self, block: Block, actions: Sequence[Action] = ()) -> tuple[Block, list[Event]]:
        """Computes the rows of a block of raw readings. Points that it lacks have no data.

        An action takes effect after the rows up to its time; with an empty block, at once. One that the state does not
        allow changes nothing.
        """
        times = block.times if self.last_time is None else np.append(self.last_time, block.times)
        if (times[1:] <= times[:-1]).any():
            raise ValueError("the times of rows must rise")
        block = block.select(self.raw_tags)
        shape = len(self.tags), len(block)
        values, quality = np.empty(shape), np.empty(shape, np.uint8)
        events: list[Event] = []
        done, most = 0, self._program.most_rows
        for action in [*sorted(actions, key=lambda action: action.time), None]:
            until = len(block) if action is None else int(np.searchsorted(block.times, action.time, side="right"))
            count = -(-(until - done) // most)
            for start, stop in pairwise(done + (until - done) * each // max(count, 1) for each in range(count + 1)):
                piece = block.rows(start, stop)
                rows = self._advance(piece)
                values[:, start:stop], quality[:, start:stop] = self._program.run(piece, rows, self._tag_columns)
                events += sorted(rows.events, key=lambda event: event.time)
            done = until
            if action:
                for op, node in self._targets(action):
                    events += () if op.refusal(action, node) else op.act(action, node)
        return Block(self.tags, block.times, block.spans, values.T, quality.T), events

    def check(self, action: Action) -> None:
        """Raises `NotFound` or `Refused` if the action would change nothing. Notes and the like always pass."""
        noun = action.kind.partition(".")[0]
        if noun not in self._nouns:
            return
        refusals = [op.refusal(action, node) for op, node in self._targets(action)]
        if not refusals:
            known = (key for stage in self._stages if stage.op.noun == noun for key in stage.op.keys)
            raise NotFound(f"there is no {noun} '{action.target}'{suggest(action.target, known)}")
        if all(refusals):
            raise Refused(refusals[0])

    def ops(self, kind: type[OpT]) -> list[OpT]:
        return [stage.op for stage in self._stages if isinstance(stage.op, kind)]

    def save(self) -> bytes:
        clocks = {"last_time": self.last_time, "observed": self._observed, "elapsed": self._elapsed}
        return snapshot.save([*self.ops(Op), *self._carried], clocks)

    def restore(
        self,
        state: bytes,
        keep: Sequence[str] = (),
        *,
        only: Container[tuple[str, str]] | None = None,
        carry: bool = False,
    ) -> None:
        """Goes on from a saved state, which may come from another revision of the plant.

        The engine must be new, or stand at the same row as the state. `keep` names kinds of state to leave alone, and
        `only` the nodes to restore. With `carry`, what this plant has no use for is kept for the next `save`.
        """
        ops = [op for op in self.ops(Op) if op.state_name not in keep]
        clocks, left = snapshot.restore(ops, state, self.renames, only)
        self._carried = left if carry else ()
        self.last_time, self._observed, self._elapsed = clocks["last_time"], clocks["observed"], clocks["elapsed"]

    @property
    def observed(self) -> int:
        """The sum of the spans of all rows so far."""
        return self._observed

    def downstream(self, tags: Collection[str]) -> Downstream:
        """These tags, under any of their names, and all that is computed from them."""
        names = {name for tag in tags for name in self.renames.names(tag)}
        columns = np.zeros(self._width, bool)
        columns[self._tag_columns[[tag in names for tag in self.tags]]] = True
        return self._spread(columns, lambda _: False)

    def remembering(self) -> tuple[str, ...]:
        """The tags that depend on more than the last few rows, such as totals and means."""
        return self._spread(np.zeros(self._width, bool), lambda op: op.state_name not in _SHORT_MEMORY).tags

    def _spread(self, columns: Bools, starts: Callable[[Op], bool]) -> Downstream:
        nodes: set[tuple[str, str]] = set()
        for stage in self._stages:
            reached = columns[stage.inputs].any(axis=0) | columns[stage.outputs].any(axis=0) | starts(stage.op)
            columns[stage.outputs[:, reached]] = True
            if stage.op.state_name:
                nodes.update((stage.op.state_name, key) for key in compress(stage.op.keys, np.atleast_1d(reached)))
        return Downstream(tuple(compress(self.tags, columns[self._tag_columns])), nodes)

    def _targets(self, action: Action) -> Iterator[tuple[Op, int]]:
        noun = action.kind.partition(".")[0]
        if self.renames and noun in ("sensor", "reading") and action.target not in self.infos:
            present = (name for name in self.renames.names(action.target) if name in self.infos)
            action = replace(action, target=next(present, action.target))
        for stage in self._stages:
            if stage.op.noun == noun:
                yield from ((stage.op, node) for node in stage.op.targets(action))

    def _advance(self, block: Block) -> Rows:
        before = block.times[0] - block.spans[0] if self.last_time is None else self.last_time
        steps = np.maximum(np.diff(block.times, prepend=before), block.spans)
        observed = self._observed + np.cumsum(block.spans)
        elapsed = self._elapsed + np.cumsum(steps)
        self.last_time, self._observed, self._elapsed = int(block.times[-1]), int(observed[-1]), int(elapsed[-1])
        doubtful = block.values[:, self._clock_doubt] > 0
        return Rows(block.times, block.spans, observed, elapsed, steps, self.plant.site.timezone, doubtful)
