"""Decides what a replay reads: the plant's own logs, given files, exports, or another history."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import Path
from typing import TypeAlias

from daq.analysis import logbook
from daq.analysis.period import Period
from daq.core.actions import READING_ENTER, TEST_START
from daq.core.block import Block
from daq.core.driver import Recording
from daq.core.errors import FileMistakes, InputError, Mistake
from daq.core.events import Action
from daq.engine.engine import Engine
from daq.history import History
from daq.history.parts import LATEST
from daq.runtime import conversions
from daq.runtime.exports import Export
from daq.runtime.merging import Stream, merge
from daq.runtime.resume import recorded_inputs

Advance: TypeAlias = Callable[[int], object]
Skipped: TypeAlias = Callable[[Mistake], object]
Steps: TypeAlias = Iterator[tuple[Block, list[Action]]]

_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class ReplayInput:
    size: int
    """The total of what `read` reports as its progress."""
    read: Callable[[Advance, Skipped], Steps]


def choose_input(
    engine: Engine, files: Sequence[Path], start: int | None = None, end: int | None = None
) -> ReplayInput:
    """A period can be given only with a history."""
    for file in files:
        if not file.exists():
            raise InputError(f"{file}: no such file")
    if any(file.is_dir() for file in files):
        if len(files) > 1:
            raise InputError("give either files or one history folder")
        return _from_history(engine, files[0], start, end)
    if (start, end) != (None, None):
        raise InputError("--from and --to choose a period of a history folder; files are replayed whole")
    recordings = {name: plan for name, plan in engine.plant.sources.items() if isinstance(plan, Recording)}
    if not files and not recordings:
        raise InputError(
            f"{engine.plant.path} has no logfile source; name a history folder, or a file written by daq export"
        )
    logs, exports = _sort_files(engine, recordings, files)
    if not files:
        logs = {name: plan.files() for name, plan in recordings.items()}

    def read(advance: Advance, skipped: Skipped) -> Steps:
        streams = [
            Stream(
                _tags_of(engine, name),
                recordings[name].read(group, advance, skipped),
                averaged=recordings[name].averaged,
            )
            for name, group in logs.items()
        ]
        streams += [Stream(tuple(export.columns), export.read(advance, skipped), averaged=False) for export in exports]
        tags = [tag for stream in streams for tag in stream.tags]
        if len(set(tags)) < len(tags):
            raise InputError("these files give the same tags in different ways; replay them one after the other")
        yield from ((block, []) for block in merge(streams, max(1, _CELLS_AT_ONCE // max(len(tags), 1))))

    groups = [*logs.values(), *(export.files for export in exports)]
    return ReplayInput(sum(file.stat().st_size for group in groups for file in group), read)


def _tags_of(engine: Engine, source: str) -> tuple[str, ...]:
    return tuple(point.tag for point in engine.plant.sources[source].points if not point.diagnostic)


def _sort_files(
    engine: Engine, recordings: Mapping[str, Recording], files: Sequence[Path]
) -> tuple[dict[str, list[Path]], list[Export]]:
    logs: dict[str, list[Path]] = defaultdict(list)
    exports: dict[tuple[str, ...], Export] = {}
    for file in files:
        try:
            export = Export.of(engine, file)
        except FileMistakes:
            if not recordings:
                raise
            export = Export(engine, ())
        objections = (
            {}
            if export.is_own_export
            else {name: _mistakes_in_recording(plan, file) for name, plan in recordings.items()}
        )
        if readers := [name for name, objection in objections.items() if not objection]:
            for name in readers:
                logs[name].append(file)
        elif export.columns and all(name.partition(":")[0] in engine.infos or not recordings for name in export.names):
            exports.setdefault(export.names, export).files.append(file)
        elif len(recordings) == 1:
            logs[next(iter(recordings))].append(file)  # It may lack a column that the other files have.
        elif recordings:
            raise FileMistakes(mistake for objection in objections.values() for mistake in objection)
        else:
            raise InputError(f"{file}: no column is named after a point of the plant, as those of daq export are")
    return logs, list(exports.values())


def _mistakes_in_recording(recording: Recording, file: Path) -> list[Mistake]:
    try:
        next(recording.read([file], lambda _: None, lambda _: None), None)
    except FileMistakes as error:
        return error.mistakes
    return []


def _entries_beside(history: History, start: int | None, end: int | None) -> tuple[list[Action], list[Action]]:
    """What was entered before a period and after it, but bears on it, with the corrections and withdrawals."""
    actions, period = history.actions(kind=logbook.KINDS), Period(start or 0, LATEST if end is None else end, UTC)
    wanted = {
        entry.id
        for entry in logbook.entries_of(actions, struck=True)
        if entry.concerns(period) or (entry.kind == READING_ENTER and entry.time < period.end)
    }
    actions = [each for each in actions if not wanted.isdisjoint((logbook.id_of(each), each.details.get("replaces")))]
    return [each for each in actions if each.time < period.start], [each for each in actions if each.time > period.end]


def _as_copied(action: Action) -> Action:
    """A test's start names the plant file that it froze by a number, which means nothing in another history."""
    if action.kind != TEST_START:
        return action
    details = {key: value for key, value in action.details.items() if key != "revision"}
    return replace(action, details=details | {"copied": True})


def _from_history(engine: Engine, folder: Path, start: int | None, end: int | None) -> ReplayInput:
    with History(folder) as history:
        first, last = history.extent() or (0, 0)
        points = [point.tag for point in engine.plant.points if not point.diagnostic]
        if history.tags().keys().isdisjoint(name for tag in points for name in engine.renames.names(tag)):
            raise InputError(f"the history in {folder} has none of the points of {engine.plant.path}")
        conversions.check_merge(engine, history, start, end)
    first, last = max(first, start or first), min(last, end or last)

    def read(advance: Advance, skipped: Skipped) -> Steps:
        reached = first
        with History(folder) as history:
            before, after = _entries_beside(history, start, end)
            for block, actions in recorded_inputs(history.seen_by(engine.infos), engine.raw_tags, start, end):
                yield block, [*before, *map(_as_copied, actions)]
                before = []
                if len(block):
                    advance(int(block.times[-1]) - reached)
                    reached = int(block.times[-1])
            if after:
                yield Block.empty(engine.raw_tags), after

    return ReplayInput(max(last - first, 1), read)
