"""A period of the history as a table, written piece by piece as CSV or Parquet."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq.core.arrays import Floats, Ints, Qualities
from daq.core.errors import InputError, NotFound, suggest
from daq.core.lazy import pa, parquet
from daq.core.quality import Reason, is_bad, is_held, level_name, reason_name
from daq.core.spreadsheet import csv_line, number_lines
from daq.core.tags import matching
from daq.core.times import DAY, MILLISECOND, SECOND, start_of_day, to_datetime
from daq.core.units import FRACTION
from daq.history.parts import grid
from daq.history.reader import History
from daq.history.texts import texts_of

_VALUES_READ_AT_ONCE = 2_000_000
_INTERVALS_AT_ONCE = 200_000
_CELLS_PRINTED_AT_ONCE = 100_000
_STAMP_UNITS = {"s": SECOND, "ms": MILLISECOND, "us": 1000, "ns": 1}


def quality_words() -> list[str]:
    """For each quality code, such as "good", "good held" or "bad no-reply"."""
    words = []
    for code in range(256):
        reason = reason_name(code) if code >> 1 & 31 <= max(Reason) else None
        words.append(" ".join(filter(None, (level_name(code), reason, "held" if is_held(np.array(code)) else None))))
    return words


class Piece(NamedTuple):
    times: Ints
    values: Floats
    quality: Qualities | None = None


@dataclass(frozen=True)
class Table:
    """The pieces can be gone through once."""

    columns: list[str]
    """The names of the values. With `with_quality`, each is followed by a column for its quality."""
    pieces: Iterable[Piece]
    with_quality: bool = False
    raw: bool = False
    """The values are readings as delivered, and their columns are named so that nobody takes them for results."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The standard unit of each column; empty for a plain number. Raw readings have none."""
    texts: dict[int, dict[float, str]] = field(default_factory=dict)
    """For each column that is a text point, what its checksums stand for."""

    def header(self) -> list[str]:
        suffixes = [":raw" if self.raw else "", *([":quality"] if self.with_quality else [])]
        return ["time", *(column + suffix for column in self.columns for suffix in suffixes)]


def choose_tags(history: History, patterns: Sequence[str] | None, raw: bool = False) -> list[str]:
    """The tags that names and patterns stand for, in the order asked; with None, each series under its newest name."""
    infos = history.tags()
    offered = dict.fromkeys(name for name, info in infos.items() if not raw or info.origin != "computed")
    earlier = {name for info in infos.values() for name in info.was}
    present = [name for name in offered if name not in earlier and name.rpartition(".")[0] not in earlier]
    chosen = list(present) if patterns is None else []
    for pattern in patterns or ():
        if "*" in pattern:
            if not (found := matching(pattern, present) or matching(pattern, offered)):
                raise NotFound(f"no tag fits '{pattern}'; a * stands for part of one name, and does not cross a dot")
            chosen += found
        elif pattern in offered:
            chosen.append(pattern)
        elif pattern in infos:
            raise InputError(f"'{pattern}' is computed, so it has no raw readings")
        else:
            raise NotFound(f"the history has no tag '{pattern}'{suggest(pattern, offered)}")
    return list(dict.fromkeys(chosen))


def row_table(
    history: History, tags: list[str], start: int | None, end: int | None, *, raw: bool = False, quality: bool = False
) -> Table:
    """The rows with `start < time <= end`. Raw readings include rejected ones, so they always have their quality."""
    quality = quality or raw

    def pieces() -> Iterator[Piece]:
        for block in history.blocks(tags, start, end, raw, max_values=_VALUES_READ_AT_ONCE):
            if not raw:
                block.values[is_bad(block.quality)] = np.nan
            yield Piece(block.times, block.values, block.quality if quality else None)

    infos = history.tags()
    texts = {at: texts_of(history, tag, end) for at, tag in enumerate(tags) if infos[tag].text}
    return Table(tags, pieces(), quality, raw, {} if raw else {tag: infos[tag].unit for tag in tags}, texts)


def _edges(start: int, end: int, interval: int, zone: tzinfo, count: int) -> Iterator[Ints]:
    """The edges of the intervals that touch a period, `count` intervals at a time, from local midnight."""
    day = to_datetime(start, zone).date()
    if interval % DAY == 0:
        days = range(day.toordinal(), to_datetime(end - 1, zone).toordinal() + interval // DAY + 1, interval // DAY)
        midnights = np.array([start_of_day(date.fromordinal(day), zone) for day in days], np.int64)
        yield from (midnights[first : first + count + 1] for first in range(0, len(midnights) - 1, count))
        return
    origin = start_of_day(day, zone)
    while start < end:
        edges = origin + grid(start - origin, min(end, start + count * interval) - origin, interval)
        yield edges
        start = int(edges[-1])


def interval_table(
    history: History, tags: list[str], start: int | None, end: int | None, interval: int, *, quality: bool = False
) -> Table:
    """A row for each interval that touches the period, stamped with its end. Whole days are the site's days."""
    suffixes = ["", ":min", ":max", ":coverage", *([":uncertain"] if quality else [])]

    def pieces() -> Iterator[Piece]:
        first, last = history.extent() or (0, 0)
        first, last = first if start is None else max(first, start), last if end is None else min(last, end)
        worded = [infos[tag].text for tag in tags]
        count = max(1, _INTERVALS_AT_ONCE // max(len(tags), 1))
        for edges in _edges(first, last, interval, history.zone(), count) if first < last else ():
            found = history.aggregate_between(tags, edges)
            matrices = [found.mean, found.minimum, found.maximum, found.coverage, found.uncertain]
            for matrix in matrices[:3]:
                matrix[:, worded] = np.nan
            yield Piece(found.ends, np.stack(matrices[: len(suffixes)], axis=2).reshape(len(found), -1))

    infos, shares = history.tags(), suffixes[3:]
    units = {tag + suffix: FRACTION if suffix in shares else infos[tag].unit for tag in tags for suffix in suffixes}
    return Table(list(units), pieces(), units=units)


def csv_text(table: Table) -> Iterator[str]:
    """The header, then many lines at a time."""
    yield csv_line(table.header())
    words, units = np.array(quality_words(), object), list(_STAMP_UNITS)
    step = max(1, _CELLS_PRINTED_AT_ONCE // max(len(table.columns), 1))
    for times, values, quality in table.pieces:
        # Stamps of one width are what spreadsheets and pandas parse, so the fraction only ever grows.
        while (times % _STAMP_UNITS[units[0]]).any():
            del units[0]
        for first in range(0, len(times), step):
            rows = slice(first, first + step)
            stamps = times[rows].astype("datetime64[ns]").astype(f"datetime64[{units[0]}]").astype(str).tolist()
            lines = number_lines(values[rows])
            if quality is not None:
                lines = [
                    ",".join(map(",".join, zip(line.split(","), names, strict=False)))
                    for line, names in zip(lines, words[quality[rows]].tolist(), strict=True)
                ]
            if table.texts:
                lines = [_with_texts(table, line, row) for line, row in zip(lines, values[rows].tolist(), strict=True)]
            separator = "," if table.columns else ""
            yield "".join(f"{stamp}+00:00{separator}{line}\n" for stamp, line in zip(stamps, lines, strict=True))


def _with_texts(table: Table, line: str, values: list[float]) -> str:
    cells = line.split(",")
    for column, texts in table.texts.items():
        text = texts.get(values[column])
        cells[column * (1 + table.with_quality)] = csv_line([text]).rstrip("\r\n") if text else ""
    return ",".join(cells)


def write_parquet(table: Table, path: Path) -> None:
    """Values keep every bit; a missing one is null. Each column has its unit in its metadata."""
    stamp, words = pa.timestamp("ns", "UTC"), pa.array(quality_words())
    types = [stamp, *([pa.float64(), pa.string()] if table.with_quality else [pa.float64()]) * len(table.columns)]
    for index in table.texts:
        types[1 + index * (1 + table.with_quality)] = pa.string()
    fields = [
        pa.field(name, kind, metadata={"unit": table.units[name]} if name in table.units else None)
        for name, kind in zip(table.header(), types, strict=True)
    ]
    # pandas reads this key into `attrs`.
    schema = pa.schema(fields, {"PANDAS_ATTRS": json.dumps({"units": dict(table.units)})})
    with parquet.ParquetWriter(path, schema, compression="zstd") as file:
        for times, values, quality in table.pieces:
            arrays = [pa.array(times, stamp)]
            for index, column in enumerate(values.T):
                if index in table.texts:
                    arrays.append(pa.array(map(table.texts[index].get, column.tolist()), pa.string()))
                else:
                    arrays.append(pa.array(column, mask=np.isnan(column)))
                if quality is not None:
                    arrays.append(words.take(quality[:, index]))
            file.write_table(pa.Table.from_arrays(arrays, schema=schema))
