"""Carries out the recalculations and back-fills that are asked of the running daemon, beside the scan."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import structlog

from daq.core.errors import InputError
from daq.core.events import Action, Event
from daq.history import HistoryWriter
from daq.runtime import backfill, requests
from daq.runtime.effects import Effects
from daq.runtime.pieces import Piece
from daq.runtime.recalculation import Recalculation
from daq.runtime.recorder import Commit
from daq.runtime.scanning import Scanner

PROGRESS = "recalculation-progress"
"""The name under which the history stores how many thousandths of the work under way are done."""
_TRIES_TO_CATCH_UP = 100
_SECONDS_BETWEEN_LOOKS = 1
_SECONDS_AFTER_TROUBLE = 30

log = structlog.get_logger()


async def serve_recalculations(scanner: Scanner) -> None:
    """Requests are journalled actions, so one that a restart cut short is taken up again."""
    asked = asyncio.Event()

    def wake(_: Sequence[Event]) -> None:
        if scanner.actions_taken != seen:
            asked.set()

    seen, stop_listening = -1, scanner.listen(wake)
    try:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(asked.wait(), _SECONDS_BETWEEN_LOOKS)
            try:
                batches = await asyncio.to_thread(backfill.batches, scanner.folder)
                if asked.is_set() or batches:
                    asked.clear()
                    seen = scanner.actions_taken
                    await scanner.recorder.drained()
                    await _serve_waiting(scanner)
            except (InputError, OSError) as error:
                log.error("recalculations wait for the history", cause=str(error))
                await asyncio.sleep(_SECONDS_AFTER_TROUBLE)
                asked.set()
    finally:
        stop_listening()


async def _serve_waiting(scanner: Scanner) -> None:
    while True:
        if batch := await asyncio.to_thread(requests.unannounced, scanner.history):
            await _announce(scanner, batch)
        if not (waiting := await asyncio.to_thread(requests.next_requests, scanner.history)):
            return
        try:
            await _recalculate(scanner, waiting)
        except requests.PASSING_TROUBLES:
            raise
        except InputError as error:
            await _failed(scanner, error)
        await scanner.recorder.between_commits(partial(requests.count_as_done, requests=waiting))


async def _failed(scanner: Scanner, error: InputError) -> None:
    log.error("recalculation failed", cause=str(error))
    scanner.note("recalculation-failed", cause=str(error))
    await scanner.recorder.drained()


async def _announce(scanner: Scanner, batch: Path) -> None:
    actions: list[Action] = []
    now = scanner.clock.action_time(time.monotonic_ns())
    try:
        await scanner.recorder.between_commits(lambda writer: actions.extend(backfill.announce(writer, batch, now)))
    except requests.PASSING_TROUBLES:
        raise
    except InputError as error:
        await _failed(scanner, error)
        await asyncio.to_thread(backfill.discard, batch)
    else:
        # With the state, so that a restart does not take the old actions for new ones.
        await scanner.recorder.put(Commit(actions=actions, state=scanner.engine.save())).stored.wait()


async def _recalculate(scanner: Scanner, waiting: Sequence[Action]) -> None:
    log.info("recalculating", by=waiting[-1].by, cause=waiting[-1].kind)
    await scanner.recorder.between_commits(partial(requests.begin, requests=waiting))
    with ExitStack() as stack:

        def prepare() -> Recalculation:
            return stack.enter_context(requests.work_for(scanner.history, waiting))

        if requests.needs_a_look(waiting[0]):
            effects, pieces = Effects(), (await asyncio.to_thread(prepare)).pieces()
            while piece := await asyncio.to_thread(next, pieces, None):
                await asyncio.to_thread(effects.add, piece)
            effects.refuse_blanks("'allow_blanks'")
        work = await asyncio.to_thread(prepare)
        for _ in range(_TRIES_TO_CATCH_UP):
            pieces = work.pieces()
            while piece := await asyncio.to_thread(next, pieces, None):
                await scanner.recorder.between_commits(partial(_store, work, piece))
            await scanner.recorder.drained()
            # The last few rows are computed between two scans, since a busy daemon would always be one row ahead.
            piece = next(work.pieces(), None)
            caught_up = work.hand_over(scanner.engine)
            if piece:
                await scanner.recorder.between_commits(partial(_store, work, piece))
            if caught_up:
                break
        else:
            log.warning("the scan is too fast to catch up with, so running totals keep their uncorrected values")
    event = work.event(scanner.now(), waiting[-1])
    await scanner.recorder.put(Commit(events=[event], state=scanner.engine.save())).stored.wait()
    scanner.announce([event])
    requests.warn_of_totals(event)


def _store(work: Recalculation, piece: Piece, writer: HistoryWriter) -> None:
    piece.store(writer)
    start, end = work.extent
    writer.store.set(PROGRESS, min(1000 * (piece.last_time - start) // max(end - start, 1), 1000))
