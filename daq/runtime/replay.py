"""Runs recorded readings through the engine at full speed. It notifies nobody and publishes nothing."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.times import DAY
from daq.engine.engine import Engine
from daq.history import HistoryWriter, checkpoints
from daq.live import REPLAYED_UNTIL
from daq.runtime.resume import record_plant, resume, with_actions
from daq.tables.spans import GAP_FACTOR

_CELLS_AT_ONCE = 2_000_000
_COMMITS_BETWEEN_STATES = 20


@dataclass
class Outcome:
    rows: int = 0
    already_held: int = 0
    gaps: int = 0
    """Steps between rows that no row stands for."""
    first_time: int | None = None
    last_time: int | None = None
    alarms: Counter[str] = field(default_factory=Counter)
    """How often each was annunciated."""


def replay(engine: Engine, steps: Iterable[tuple[Block, list[Action]]], writer: HistoryWriter | None) -> Outcome:
    """With a writer it goes on from that history's state, skips the rows it holds and refuses those that conflict."""
    outcome, commits, most_rows = Outcome(), 0, max(1, _CELLS_AT_ONCE // len(engine.tags))
    if writer:
        resume(engine, writer.history)
    for offered, actions in steps:
        block = offered
        if writer and not commits:
            block, actions = _only_new(writer, offered, actions)
            outcome.already_held += len(offered) - len(block)
        pieces = (block.rows(start, start + most_rows) for start in range(0, len(block), most_rows))
        for raw, due in with_actions(pieces, actions, block.tags):
            raw = raw.select(engine.raw_tags)
            results, events = engine.step(raw, due)
            if writer:
                if not commits:
                    record_plant(writer, engine)
                day, day_before = (engine.last_time or 0) // DAY, (writer.last_time or 0) // DAY
                state = None if commits % _COMMITS_BETWEEN_STATES and day == day_before else engine.save()
                # Before the commit, so that it also holds if the replay is killed.
                writer.store.set(REPLAYED_UNTIL, writer.position + len(raw) + len(events) + len(due))
                writer.append(raw, results, events, due, state=state)
                if state and len(raw):
                    checkpoints.keep(writer.store, writer.history, int(raw.times[-1]), state)
                writer.maintain()
            commits += 1
            outcome.alarms.update(event.subject for event in events if event.details.get("annunciation"))
        if len(block):
            outcome.rows += len(block)
            waits = np.diff(block.times, prepend=block.times[0] if outcome.last_time is None else outcome.last_time)
            outcome.gaps += int(np.count_nonzero(2 * block.spans < waits))
            outcome.first_time = int(block.times[0]) if outcome.first_time is None else outcome.first_time
            outcome.last_time = int(block.times[-1])
    if writer and commits:
        writer.append(state=engine.save())
        writer.finish()
    return outcome


def _only_new(writer: HistoryWriter, block: Block, actions: list[Action]) -> tuple[Block, list[Action]]:
    last_time = writer.last_time
    if last_time is None:
        return block, actions
    overlap = writer.history.compare(block)
    if overlap.conflict:
        raise InputError(f"{overlap.conflict}. Nothing was stored; replay into a new folder")
    block = block.rows(overlap.held, None)
    if len(block):
        # On its own, a file cannot know whether its first row follows on from the history.
        step, spans = int(block.times[0]) - last_time, block.spans.copy()
        usual = max(int(spans[:2].max()), int(writer.history.last_row(()).spans.max(initial=0)))
        spans[0] = step if not spans[0] and step <= GAP_FACTOR * usual else min(int(spans[0]), step)
        block = replace(block, spans=spans)
    taken = writer.history.actions(actions[0].time - 1) if actions else []
    return block, [action for action in actions if action not in taken]
