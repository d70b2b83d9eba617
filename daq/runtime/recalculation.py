"""Computes a past period again from its raw readings, under a corrected plant."""

from collections.abc import Iterator

from daq.analysis.logbook import READINGS, dated_back_to, readings_as_taken
from daq.config.plant import Plant
from daq.core.actions import HISTORY_RECALC
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.events import Action, Event
from daq.core.times import iso
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter, checkpoints
from daq.history.store import Store
from daq.runtime.resume import as_recorded, recorded_inputs

"""Its details are `start` and `end`, each in nanoseconds or null."""
_DONE = "recalculations-done"


def period_to_recalculate(action: Action) -> tuple[int | None, int | None] | None:
    if action.kind == HISTORY_RECALC:
        return action.details.get("start"), action.details.get("end")
    if (start := dated_back_to(action)) is not None:
        return start, None
    return None


def waiting_requests(history: History) -> list[Action]:
    done = history.stored(_DONE, [])
    requests = history.actions(None, None, (HISTORY_RECALC, *READINGS))
    return [action for action in requests if period_to_recalculate(action) and _identity(action) not in done]


def count_as_done(store: Store, request: Action) -> None:
    store.set(_DONE, [*store.get(_DONE, []), _identity(request)])


def _identity(request: Action) -> list[object]:
    return [request.time, request.target, *(period_to_recalculate(request) or ())]


class Recalculation:
    """Recalculates the rows with `start < time <= end`. Its alarms are dropped: the journal says what operators saw."""

    def __init__(self, plant: Plant, history: History, start: int | None, end: int | None) -> None:
        self.engine = Engine(plant)
        self._history, self.start, self.end = history, start, end
        first, last = history.first_time(), history.last_time()
        if first is None or last is None or (start or 0) >= last or (end is not None and end < first):
            held = f"its rows run from {iso(first)} to {iso(last)}" if first and last else "it has none"
            raise InputError(f"the history has no rows in this period; {held}")
        if history.tags().keys().isdisjoint(point.tag for point in plant.points if not point.diagnostic):
            raise InputError(f"the history has none of the points of {plant.path}")
        self.extent = max(start or 0, first - 1), min(end or last, last)
        self.rows = 0

    def pieces(self) -> Iterator[Block]:
        """The new results. Called again, it goes on with the rows that were committed in the meantime."""
        if self.engine.last_time is None:
            self._warm_up()
        for block, actions in self._inputs(self.engine, self.end):
            results, _ = self.engine.step(block, actions)
            self.rows += len(results)
            if len(results):
                yield results

    def _warm_up(self) -> None:
        """Totals, windows and substitutes enter the period as they stood, under the plant of that time."""
        if self.start is None:
            return
        checkpoint = checkpoints.latest_before(self._history, self.start)
        revision = checkpoint.revision if checkpoint else self._history.revisions()[0].number
        earlier = as_recorded(self._history, revision, self.engine.plant.path) or Engine(self.engine.plant)
        if checkpoint:
            earlier.restore(checkpoint.state)
        for block, actions in self._inputs(earlier, self.start):
            earlier.step(block, actions)
        self.engine.restore(earlier.save())

    def _inputs(self, engine: Engine, end: int | None) -> Iterator[tuple[Block, list[Action]]]:
        taken = readings_as_taken(self._history.actions(None, None, READINGS))
        for block, actions in recorded_inputs(self._history, engine.raw_tags, engine.last_time, end):
            # Actions after the last row belong to the next stretch, which finds them again.
            if len(block):
                since = engine.last_time or 0
                others = (action for action in actions if action.kind not in READINGS)
                yield block, [*others, *(action for action in taken if since <= action.time < block.times[-1])]

    def store(self, writer: HistoryWriter, results: Block) -> None:
        """Call it with each piece before the next is taken."""
        first, last = int(results.times[0]), int(results.times[-1])
        writer.replace_results(results)
        checkpoints.forget(writer.store, first, last)
        checkpoints.keep(writer.store, writer.history, last, self.engine.save())

    def event(self, time: int, action: Action) -> Event:
        details = {"start": iso(self.extent[0]), "end": iso(self.engine.last_time or self.extent[1]), "rows": self.rows}
        return Event(time, "history", "recalculated", details | {"by": action.by, "comment": action.comment})

    def hand_over(self, engine: Engine) -> bool:
        """Gives the corrected totals and windows to an engine that stands at the same row. Its alarms stay."""
        if engine.last_time != self.engine.last_time:
            return False
        engine.restore(self.engine.save(), keep=("alarm", "sustained", "stow-demand", "test"))
        for action in self._history.actions((engine.last_time or 0) - 1):
            if not action.kind.startswith(("alarm.", "test.")):
                engine.step(Block.empty(engine.raw_tags), [action])
        return True
