"""Brings the stamps back to the true time after a wrong clock has carried the history into the future."""

import asyncio
import time
from contextlib import suppress

import structlog

from daq.config.plant import Plant
from daq.core.errors import InputError
from daq.core.times import DAY, EARLIEST_POSSIBLE, SECOND, iso
from daq.engine.engine import Engine
from daq.history import History, HistoryError, ahead, checkpoints
from daq.history.parts import LATEST
from daq.history.writer import HistoryWriter
from daq.runtime.clock import ABSURD_LEAP, PROBATION
from daq.runtime.resume import as_recorded, recorded_inputs
from daq.runtime.scanning import Scanner

_LEAST_LEAD = DAY
"""Stamps that are less far ahead creep until the clock has caught up."""
_LONGEST_STOP = 30 * DAY
_MOST_RECORDED = 7 * DAY
_DRAIN_SECONDS = 5
_SECONDS_BETWEEN_LOOKS = 10

log = structlog.get_logger()


async def turn_back_when_ahead(scanner: Scanner) -> None:
    while True:
        wall = scanner.wall_clock()
        if wall >= EARLIEST_POSSIBLE and (scanner.clock.last_time or 0) - wall > _LEAST_LEAD:
            steady = scanner.clock.steady_for(time.monotonic_ns())
            try:
                if await asyncio.to_thread(_history_is_wrong, scanner.history, wall, steady):
                    await _turn_back(scanner, wall)
            except (InputError, TimeoutError) as error:
                log.error("rows from the future cannot be set aside yet", cause=str(error) or "the history is busy")
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
        await scanner.next_scan()


def _history_is_wrong(history: History, wall: int, steady: int) -> bool:
    """Either it or the clock is. The clock must show about when the history would end without its leap.

    A clock that is wrong may point into a real outage, so it must also have lasted, unless the leap is beyond doubt.
    """
    absurd = (history.last_time() or 0) - wall > ABSURD_LEAP
    with history.snapshot() as snapshot:
        found = ahead.find(snapshot, wall, ABSURD_LEAP if absurd else _MOST_RECORDED)
    if found is None or found.first_time - wall <= _LEAST_LEAD:
        return False
    absurd = found.first_time - wall > ABSURD_LEAP
    outlasts = steady >= max(found.recorded // 2, 0 if absurd else DAY)
    if found.before is None or found.before < EARLIEST_POSSIBLE:
        return outlasts and found.recorded <= _MOST_RECORDED
    if not -PROBATION <= wall - found.before - found.recorded <= _LONGEST_STOP:
        return False
    steps = history.events(found.before - 2 * DAY, found.before, "daemon", subject="clock-step")
    leap = found.first_time - found.before
    witnessed = any(abs(step.details["seconds"] * SECOND - leap) < _LEAST_LEAD / 2 for step in steps)
    return absurd or (found.recorded <= _MOST_RECORDED and (outlasts or (witnessed and steady >= PROBATION)))


def _engine_at(history: History, plant: Plant, moment: int) -> Engine:
    checkpoint = checkpoints.latest_before(history, moment)
    earlier = (checkpoint and as_recorded(history, checkpoint.revision, plant.path)) or Engine(plant)
    if checkpoint:
        earlier.restore(checkpoint.state)
    for block, actions in recorded_inputs(history, earlier.raw_tags, earlier.last_time, moment):
        earlier.step(block, actions)
    (engine := Engine(plant)).restore(earlier.save())
    return engine


async def _turn_back(scanner: Scanner, moment: int) -> None:
    """The record is then as if the daemon had been stopped while the clock was wrong."""
    plant = scanner.engine.plant
    engine = await asyncio.to_thread(_engine_at, scanner.history, plant, moment)
    state, moved = engine.save(), []

    def set_aside(writer: HistoryWriter) -> None:
        moved.append((writer.set_aside_after(moment, state), writer.last_time))
        with suppress(HistoryError):
            checkpoints.forget(writer.store, moment + 1, LATEST)

    async with scanner.stamping:
        await asyncio.wait_for(scanner.recorder.drained(), _DRAIN_SECONDS)
        if scanner.engine.plant is not plant or not 0 <= scanner.wall_clock() - moment < _LEAST_LEAD:
            return
        until = scanner.clock.now(time.monotonic_ns()) // SECOND * SECOND
        try:
            await scanner.recorder.between_commits(set_aside)
        finally:
            # Also at a stop, which would otherwise store the state from the future once more.
            if not moved:
                await scanner.recorder.between_commits(lambda _: None)
            for folder, last_time in moved:
                scanner.go_back(engine, last_time)
                wrong = iso(until, plant.site.timezone)
                scanner.recorder.found_damage(f"rows stamped up to {wrong} by a wrong clock are now in {folder}")
