"""Runs recorded readings through the engine at full speed. It notifies nobody and publishes nothing."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from daq.analysis.clock import ClockWatch, clock_warning
from daq.analysis.logbook import READINGS, readings_as_taken
from daq.analysis.period import Period
from daq.core.block import Block
from daq.core.events import Action
from daq.core.progress import Progress, silent
from daq.core.times import DAY
from daq.engine.engine import Engine
from daq.engine.ops import Op
from daq.engine.signals.manual import forget_readings
from daq.history import History, HistoryWriter, checkpoints, stretches
from daq.live import REPLAYED_UNTIL
from daq.runtime import backfill, requests
from daq.runtime.backfill import Asker, Sorted
from daq.runtime.replay_inputs import Steps
from daq.runtime.resume import record_plant, resume, with_actions
from daq.runtime.seams import Seams

_CELLS_AT_ONCE = 2_000_000
_COMMITS_BETWEEN_STATES = 20
_CHECKPOINTS_WITHIN_KEEP = 8


@dataclass
class Outcome:
    rows: int = 0
    back_filled: int = 0
    """Those of `rows` that went before the history's last."""
    already_held: int = 0
    dropped: int = 0
    """Not taken, since retention has left only roll-ups of their period."""
    conflicting: int = 0
    gaps: int = 0
    """Steps between rows that no row stands for."""
    first_time: int | None = None
    last_time: int | None = None
    alarms: Counter[str] = field(default_factory=Counter)
    """How often each was annunciated."""
    clock_warning: str | None = None

    def check_clock(self, engine: Engine, history: History) -> None:
        if self.first_time and self.last_time:
            period = Period(self.first_time - 1, self.last_time, engine.plant.site.timezone)
            self.clock_warning = clock_warning(engine, history, period)

    @classmethod
    def of(cls, older: Sorted, history: History) -> "Outcome":
        """Once the back-fill is done."""
        outcome = cls(older.rows, older.rows, older.held, older.dropped, older.conflicting)
        if older.rows:
            outcome.first_time, outcome.last_time = older.first_time, older.last_time
            outcome.gaps = stretches.count_gaps(history, older.first_time - 1, older.last_time)
            raised = history.events(older.start, older.last_time, "alarm")
            outcome.alarms.update(event.subject for event in raised if event.details.get("annunciation"))
        return outcome


def replay(
    engine: Engine,
    steps: Iterable[tuple[Block, list[Action]]],
    writer: HistoryWriter | None,
    asker: Asker | None = None,
    progress: Progress = silent,
) -> Outcome:
    """With a writer it skips the rows that are held, refuses those that conflict, and back-fills older ones."""
    steps = without_changes_of_history(steps)
    if not writer:
        watch = ClockWatch(engine)
        return replace(_append(engine, steps, None, Outcome(), watch), clock_warning=watch.warning())
    requests.settle(writer, progress)
    older = backfill.sort_out(writer.history, engine, steps, asker or Asker())
    requests.settle(writer, progress)
    end = writer.last_time
    outcome = _append(engine, older.later, writer, Outcome.of(older, writer.history))
    requests.settle(writer, progress)
    if writer.last_time != end:
        writer.finish()
    outcome.check_clock(engine, writer.history)
    return outcome


def without_changes_of_history(steps: Iterable[tuple[Block, list[Action]]]) -> Steps:
    """Another history's recalculations and back-fills concern its results, not these."""
    return ((block, [each for each in actions if not each.kind.startswith("history.")]) for block, actions in steps)


def _append(
    engine: Engine, steps: Steps, writer: HistoryWriter | None, outcome: Outcome, watch: ClockWatch | None = None
) -> Outcome:
    commits, early = 0, list[Action]()
    for block, actions in steps:
        if writer:
            actions = backfill.not_journalled(writer.history, actions)
        if writer and not commits:
            if not len(block) and not actions:
                continue
            resume(engine, writer.history)
            record_plant(writer, engine)
            early = _readings_ahead(engine, writer.history)
            last_rows = stretches.rows_before(writer.history, writer.last_time or 0, 2)
            block = Seams.of(engine.plant).following(block, *last_rows)
        for raw, due in with_actions(_pieces(engine, block), actions, block.tags):
            raw = raw.select(engine.raw_tags)
            taken = [reading for reading in early if len(raw) and reading.time < raw.times[-1]]
            results, events = engine.step(raw, [*due, *taken])
            if watch:
                watch.add(results)
            if taken:
                del early[: len(taken)]
                times = {reading.time for reading in taken}
                events = [event for event in events if event.kind != "reading" or event.time not in times]
            if writer:
                day, day_before = (engine.last_time or 0) // DAY, (writer.last_time or 0) // DAY
                state = None if commits % _COMMITS_BETWEEN_STATES and day == day_before and not taken else engine.save()
                # Before the commit, so that it also holds if the replay is killed.
                writer.store.set(REPLAYED_UNTIL, writer.position + len(raw) + len(events) + len(due))
                writer.append(raw, results, events, due, state=state)
                if state and len(raw):
                    with writer.together():
                        checkpoints.keep(writer.store, writer.history, int(raw.times[-1]), state)
                writer.maintain()
            commits += 1
            outcome.alarms.update(event.subject for event in events if event.details.get("annunciation"))
        if len(block):
            follows = outcome.rows > outcome.back_filled
            waits = np.diff(block.times, prepend=(follows and outcome.last_time) or block.times[0])
            outcome.rows += len(block)
            outcome.gaps += int(np.count_nonzero(2 * block.spans < waits))
            outcome.first_time = int(block.times[0]) if outcome.first_time is None else outcome.first_time
            outcome.last_time = int(block.times[-1])
    if writer and commits:
        engine.step(Block.empty(engine.raw_tags), early)
        writer.append(state=engine.save())
    return outcome


def _readings_ahead(engine: Engine, history: History) -> list[Action]:
    """Those that were entered before their rows came. The engine gives them up, to take each at its time."""
    actions, last_time = history.actions(kind=READINGS), engine.last_time or 0
    readings = readings_as_taken(actions)
    if ahead := [reading for reading in readings if reading.time >= last_time]:
        forget_readings(engine.ops(Op), [reading.time for reading in ahead])
        engine.step(Block.empty(engine.raw_tags), readings[: -len(ahead)])
    return ahead


def _pieces(engine: Engine, block: Block) -> Iterator[Block]:
    """A piece may end with a checkpoint. The rows that retention leaves need some, or their totals cannot be redone."""
    cuts = {*range(0, len(block), max(1, _CELLS_AT_ONCE // len(engine.tags))), len(block)}
    if (keep := engine.plant.settings.history.keep) and len(block):
        step = max(keep // _CHECKPOINTS_WITHIN_KEEP, DAY)
        ends = (int(block.times[-1]) // step - np.arange(keep // step + 2)) * step
        cuts.update(block.times.searchsorted(ends, "right").tolist())
    return (block.rows(start, stop) for start, stop in pairwise(sorted(cuts)))
