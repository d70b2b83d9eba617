"""Time series of any length, from one file or several."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import partial
from pathlib import Path

import numpy as np

from daq.core.block import Block
from daq.core.errors import FileMistakes, Mistake, suggest
from daq.tables import streams
from daq.tables.file_plan import FilePlan
from daq.tables.layout import Layout
from daq.tables.merge import RecordStream, merged
from daq.tables.options import SeriesOptions
from daq.tables.order import Spool, in_order, is_newest_first
from daq.tables.parser import Parser
from daq.tables.planning import SourceConventions, inspect, plan_file, settle
from daq.tables.problems import Skipped, refusal, shown
from daq.tables.spans import with_spans
from daq.tables.streams import Origin, read_chunks
from daq.tables.timing import sample_cells

Columns = Mapping[str, str | int]
"""For each tag, its column's name or number; in long form, its name in the file."""
Advance = Callable[[int], object]
_DEFAULTS = SeriesOptions()
_FEW_FILES = 20


def stream_series(
    files: Sequence[Path | Origin],
    columns: Columns,
    options: SeriesOptions = _DEFAULTS,
    *,
    advance: Advance = lambda count: None,
    skipped: Skipped,
) -> Iterator[Block]:
    """Raw readings in rising time with their spans, in blocks of at most a million cells.

    `advance` takes the bytes read, and `skipped` each record that is left out. Whatever stops the reading is raised
    as `FileMistakes` before the first block.
    """
    origins = [options.origin(str(file), file) if isinstance(file, Path) else file for file in files]
    found = _plan(origins, list(columns.values()), options, advance, skipped)
    # The tags of one scan may be stamped moments apart; the pause until the next scan is no gap.
    rule = replace(options.spans, scan=max(options.spans.scan, min((file.cadence for file in found), default=0)))
    rule = replace(rule, stamp="end") if any(file.plan.has_intervals for file in found) else rule
    zone = options.time.default_zone
    with ExitStack() as stack:
        openers = [(file.start, partial(_strands, file, stack, advance, skipped, zone)) for file in found]
        yield from with_spans(merged(openers, tuple(columns), skipped, zone), rule)


def read_series(content: bytes, file: str, columns: Columns, options: SeriesOptions = _DEFAULTS) -> Block:
    """A whole file as one block. A record that cannot be used is an error."""
    mistakes: list[Mistake] = []
    blocks = list(stream_series([options.origin(file, content)], columns, options, skipped=mistakes.append))
    if mistakes := [mistake for mistake in mistakes if not mistake.remark]:
        raise FileMistakes(sorted(mistakes)[:20])
    return Block.join(blocks) if blocks else Block.empty(tuple(columns))


@dataclass
class _File:
    plan: FilePlan
    start: int = 0
    spooled: bool = False
    tags: frozenset[str] = frozenset()
    """In long form, the tags that it has."""
    cadence: int = 0
    """In long form, the usual time between two records of one tag."""


def _plan(
    origins: Sequence[Origin], wanted: list[str | int], options: SeriesOptions, advance: Advance, skipped: Skipped
) -> list[_File]:
    files, empty = [], []
    for origin in origins:
        layout, stamps = inspect(origin, options)
        if stamps is None:
            empty.append(origin)
            continue
        plan = plan_file(layout, stamps, wanted, options)
        files.append(_File(replace(plan, layout=_thinned(layout)) if len(origins) > _FEW_FILES else plan))
    if empty and not files:
        raise refusal(empty[0].name, 0, "the file has no record with a time and a reading")
    for origin in empty:
        skipped(Mistake(origin.name, 0, "the file has no record"))
        for _ in read_chunks(origin, streams.CHUNK_BYTES, advance):
            pass
    for file, plan in zip(files, settle([file.plan for file in files], options, SourceConventions())[0], strict=True):
        file.plan = plan
        _survey(file)
    _check_columns(files, wanted, skipped)
    return files


def _thinned(layout: Layout) -> Layout:
    """Years of daily files must not each keep their whole sample in memory."""
    rest = layout.sample[3:]
    return replace(layout, sample=layout.sample[:3] + rest[:: len(rest) // 6 + 1])


def _survey(file: _File) -> None:
    """Finds when the file starts, which takes a pass over all of it unless it is in the order of time."""
    plan = file.plan
    stamps = plan.stamps.read(sample_cells(plan.layout, plan.stamps.columns))
    times = stamps.times[stamps.valid]
    file.start = int(times.min(initial=2**62))
    file.spooled = plan.long is not None or is_newest_first(times)
    if file.spooled or plan.status is not None:
        parser = Parser(replace(plan, values=plan.values[:1]), lambda mistake: None)
        for records in parser.parse(read_chunks(plan.layout.origin, streams.CHUNK_BYTES)):
            file.start = min(file.start, int(records.times.min()))
            if plan.long and not file.cadence:
                order = np.lexsort((records.times, records.keys))
                steps = np.diff(records.times[order])[np.diff(records.keys[order]) == 0]
                file.cadence = int(np.median(steps)) if len(steps) else 0
        file.tags = frozenset(parser.tags_seen)


def _check_columns(files: Sequence[_File], wanted: Sequence[str | int], skipped: Skipped) -> None:
    """A column that no file has is an error. One that only some lack has no data there."""
    mistakes: list[Mistake] = []
    for index, column in enumerate(wanted):
        lacking = [f for f in files if (str(column) not in f.tags if f.plan.long else f.plan.places[index] < 0)]
        if lacking and len(lacking) == len(files):
            mistakes += missing_column(files[0].plan, column, files[0].tags)
            continue
        for file in (file for file in lacking if not file.plan.long):
            skipped(Mistake(file.plan.layout.file, 0, f"no column {shown(str(column))} in this file"))
    if mistakes:
        raise FileMistakes(mistakes)


def missing_column(plan: FilePlan, column: str | int, tags: frozenset[str] = frozenset()) -> list[Mistake]:
    if plan.long:
        hint = suggest(str(column), tags) or f"; the tags are {', '.join(map(shown, sorted(tags)[:12]))}"
        return [Mistake(plan.layout.file, 0, f"no record has the tag {shown(str(column))}{hint if tags else ''}")]
    if row := next((row.cells for row in plan.layout.sample if column in row.cells), None):
        fix = f"if each line is one reading, add long: {{tag: {row.index(str(column)) + 1}, value: ITS_COLUMN}}"
        return [Mistake(plan.layout.file, 0, f"no column {shown(str(column))}, but a cell is called so; {fix}")]
    try:
        plan.layout.index(column)
    except FileMistakes as error:
        return error.mistakes
    return []


def _strands(file: _File, stack: ExitStack, advance: Advance, skipped: Skipped, zone: tzinfo) -> list[RecordStream]:
    plan, name = file.plan, file.plan.layout.file
    chunks = stack.enter_context(closing(read_chunks(plan.layout.origin, streams.CHUNK_BYTES, advance)))
    parts = Parser(plan, skipped).parse(chunks)
    if not file.spooled:
        return [RecordStream(name, in_order(parts, name, skipped, zone), *plan.served_by(0))]
    spool = stack.enter_context(closing(Spool()))
    for part in parts:
        spool.add(part)
    ordered = {key: in_order(spool.read(key), name, skipped, zone) for key in sorted(spool.offsets)}
    return [RecordStream(name, records, *plan.served_by(key), bool(plan.long)) for key, records in ordered.items()]
