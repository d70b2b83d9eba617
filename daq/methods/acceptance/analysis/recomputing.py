"""Computes a test's rows again from their raw readings, under the frozen plant, apart from the history."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import Self

from daq.config.plant import Plant
from daq.core.actions import READING_ENTER
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.events import Action
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.history.checkpoints import latest_before
from daq.history.plants import stored_plant

_CELLS_AT_ONCE = 4_000_000


def upstream_of(engine: Engine, tags: Iterable[str]) -> set[str]:
    """These tags, and all that they are computed from."""
    seen, waiting = set(), list(tags)
    while waiting:
        if (tag := waiting.pop()) not in seen and tag in engine.infos:
            seen.add(tag)
            waiting += engine.infos[tag].inputs
    return seen


def sources_of(engine: Engine, tags: Iterable[str]) -> tuple[str, ...]:
    """The raw ones among those, in the plant's order."""
    upstream = upstream_of(engine, tags)
    return tuple(tag for tag in engine.raw_tags if tag in upstream)


def engine_actions(history: History, start: int | None, end: int) -> list[Action]:
    """What people did to sensors and readings from `start` on and before `end`. A late entry counts from its time."""
    actions = []
    for action in history.actions(None if start is None else start - 1):
        if action.kind.startswith(("sensor.", "reading.")):
            at = action.details.get("at", action.time)
            backdated = action.kind == READING_ENTER and isinstance(at, int) and (start or 0) <= at < action.time
            actions.append(replace(action, time=at) if backdated else action)
    return sorted((action for action in actions if action.time < end), key=lambda action: action.time)


def stepped(engine: Engine, blocks: Iterable[Block], actions: Sequence[Action]) -> Iterator[tuple[Block, Block]]:
    """The raw rows and their results, a modest number at a time."""
    waiting, most = list(actions), max(1, _CELLS_AT_ONCE // len(engine.tags))
    for block in (whole.rows(at, at + most) for whole in blocks for at in range(0, len(whole), most)):
        due = sum(action.time < block.times[-1] for action in waiting)
        yield block, engine.step(block, waiting[:due])[0]
        del waiting[:due]
    engine.step(Block.empty(engine.raw_tags), waiting)


def state_at(history: History, frozen: Plant, moment: int) -> bytes:
    """The engine's state after the rows up to a moment, from the last checkpoint and under the plant of that time."""
    checkpoint = latest_before(history, moment)
    engine = Engine(frozen)
    if checkpoint:
        with suppress(InputError):
            engine = Engine(stored_plant(frozen.catalogue, history, checkpoint.revision))
        engine.restore(checkpoint.state)
    actions = engine_actions(history, engine.last_time, moment)
    for _ in stepped(engine, history.blocks(engine.raw_tags, engine.last_time, moment, raw=True), actions):
        pass
    return engine.save()


class ScratchHistory(ExitStack):
    """A temporary history, which rounds results exactly as the real one does."""

    def __enter__(self) -> Self:
        folder = self.enter_context(TemporaryDirectory(prefix="daq-accept-"))
        self._writer = self.enter_context(HistoryWriter(folder))
        self.history = self._writer.history
        return self

    def fill(self, engine: Engine, tags: tuple[str, ...], steps: Iterable[tuple[Block, Block]]) -> History:
        plant, raw_tags = engine.plant, tuple(tag for tag in tags if tag in engine.raw_tags)
        infos = [engine.infos[tag] for tag in tags]
        self._writer.record_revision(text=plant.text, site=plant.site.name, zone=plant.site.timezone, tags=infos)
        for raw, results in steps:
            self._writer.append(raw.select(raw_tags), results.select(tags))
        return self.history
