"""What a log holds: its numeric columns with their stated units, and a sample of its rows."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo
from itertools import chain, count
from pathlib import Path

import numpy as np

from daq.core.arrays import Floats, Ints
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.progress import Progress
from daq.core.quality import is_usable
from daq.core.tags import MAX_TAG_LENGTH, TAG
from daq.core.times import MINUTE
from daq.core.units import split_unit, stated_unit
from daq.tables import SeriesOptions, SpanRule, stream_series
from daq.tables.file_plan import FilePlan
from daq.tables.layout import Layout
from daq.tables.numbers import is_blank, parse_number
from daq.tables.parser import Parser
from daq.tables.planning import SourceConventions, inspect, plan_file, settle
from daq.tables.streams import CHUNK_BYTES, read_chunks

SOURCE, SYSTEM = "logger", "field"
_SAMPLE_STEP = 10 * MINUTE
_MOST_CELLS = 20_000_000
_NETWORKS = {"surfrad": rb".*\n[-\d. ]+ m version 1", "srml": rb"94\d{3}\t(19|20)\d\d(\t\d{4}\t0)+\s"}
_TAKEN = (SOURCE, SYSTEM, "sun", "daq", "and", "or", "not", "true", "false")


@dataclass(frozen=True, eq=False)
class Column:
    key: str
    """What finds it in the file: its name, or else its number."""
    heading: str
    tag: str
    unit: str | None
    """The unit as the file states it."""
    values: Floats
    """The readings at the log's `times`; NaN where there is no reading."""


@dataclass(frozen=True, eq=False)
class Log:
    columns: list[Column]
    times: Ints
    """A sample of the rows. Unless `states_zone`, they are the stamps as written, taken for UTC."""
    step: int
    states_zone: bool
    states_means: bool
    """The file says that each row is a mean over an interval that ends at its stamp."""


def network_of(file: Path) -> str | None:
    """The solar network whose own format a file is in, by its first lines."""
    with file.open("rb") as stream:
        start = stream.read(200)
    return next((network for network, lines in _NETWORKS.items() if re.match(lines, start)), None)


def survey(file: Path, options: SeriesOptions, progress: Progress) -> Log:
    layout, stamps = inspect(options.origin(str(file), file), options)
    if stamps is None:
        raise InputError(f"{file}: the file has no record with a time and a reading")
    # No column has this name, so a file that may be in long form is taken to be.
    plan = plan_file(layout, stamps, ["\0"], options)
    found = _tags_in_long_form(plan, options) if plan.long else _numeric_columns(layout, stamps.columns)
    if not found:
        raise InputError(f"{file}: no column holds numbers")
    options = replace(options, units={key: unit for key, _, unit in found if unit})
    wanted = {key: key for key, _, _ in found}
    with progress("reading", file.stat().st_size) as advance:
        blocks = stream_series([file], wanted, _as_written(options, UTC), advance=advance, skipped=lambda _: None)
        sample, step = _sampled(blocks, file)
    elsewhere = _as_written(options, timezone(timedelta(hours=5)))
    states_zone = next(stream_series([file], wanted, elsewhere, skipped=lambda _: None)).times[0] == sample.times[0]
    values = np.where(is_usable(sample.quality), sample.values, np.nan).T
    is_averaged = any("Avg" in row for row in layout.header.heads[2:])  # As a Campbell logger says it.
    tags = _tags([(heading, unit) for _, heading, unit in found])
    columns = [
        Column(key, name, tag, unit, row) for (key, name, unit), tag, row in zip(found, tags, values, strict=True)
    ]
    return Log(columns, sample.times, step, bool(states_zone), plan.has_intervals or is_averaged)


def _as_written(options: SeriesOptions, zone: tzinfo) -> SeriesOptions:
    return replace(options, time=replace(options.time, default_zone=zone), spans=SpanRule())


def _sampled(blocks: Iterator[Block], file: Path) -> tuple[Block, int]:
    """A row in every ten minutes, and the usual step between the file's rows."""
    parts, steps, cells = list[Block](), list[Ints](), 0
    for block in blocks:
        steps.append(np.diff(block.times[:1000], prepend=parts[-1].times[-1:] if parts else block.times[:0]))
        keep = np.diff(block.times // _SAMPLE_STEP, prepend=-1) != 0
        parts.append(Block(block.tags, block.times[keep], block.spans[keep], block.values[keep], block.quality[keep]))
        if (cells := cells + parts[-1].values.size) > _MOST_CELLS:
            break
    if not parts:
        raise InputError(f"{file}: the file has no record with a time and a reading")
    every = np.sort(np.concatenate(steps))
    return Block.join(parts), int(every[len(every) // 2]) if len(every) else 0


def _numeric_columns(layout: Layout, times: tuple[int, ...]) -> list[tuple[str, str, str | None]]:
    """The key, heading and unit of each column in which most cells that say anything are numbers."""
    found, header = [], layout.header
    for index, name in enumerate(header.names):
        cells = [split_unit(cell) for cell in layout.cells(index) if not is_blank(cell)]
        numbers = sum(parse_number(cell, ".") is not None for cell, _ in cells)
        if index in times or 2 * numbers < len(cells) or not (cells or name):
            continue
        in_cells = Counter(unit for _, unit in cells if unit).most_common(1)
        key = name if name and header.matches(name) == [index] else f"#{index + 1}"
        found.append((key, name or f"column_{index + 1}", in_cells[0][0] if in_cells else header.unit(index)))
    return found


def _tags_in_long_form(plan: FilePlan, options: SeriesOptions) -> list[tuple[str, str, str | None]]:
    parser = Parser(settle([plan], options, SourceConventions())[0][0], lambda _: None)
    with closing(read_chunks(plan.layout.origin, CHUNK_BYTES)) as chunks:
        list(parser.parse(chunks))
    unit, rows = plan.layout.header.find("unit"), (row.cells for row in plan.layout.sample)
    tag = plan.long.tag if plan.long else 0
    units = {} if unit is None else {row[tag]: stated_unit(row[unit]) for row in rows if len(row) > max(tag, unit)}
    return [(name, name, units.get(name)) for name in sorted(parser.tags_seen) if name]


def _tags(columns: list[tuple[str, str | None]]) -> list[str]:
    """Each heading as a tag that a formula can hold, without its unit."""
    tags: dict[str, None] = {}
    for heading, unit in columns:
        name = re.sub(r"\s*(\[.*\]|\(.*\)|,.*)$", "", heading) if unit and re.search(r"[\[(]|, ", heading) else heading
        if not TAG.fullmatch(name) or name.partition(".")[0] in _TAKEN:
            name = re.sub(r"\W+", "_", name).strip("_") or "column"
        name = ("_" * (name[0].isdigit() or name in _TAKEN) + name)[: MAX_TAG_LENGTH - 10].rstrip(".")
        tags[next(tag for tag in chain([name], (f"{name}_{n}" for n in count(2))) if tag not in tags)] = None
    return list(tags)
