"""Carries out the recalculations that are asked of the running daemon, beside the scan."""

import asyncio
from collections.abc import Sequence
from functools import partial

import structlog

from daq.core.errors import InputError
from daq.core.events import Action, Event
from daq.runtime.recalculation import Recalculation, count_as_done, period_to_recalculate, waiting_requests
from daq.runtime.recorder import Commit
from daq.runtime.scanning import Scanner

_TRIES_TO_CATCH_UP = 100

log = structlog.get_logger()


async def serve_recalculations(scanner: Scanner) -> None:
    """Requests are journalled actions, so one that a restart cut short is taken up again."""
    asked = asyncio.Event()

    def wake(_: Sequence[Event]) -> None:
        if scanner.actions_taken != seen:
            asked.set()

    seen, stop_listening = -1, scanner.listen(wake)
    try:
        while await asked.wait():
            asked.clear()
            seen = scanner.actions_taken
            await scanner.recorder.drained()
            try:
                await _serve_waiting(scanner)
            except InputError as error:
                log.error("recalculations wait for the history", cause=str(error))
    finally:
        stop_listening()


async def _serve_waiting(scanner: Scanner) -> None:
    for request in await asyncio.to_thread(waiting_requests, scanner.history):
        try:
            await _recalculate(scanner, request)
        except InputError as error:
            log.error("recalculation failed", cause=str(error))
            scanner.note("recalculation-failed", cause=str(error))
        await asyncio.to_thread(count_as_done, scanner.store, request)


async def _recalculate(scanner: Scanner, request: Action) -> None:
    engine, (start, end) = scanner.engine, period_to_recalculate(request) or (None, None)
    work = await asyncio.to_thread(Recalculation, engine.plant, scanner.history, start, end)
    log.info("recalculating", by=request.by)
    for _ in range(_TRIES_TO_CATCH_UP):
        pieces = work.pieces()
        while (results := await asyncio.to_thread(next, pieces, None)) is not None:
            if scanner.engine is not engine:
                return await _recalculate(scanner, request)
            await scanner.recorder.between_commits(partial(work.store, results=results))
        if end is not None or (scanner.recorder.idle and work.hand_over(engine)):
            break
        await scanner.recorder.drained()
    else:
        log.warning("the scan is too fast to catch up with, so running totals keep their uncorrected values")
    event = work.event(scanner.now(), request)
    await scanner.recorder.put(Commit(events=[event], state=scanner.engine.save())).stored.wait()
    scanner.announce([event])
    return None
