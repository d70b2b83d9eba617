"""The changes to the past that people have asked for: recalculations, backdated readings and back-fills.

Each is a journalled action, so whoever writes the history next takes up one that was cut short.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import structlog

from daq.analysis.logbook import READINGS
from daq.analysis.pending import DONE, INCOMING, identity, period_to_recalculate, waiting_requests
from daq.catalogue import CATALOGUE
from daq.core.actions import HISTORY_BACKFILL, HISTORY_RECALC
from daq.core.errors import InputError
from daq.core.events import Action, Event
from daq.core.progress import Progress, silent
from daq.core.times import MILLISECOND
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter, checkpoints, stretches
from daq.history.errors import HistoryDiskError, HistoryFull
from daq.history.plants import stored_plant
from daq.runtime import backfill
from daq.runtime.effects import Effects
from daq.runtime.recalculation import Arrivals, Named, Recalculation
from daq.runtime.resume import as_recorded, record_plant, resume

PASSING_TROUBLES = (HistoryFull, HistoryDiskError)
"""A request that meets one of these goes on waiting."""
_PROTECTION = "recalculation"


def next_requests(history: History) -> list[Action]:
    """The first that waits. Readings go together, since one pass serves them all."""
    waiting = waiting_requests(history)
    return (
        [each for each in waiting if each.kind in READINGS] if waiting and waiting[0].kind in READINGS else waiting[:1]
    )


def unannounced(history: History) -> Path | None:
    """The oldest batch of rows, if the journal does not know of it yet."""
    if not (batches := backfill.batches(history.folder)):
        return None
    known = {action.details.get("batch") for action in history.actions(kind=HISTORY_BACKFILL)}
    return None if batches[0].name in known else batches[0]


def ask_for_recalculation(writer: HistoryWriter, engine: Engine, request: Action, closed: bool) -> None:
    """Without a daemon. For a `closed` period, which later rows follow, the history's own plant stays the current one:
    the file of an earlier time lacks the totals and alarms that have been added since."""
    current = (closed and as_recorded(writer.history, None, engine.plant.path)) or engine
    resume(current, writer.history)
    with writer.together():
        record_plant(writer, engine, configure=False)
        writer.append(actions=[request], state=current.save())
        record_plant(writer, current)


def begin(writer: HistoryWriter, requests: Sequence[Action]) -> None:
    """Retention must not take rows from under the work."""
    start = _start_of(requests) or 0
    checkpoint = checkpoints.latest_before(writer.history, start)
    writer.protect(_PROTECTION, (checkpoint.time if checkpoint else 0, None))


def count_as_done(writer: HistoryWriter, requests: Sequence[Action]) -> None:
    with writer.together():
        writer.protect(_PROTECTION, None)
        others = [identity(request) for request in requests if request.kind != HISTORY_BACKFILL]
        writer.store.set(DONE, [*writer.store.get(DONE, []), *others])
    for request in requests:
        if request.kind == HISTORY_BACKFILL:
            backfill.discard(writer.folder / INCOMING / request.details["batch"])


def _start_of(requests: Sequence[Action]) -> int | None:
    starts = [(period_to_recalculate(request) or (None, None))[0] for request in requests]
    return None if None in starts else min(start for start in starts if start is not None)


@contextmanager
def work_for(history: History, requests: Sequence[Action]) -> Iterator[Recalculation]:
    first, start = requests[0], _start_of(requests)
    if first.kind == HISTORY_BACKFILL:
        with History(history.folder / INCOMING / first.details["batch"]) as rows:
            yield Recalculation(history, start, arrivals=Arrivals(rows, first.details["revision"]))
    elif first.kind == HISTORY_RECALC:
        revision = stretches.revision_at(history, first)
        named = Named(stored_plant(CATALOGUE, history, revision), revision)
        yield Recalculation(history, start, first.details.get("end"), named=named)
    else:
        yield Recalculation(history, start, readings={request.target for request in requests})


def needs_a_look(request: Action) -> bool:
    """Whether it must be refused if it would blank known values."""
    return request.kind == HISTORY_RECALC and not request.details.get("allow_blanks")


def effects_of(work: Recalculation, progress: Progress = silent) -> Effects:
    effects, reached = Effects(), work.extent[0]
    with progress("trying", work.extent[1] - reached) as advance:
        for piece in work.pieces():
            effects.add(piece)
            advance(piece.last_time - reached)
            reached = piece.last_time
    return effects


def now() -> int:
    return time.time_ns() // MILLISECOND * MILLISECOND


def carry_out(writer: HistoryWriter, engine: Engine, work: Recalculation, progress: Progress = silent) -> None:
    """Without a daemon. `engine` stands at the history's end, and gets the corrected totals."""
    reached = work.extent[0]
    with progress("recalculating", work.extent[1] - reached) as advance:
        for piece in work.pieces():
            piece.store(writer)
            advance(piece.last_time - reached)
            reached = piece.last_time
    work.hand_over(engine)


def settle(writer: HistoryWriter, progress: Progress = silent) -> list[Event]:
    """Serves all that waits, without a daemon, and returns the outcomes. Call it before resuming an engine."""
    history, outcomes = writer.history, list[Event]()
    if not (backfill.batches(writer.folder) or waiting_requests(history)):
        return outcomes
    resume(engine := Engine(stored_plant(CATALOGUE, history)), history)
    while True:
        if batch := unannounced(history):
            with _given_up_on_failure(lambda: backfill.discard(batch)):
                writer.append(actions=backfill.announce(writer, batch, now()), state=engine.save())
        if not (requests := next_requests(history)):
            writer.finish()
            return outcomes
        with _given_up_on_failure(lambda: count_as_done(writer, requests)), ExitStack() as stack:
            begin(writer, requests)
            if needs_a_look(requests[0]):
                effects_of(stack.enter_context(work_for(history, requests)), progress).refuse_blanks("--allow-blanks")
            work = stack.enter_context(work_for(history, requests))
            carry_out(writer, engine, work, progress)
        outcomes.append(work.event(now(), requests[-1]))
        writer.append(events=outcomes[-1:], state=engine.save())
        count_as_done(writer, requests)
        warn_of_totals(outcomes[-1])


@contextmanager
def _given_up_on_failure(give_up: Callable[[], None]) -> Iterator[None]:
    """A request that cannot be served must not stand in the way of every later command."""
    try:
        yield
    except InputError as error:
        if not isinstance(error, PASSING_TROUBLES):
            give_up()
        raise


def warn_of_totals(outcome: Event) -> None:
    if since := outcome.details.get("totals_kept_from"):
        structlog.get_logger().warning(
            "earlier rows are no longer held, so they and the running totals stay as they were", rows_held_from=since
        )
