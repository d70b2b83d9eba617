"""Turns a chunk of lines into records. A chunk is read at once, and line by line only if it holds trouble."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from daq.core.arrays import Bools, Floats, Ints, Qualities
from daq.core.errors import Mistake
from daq.core.quality import BAD, GOOD, UNCERTAIN, Reason, bad, is_bad
from daq.core.units import contradicts
from daq.tables import dialect
from daq.tables.arrow import to_numpy
from daq.tables.cells import read_columns, read_plain, to_numbers
from daq.tables.dialect import SplitLine
from daq.tables.file_plan import FilePlan, outline
from daq.tables.names import Header, extent, filled, folded
from daq.tables.problems import Skipped, refusal, shown
from daq.tables.records import Records
from daq.tables.stamps import Stamps
from daq.tables.streams import Chunk
from daq.tables.timing import stated_zone

_LEVELS = {"good|ok": GOOD, "uncertain|doubtful|questionable": UNCERTAIN, "bad|invalid|error|fault|fail": BAD}
_SOUND = re.compile(r"valid|raw|interpolated|calculated|substituted|manual|(19[2-9]|2[01]\d)(\.0+)?")
"""How a historian came by a reading, and the good codes of OPC Classic."""
_UNIT_SEPARATOR = "\x1f"
_EVENT = "Logged"
"""How a HOBO logger notes a button or a connection, in a row of its own between the readings."""
_MOST_SURPLUS = 1000
"""Arrow needs far too much memory for more empty columns after the last name."""
_WIDE = 24
"""From so many columns of numbers on, `read_plain` is the quicker."""
_MATRIX = -1
"""Among a chunk's columns, the key of all its numbers if they were read together."""


class Parser:
    """Reads the chunks of one file, in their order."""

    def __init__(self, plan: FilePlan, skipped: Skipped) -> None:
        self._plan, self._layout, self._skipped = plan, plan.layout, skipped
        self._needed = list(dict.fromkeys(plan.texts + plan.values))
        self._width = plan.layout.header.width
        self._fewest = min(plan.layout.fields, self._width)
        self._moved: dict[int, int | None] | None = None
        """Where the columns are since a new header in the middle of the file."""
        self._recent = b""
        self._headers = {row[: extent(row)] for row in plan.layout.header.heads}
        self._levels: dict[str, int | None] = {}
        self.tags_seen: set[str] = set()
        for message in _contradictions(plan):
            skipped(Mistake(plan.layout.file, plan.layout.header.line, message, remark=True))

    def parse(self, chunks: Iterable[Chunk]) -> Iterator[Records]:
        for chunk in chunks:
            if (found := self.columns(chunk)) and len(records := self._records(*found)):
                yield records

    def columns(self, chunk: Chunk) -> tuple[Ints, dict[int, Any], Stamps] | None:
        """The line numbers, the needed columns and the times of a chunk's well-formed records."""
        chunk = chunk.from_line(self._layout.first_line)
        if chunk.ending == "damaged":
            self._skip(chunk.line, "the compressed file is damaged or cut off from here on")
        if chunk.ending == "open" and chunk.count and self._is_cut(chunk):
            self._skip(chunk.line, "the last line is cut off")
            return None
        if not chunk.count:
            return None
        self._recent = chunk.text
        if (columns := self._at_once(chunk)) is not None and (stamps := self._stamps(columns)).valid.all():
            return np.arange(chunk.line, chunk.line + chunk.count), columns, stamps
        return self._by_line(chunk)

    def may_hold_header(self, chunk: Chunk) -> bool:
        """Whether later chunks may depend on this one."""
        name = self._layout.header.names[self._plan.stamps.columns[0]]
        return bool(name) and name.encode() in chunk.text

    def _skip(self, line: int, message: str) -> None:
        self._skipped(Mistake(self._layout.file, int(line), message))

    def _stamps(self, columns: Mapping[int, Any]) -> Stamps:
        return self._plan.stamps.read([columns[column] for column in self._plan.stamps.columns])

    def _at_once(self, chunk: Chunk) -> dict[int, Any] | None:
        fields, separator = self._layout.fields, self._layout.separator
        # One letter is found many times faster than a word.
        has_event = ord(_EVENT[0]) in chunk.text and _EVENT.encode() in chunk.text
        odd = b"\0" in chunk.text or has_event or fields - self._width > _MOST_SURPLUS
        if odd or self._moved or dialect.is_spaced(separator) or max(self._needed) >= fields:
            return None
        plan, surplus = self._plan, range(self._width, fields)
        if len(plan.values) >= _WIDE and (mark := plan.only_mark):
            found = read_plain(chunk.text, fields, plan.values, [*plan.texts, *surplus], separator, mark)
            if found and not any(any(found[1][column].to_pylist()) for column in surplus):
                return {**found[1], _MATRIX: found[0]}
        places = {column: column for column in self._needed}
        return self._read(chunk.text, chunk.count, fields, separator, places, surplus)

    def _read(
        self, text: bytes, count: int, fields: int, separator: str, places: Mapping[int, int], empty: Iterable[int] = ()
    ) -> dict[int, Any] | None:
        plan, quoted = self._plan, separator != _UNIT_SEPARATOR
        as_texts = dict.fromkeys(places.values(), "string") | dict.fromkeys(empty, "null")
        found = None
        if plan.only_mark:
            as_numbers = as_texts | {places[column]: "float64" for column in plan.values if column not in plan.texts}
            found = read_columns(text, count, fields, as_numbers, separator, plan.only_mark, quoted)
        found = found or read_columns(text, count, fields, as_texts, separator, ".", quoted)
        return found and {column: found[place] for column, place in places.items()}

    def _by_line(self, chunk: Chunk) -> tuple[Ints, dict[int, Any], Stamps] | None:
        lines, texts = [], []
        source = [line.strip("\0\x1a").replace(_UNIT_SEPARATOR, "?") for line in chunk.lines()]
        for row in dialect.rows(source, self._layout.separator, chunk.line):
            if not any(row.cells) or dialect.is_comment_row(row) or self._is_header(row):
                continue
            count = len(row.cells) if len(row.cells) < self._fewest else max(extent(row.cells), self._fewest)
            if count < self._fewest or (count > self._width and not self._plan.options.extra_cells):
                fix = "; if the logger only appends them, set extra_cells: true" * (count > self._width)
                self._skip(row.line, f"{count} cell{'s' * (count > 1)} where {self._width} are expected{fix}")
                continue
            cells = row.cells + ("",) * (self._width + 1 - len(row.cells))
            if _EVENT in cells and not self._moved and not any(cells[column] for column in self._plan.values):
                continue
            places = self._needed if self._moved is None else (self._moved[column] for column in self._needed)
            lines.append(row.line)
            texts.append(_UNIT_SEPARATOR.join(["" if place is None else cells[place] for place in places]))
        if not lines:
            return None
        # The cell in front keeps a line of empty cells from being no line.
        text = "".join(_UNIT_SEPARATOR + line.replace("\n", " ") + "\n" for line in texts).encode()
        order = {column: place for place, column in enumerate(self._needed, 1)}
        columns = self._read(text, len(lines), len(order) + 1, _UNIT_SEPARATOR, order)
        assert columns is not None
        return np.array(lines, np.int64), columns, self._stamps(columns)

    def _is_header(self, row: SplitLine) -> bool:
        """A logger that restarts writes its header again, perhaps with other columns."""
        header = self._layout.header
        time_name = header.names[self._plan.stamps.columns[0]]
        if not time_name or time_name not in row.cells or filled(row.cells) < 2:
            return row.cells[0] == "TOA5" or row.cells[: extent(row.cells)] in self._headers
        same = row.cells[: extent(row.cells)] == header.names[: extent(header.names)]
        new = Header(header.file, row.line, (row.cells,), extent(row.cells))
        self._width = header.width if same else new.width
        self._fewest = min(self._layout.fields, self._width) if same else new.width
        self._moved = None if same else {column: _moved(column, header, new) for column in self._needed}
        for column, place in (self._moved or {}).items():
            if place is None:
                self._skip(row.line, f"a new header has no {header.label(column)}, so it has no data from here")
        return True

    def _is_cut(self, chunk: Chunk) -> bool:
        """Without its line end, a last cell may be whole or not. The lines above tell, if they all look alike."""
        separator = self._layout.separator
        above = self._recent.rsplit(b"\n", 21)[-21:-1]
        last, *others = (dialect.split(line.decode(), separator) for line in (chunk.text[:-1], *above))
        others = [cells for cells in others if len(cells) == len(last) and re.search(r"\d$", cells[-1])]
        if len(last) - 1 not in self._needed or len(others) < max(len(above) - 1, 3):
            return False
        places = {_decimal_places(cells[-1]) for cells in others}
        unfinished = last[-1] in ("", "-") or re.fullmatch(r"-?\d+[.,]", last[-1])
        shorter = len(places) == 1 and re.fullmatch(r"[-\d.,]+", last[-1]) and _decimal_places(last[-1]) < min(places)
        # A writer that drops trailing zeros shortens whole numbers too, but it never ends a fraction in 0.
        fixed = any(cells[-1].endswith("0") for cells in others) or len(others) >= 20
        return bool(unfinished or (shorter and fixed))

    def _records(self, lines: Ints, columns: Mapping[int, Any], stamps: Stamps) -> Records:
        plan = self._plan
        keys = self._keys(columns, lines)
        keep = stamps.valid & stamps.exists & (keys >= 0)
        for row in np.flatnonzero(~(stamps.valid & stamps.exists)).tolist():
            text = shown(" ".join(columns[column][row].as_py() for column in plan.stamps.columns).strip())
            skipped = f"does not exist in {plan.stamps.zone}; if the logger keeps standard time, give its offset"
            self._skip(lines[row], f"{text} {skipped if stamps.valid[row] else 'is not a date and time'}")
        values, damage = self._numbers(columns, len(lines))
        quality = _quality(values, plan.options.markers)
        reported = ~keep
        for place, damaged in damage.items():
            quality[damaged, place] = bad(Reason.DAMAGED)
            column = plan.values[place]
            for row in np.flatnonzero(damaged & ~reported).tolist():
                cell, label = shown(columns[column][row].as_py()), self._layout.header.label(column)
                self._skip(lines[row], f"{cell} in {label} is not a number; the rest of the record is kept")
            reported |= damaged
        if plan.status is not None:
            status = self._status(columns[plan.status], lines, keep & ~is_bad(quality).all(axis=1))
            quality = np.where(is_bad(quality), quality, status[:, None])
        records = Records(lines, stamps.times, stamps.repeat, values, quality, keys)
        return records if keep.all() else records[keep]

    def _status(self, cells: Any, lines: Ints, used: Bools) -> Qualities:
        coded, codes, layout = cells.dictionary_encode(), self._plan.codes, self._layout
        words, which = [word.strip().lower() for word in coded.dictionary.to_pylist()], to_numpy(coded.indices)
        for index in np.flatnonzero(np.bincount(which[used])).tolist():
            if (word := words[index]) in self._levels or not word:
                continue
            otherwise = BAD if codes else GOOD if _SOUND.fullmatch(word) else None
            said = next((level for start, level in _LEVELS.items() if re.match(start, word)), otherwise)
            self._levels[word] = (codes or {}).get(word, said)
            if not (unknown := [each for each, level in self._levels.items() if level is None]):
                continue
            name, line = layout.header.names[self._plan.status or 0], int(lines[np.argmax(used & (which == index))])
            fix = f"say what they mean, as in quality: {{column: {name}, good: [192], uncertain: [64]}}"
            # One code tells no reading from another, and a mere status may be a mode such as Auto.
            if len(self._levels) > 1 and "status" not in name.lower():
                seen = " and ".join(map(shown, sorted(self._levels)[:3]))
                raise refusal(layout.file, line, f"{shown(name)} holds codes such as {seen}; {fix}")
            if unknown == [word]:
                doubt = f"{shown(name)} holds codes such as {shown(word)}, which count as good; if they are not, {fix}"
                self._skipped(Mistake(layout.file, line, doubt, remark=True))
        levels = np.array([self._levels.get(word) or GOOD for word in words], np.uint8)[which]
        return np.where(levels, levels | Reason.DEVICE_FAULT << 1, GOOD).astype(np.uint8)

    def _numbers(self, columns: Mapping[int, Any], count: int) -> tuple[Floats, dict[int, Bools]]:
        """The matrix of values; and for each of its columns that holds other text, where."""
        if _MATRIX in columns:
            return columns[_MATRIX], {}
        plan, damage = self._plan, {}
        values = np.empty((len(plan.values), count))
        for place, column in enumerate(plan.values):
            mark = plan.marks.get(column, plan.mark)
            values[place], damaged = to_numbers(columns[column], mark, plan.units.get(column))
            if damaged is not None:
                damage[place] = damaged
        return values.T, damage

    def _keys(self, columns: Mapping[int, Any], lines: Ints) -> Ints:
        if (long := self._plan.long) is None:
            return np.zeros(len(lines), np.int64)
        coded = columns[long.tag].dictionary_encode()
        names, indices = list(map(long.as_wanted, coded.dictionary.to_pylist())), to_numpy(coded.indices)
        for index, name in enumerate(names):
            # It may be a slip or another sensor, so it is neither taken nor passed over in silence.
            if name not in self.tags_seen and (like := long.by_outline.get(outline(name))) and name not in long.keys:
                message = f"the tag {shown(name)} is not spelt as {shown(like)}; every record with it is left out"
                self._skip(lines[np.argmax(indices == index)], message)
        self.tags_seen.update(names[: max(100_000 - len(self.tags_seen), 0)])
        keys: Ints = np.array([long.keys.get(name, -1) for name in names], np.int64)[indices]
        return keys


def time_cells(plan: FilePlan, chunks: Iterable[Chunk]) -> Iterator[list[Any]]:
    """Only the time columns, chunk by chunk."""
    parser = Parser(FilePlan(plan.layout, replace(plan.stamps, order="dmy"), (), options=plan.options), lambda _: None)
    for chunk in chunks:
        if found := parser.columns(chunk):
            yield [found[1][column] for column in plan.stamps.columns]


def _moved(column: int, old: Header, new: Header) -> int | None:
    found = [index for index, name in enumerate(new.names) if name and folded(name) == folded(old.names[column])]
    return found[0] if len(found) == 1 else None


def _decimal_places(cell: str) -> int:
    found = re.search(r"[.,](\d*)$", cell)
    return len(found[1]) if found else 0


def _quality(values: Floats, markers: Sequence[float]) -> Qualities:
    quality = np.zeros_like(values, np.uint8)
    if (absent := ~np.isfinite(values)).any():
        values[absent], quality[absent] = np.nan, bad(Reason.NO_DATA)
    if markers and (low := values <= max(markers)).any():
        quality[low] = np.where(np.isin(values[low], markers), bad(Reason.SENTINEL), 0)
    return quality


def _contradictions(plan: FilePlan) -> Iterator[str]:
    """The plant file decides, since a heading may be wrong; but not in silence."""
    header, zone = plan.layout.header, plan.stamps.zone
    for column, unit in plan.units.items():
        if (stated := header.unit(column)) and contradicts(stated, unit):
            yield f"{header.label(column)} is in {stated} by its heading, but is read as {unit}, the point's unit"
    found = stated_zone(plan.layout, plan.stamps.columns)
    if found and found.utcoffset(None) not in {datetime(2024, month, 1, tzinfo=zone).utcoffset() for month in (1, 7)}:
        yield f"the file says that its times are in {found}, but they are read in {zone}, as time.timezone says"
