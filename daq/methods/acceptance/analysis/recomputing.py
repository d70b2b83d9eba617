"""Computes a test's rows again from their raw readings, under the frozen plant, apart from the history."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from tempfile import TemporaryDirectory
from typing import Self

from daq.analysis.logbook import readings_as_taken
from daq.config.plant import Plant
from daq.core.actions import READING_ENTER, SENSOR_ACTIONS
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


def engine_actions(entries: Sequence[Action], start: int | None, end: int) -> list[Action]:
    """What the engine takes from `start` on and before `end`. A reading that stands counts from when it was taken."""
    actions = [*(action for action in entries if action.kind in SENSOR_ACTIONS), *readings_as_taken(entries)]
    return sorted((action for action in actions if (start or 0) <= action.time < end), key=lambda action: action.time)


def standing_at(entries: Sequence[Action], moment: int) -> list[Action]:
    """The last reading of each signal before a moment, and each removal or substitute that was still in force."""
    last = {action.target: action for action in engine_actions(entries, None, moment)}.values()
    found = (one for one in last if one.kind == READING_ENTER or one.details.get("until", 0) > moment)
    return sorted(found, key=lambda action: action.time)


def readings_at(entries: Sequence[Action], moment: int) -> list[Action]:
    return [action for action in standing_at(entries, moment) if action.kind == READING_ENTER]


def engine_at(plant: Plant, state: bytes, entries: Sequence[Action], moment: int) -> Engine:
    """An engine in the state of a moment. Its hand-taken readings come from `entries`, since a recalculation puts
    those of any later day into the history's checkpoints."""
    engine = Engine(plant)
    engine.restore(state, keep=("entered",))
    engine.step(Block.empty(engine.raw_tags), readings_at(entries, moment))
    return engine


def stepped(engine: Engine, blocks: Iterable[Block], actions: Sequence[Action]) -> Iterator[tuple[Block, Block]]:
    """The raw rows and their results, a modest number at a time."""
    waiting, most = list(actions), max(1, _CELLS_AT_ONCE // len(engine.tags))
    for block in (whole.rows(at, at + most) for whole in blocks for at in range(0, len(whole), most)):
        due = sum(action.time < block.times[-1] for action in waiting)
        yield block, engine.step(block, waiting[:due])[0]
        del waiting[:due]
    engine.step(Block.empty(engine.raw_tags), waiting)


def state_at(history: History, frozen: Plant, moment: int) -> bytes:
    """The engine's state after the rows up to a moment, from the last checkpoint and under the plant of that time.

    Give it to `engine_at` for its hand-taken readings.
    """
    checkpoint = latest_before(history, moment)
    engine = Engine(frozen)
    if checkpoint:
        with suppress(InputError):
            engine = Engine(stored_plant(frozen.catalogue, history, checkpoint.revision))
        engine.restore(checkpoint.state)
    actions = engine_actions(history.actions(None, moment, SENSOR_ACTIONS), engine.last_time, moment)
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
