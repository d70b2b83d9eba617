"""Ties an engine to a history: records which plant is running, and goes on from where the history ends."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import structlog

from daq.catalogue import CATALOGUE
from daq.config.plant import Plant
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.times import HOUR, start_of_day, to_datetime
from daq.engine.engine import Engine
from daq.history.errors import HistoryError
from daq.history.plants import stored_plant
from daq.history.reader import History
from daq.history.records import Damage
from daq.history.writer import HistoryWriter
from daq.runtime.plants import parse_plant

log = structlog.get_logger()


def record_plant(writer: HistoryWriter, engine: Engine, configure: bool = True) -> int:
    """With `configure`, its retention applies from now on."""
    plant = engine.plant
    if configure:
        writer.configure(plant.settings.history)
    return writer.record_revision(
        text=plant.text,
        site=plant.site.name,
        zone=plant.site.timezone,
        tags=list(engine.infos.values()),
        files=plant.files,
    )


def resume(engine: Engine, history: History) -> None:
    """Brings a new engine to the state after the history's last commit. Call it before `record_plant`.

    States are saved only now and then. The engine is deterministic, so feeding it what was committed since gives back
    every total, timer and acknowledgement, even after kill -9. What cannot be read counts as damage.
    """
    try:
        _resume(engine, history)
    except HistoryError as error:
        history.findings.add(Damage(f"totals and alarms could not be resumed: {error}"))


def _resume(engine: Engine, history: History) -> None:
    for state in history.saved_states():
        # Under a changed plant those rows could raise or clear alarms that the journal knows nothing of.
        earlier = engine
        if state.position < history.position() and not is_recorded(engine.plant, history):
            earlier = as_recorded(history, None, engine.plant.path) or engine
        try:
            earlier.restore(state.data)
        except InputError as error:
            log.warning("saved state not usable", cause=str(error))
            continue
        _feed(earlier, history.inputs_since(state.position))
        if earlier is not engine:
            engine.restore(earlier.save())
        return
    if (last_time := history.last_time()) is not None:
        log.warning("no saved state: today is computed again, and totals for all time start anew")
        zone = engine.plant.site.timezone
        start = start_of_day(to_datetime(last_time, zone).date(), zone) - HOUR
        _feed(engine, recorded_inputs(history, engine.raw_tags, start))


def recorded_inputs(
    history: History, tags: Sequence[str], start: int | None = None, end: int | None = None
) -> Iterable[tuple[Block, list[Action]]]:
    """The raw rows of a period, each block with the actions that fall among its rows."""
    actions = history.actions(None if start is None else start - 1, end)
    return with_actions(history.blocks(tags, start, end, raw=True), actions, tags)


def with_actions(
    blocks: Iterable[Block], actions: list[Action], tags: Sequence[str]
) -> Iterable[tuple[Block, list[Action]]]:
    """Each block with the actions before its last row. Later ones come last, without rows."""
    for block in blocks:
        due = sum(action.time < block.times[-1] for action in actions)
        yield block, actions[:due]
        actions = actions[due:]
    if actions:
        yield Block.empty(tuple(tags)), actions


def as_recorded(history: History, revision: int | None, path: Path) -> Engine | None:
    """A new engine for a stored revision of the plant, if that can still be built."""
    with suppress(InputError):
        return Engine(stored_plant(CATALOGUE, history, revision, path))
    return None


def is_recorded(plant: Plant, history: History, revision: int | None = None) -> bool:
    """Whether this is that revision of the history; by default the newest."""
    with suppress(InputError):
        text, files = history.revision(revision).text, history.files(revision)
        if (text, files) == (plant.text, plant.files):
            return True
        # An earlier release may have stored more of the same file, such as its comments.
        stored = parse_plant(text.encode(), plant.path, files)
        return (stored.text, stored.files) == (plant.text, plant.files)
    return False


def _feed(engine: Engine, inputs: Iterable[tuple[Block, list[Action]]]) -> None:
    for block, actions in inputs:
        known = 0 if engine.last_time is None else int(block.times.searchsorted(engine.last_time, side="right"))
        engine.step(block.rows(known, None), actions)
