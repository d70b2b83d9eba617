"""What the start of a time-series file shows: its separator, its header and where its records begin."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import pairwise

from daq.tables import dialect, patterns
from daq.tables.dialect import SplitLine
from daq.tables.names import Header, extent, filled, folded
from daq.tables.numbers import is_blank, is_number
from daq.tables.problems import refusal
from daq.tables.streams import Origin, read_chunks

SAMPLE_LINES = 200
_MAX_TITLE_LINES = 5000
_SAMPLE_BYTES = 2**16
_STAMP_PART = re.compile(rf"(?!\D*[-+]\d[\d:]*\D*$)(?:(?:{patterns.DATE})(?:\b.*|T.*)|.*\d:\d\d.*|\d{{8}}[T _-]\d.*)")


@dataclass(frozen=True)
class Layout:
    origin: Origin
    separator: str
    header: Header
    sample: tuple[SplitLine, ...]
    """The first records; none if the file has only a header so far."""
    fields: int
    """The usual number of cells in a record, with any that a trailing separator adds."""
    first_line: int
    unusable_names: str = ""
    """Why the header's names cannot be matched with the cells, if so."""
    titles: tuple[tuple[str, ...], ...] = ()

    @property
    def file(self) -> str:
        return self.origin.name

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.sample if column < len(row.cells)]

    def stated(self, key: str) -> str:
        """What the titles say beside a key, or under it in a row of keys."""
        pairs = [row[:2] for row in self.titles if filled(row) == 2 == extent(row)]
        pairs += [pair for rows in pairwise(self.titles) if filled(rows[0]) > 2 for pair in zip(*rows, strict=False)]
        return {folded(pair[0]).strip("#: "): pair[1] for pair in pairs}.get(key, "")

    def index(self, column: str | int) -> int:
        if self.unusable_names and self.header.find(column) is None:
            raise refusal(self.file, self.first_line, self.unusable_names)
        return self.header.index(column)


def looks_like_stamp(cell: str) -> bool:
    return len(cell) < 80 and bool(_STAMP_PART.fullmatch(cell.strip("'")))


def read_layout(origin: Origin, separator: str | None = None) -> Layout:
    lines = _first_lines(origin)
    if 4 * sum(bool(re.search("[\0-\x08]", line)) for line in lines) > len(lines):
        raise refusal(origin.name, 0, "not a text file or a spreadsheet; save it as CSV or xlsx")
    separator = separator or dialect.find_separator(lines)
    every = [row for row in dialect.rows(lines, separator) if filled(row.cells)]
    # LabVIEW's titles look like records.
    rows = _until_new_header(every[next((at for at, row in enumerate(every) if row.cells[0] == "X_Value"), 0) :])
    plain = [row for row in rows if not dialect.is_comment_row(row)]
    records = [row for row in plain if _is_record(row)]
    if not records:
        return Layout(origin, separator, _header(origin, plain[:1], len(plain[0].cells) if plain else 0), (), 0, 0)
    later = records[len(records) // 3 :]
    late, overall = (Counter(len(row.cells) for row in part) for part in (later, records))
    fields = max(late, key=lambda count: (late[count], overall[count], count))
    usual = [row for row in later if len(row.cells) == fields]
    start = _first_record(plain, usual)
    heads = _header_rows([row for row in rows if row.line < start.line], usual)
    sample = tuple(row for row in records if row.line >= start.line)
    used = sorted(extent(row.cells) for row in usual)[len(usual) * 9 // 10 - 1]
    heads, trouble = _aligned(heads, usual[0], used, separator)
    width = max(used, extent(heads[0].cells)) if heads else fields - (used == fields - 1)
    first_line = max(row.line + row.height for row in heads) if heads else start.line
    titles = tuple(row.cells for row in every if row.line < (heads or [start])[0].line)
    return Layout(origin, separator, _header(origin, heads, width), sample, fields, first_line, trouble, titles)


def with_first_record_as_header(layout: Layout) -> Layout:
    """The layout for a header that holds only numbers, such as element codes."""
    header = _header(layout.origin, layout.sample[:1], layout.header.width)
    return replace(layout, header=header, sample=layout.sample[1:], first_line=header.line + 1)


def _header(origin: Origin, heads: Sequence[SplitLine], width: int) -> Header:
    return Header(origin.name, heads[0].line if heads else 0, tuple(row.cells for row in heads), width)


def _first_lines(origin: Origin) -> list[str]:
    """Any titles and comments, and enough lines after them."""
    lines: list[str] = []
    wanted, size = SAMPLE_LINES, 0
    with closing(read_chunks(origin, _SAMPLE_BYTES)) as chunks:
        for chunk in chunks:
            if chunk.ending == "damaged" and not lines:
                raise refusal(origin.name, 0, "the compressed file is damaged")
            for line in chunk.lines():
                lines.append(line.strip("\0"))
                size += len(line)
                wanted -= line.lstrip("\"' \t,;")[:1].isdigit() or len(lines) > SAMPLE_LINES * 2
                if wanted <= 0 or len(lines) > _MAX_TITLE_LINES or (size > 2 * _SAMPLE_BYTES and len(lines) > 30):
                    return lines
    return lines


def _until_new_header(rows: list[SplitLine]) -> list[SplitLine]:
    """What follows a logger's restart may have other columns."""
    names: set[str] = set()
    above: set[str] = set()
    for index, row in enumerate(rows):
        if _is_record(row):
            names = above if names or any(map(looks_like_stamp, row.cells[:24])) else names
        elif len(names.intersection(filter(None, row.cells))) > 1:
            return rows[:index]
        elif not names and not dialect.is_comment_row(row):
            above = above.union(row.cells)
    return rows


def _kinds(row: SplitLine) -> list[str]:
    """What kind of text stands in each of the first cells: number, stamp, text, or nothing."""
    return [
        "" if is_blank(cell) else "number" if is_number(cell) else "stamp" if looks_like_stamp(cell) else "text"
        for cell in row.cells[:24]
    ]


def _is_record(row: SplitLine) -> bool:
    return any(is_number(cell) or looks_like_stamp(cell) for cell in row.cells[:24])


def _first_record(rows: Sequence[SplitLine], usual: Sequence[SplitLine]) -> SplitLine:
    """The first row that is built like the later ones. A title may hold a date or numbers too."""
    columns = zip(*map(_kinds, usual[:: len(usual) // 20 + 1]), strict=True)
    model = [Counter(filter(None, kinds)).most_common(1)[0][0] if any(kinds) else "" for kinds in columns]
    fields = len(usual[0].cells)

    def fits(row: SplitLine) -> bool:
        kinds = (_kinds(row) + [""] * len(model))[: len(model)]
        pairs = list(zip(kinds, model, strict=True))
        if "stamp" in model:
            return kinds[model.index("stamp")] == "stamp" and 2 * len(row.cells) > fields
        numbers = [kind for kind, wanted in pairs if wanted == "number"]
        return len(row.cells) >= fields - 1 and numbers[:1] == ["number"] and 2 * numbers.count("text") <= len(numbers)

    def is_names(row: SplitLine) -> bool:
        return not _is_record(row) and filled(row.cells) >= max(extent(usual[0].cells) - 1, 2)

    for index, row in enumerate(rows):
        above, below = rows[:index], rows[index + 1 : index + 4]
        if fits(row) and (any(map(is_names, above)) or not any(map(is_names, below))):
            return row
    return usual[0]


def _header_rows(above: Sequence[SplitLine], usual: Sequence[SplitLine]) -> list[SplitLine]:
    """The row of names first, then those of units and the like."""
    if above and above[0].cells[0] in ("TOA5", "TOACI1"):
        return list(above[1:4])
    used = max(extent(row.cells) for row in usual)
    marked = [row for row in above if dialect.is_comment_row(row)]
    plain = [row for row in above if row not in marked and not _is_cut_record(row)]
    for row, below in pairwise(plain.copy()):
        if _is_record(row) and not _is_record(below) and _names_the_time(below) and extent(below.cells) >= used:
            plain = plain[plain.index(below) :]  # Above it is a table that describes the site.
    wide = [row for row in plain if 2 * filled(row.cells) > used - 1 and filled(row.cells) > 1]
    if not wide:
        wide = [row for row in map(dialect.uncommented, marked[-2:]) if extent(row.cells) == used]
    if not wide:
        wide = [row for row in plain[-1:] if extent(row.cells) >= used and not _is_record(row)]
    # Rows that reach as far as the records come before titles that happen to be wide.
    full = [row for row in wide if extent(row.cells) >= used and not row.cells[0].endswith(":")] or wide[-1:]
    heads = [row for row in full if not any(map(looks_like_stamp, row.cells[:24]))] or full
    while len(heads) > 1 and _is_title(heads[0], heads[1]):
        del heads[0]
    while len(heads) > 1 and not _is_note(heads[-1], used):
        del heads[-1]
    notes = [row for row in plain if heads and row.line > heads[-1].line and _is_note(row, used)]
    return sorted(heads[-6:], key=lambda row: not _names_the_time(row)) + notes


def _is_note(row: SplitLine, used: int) -> bool:
    """Whether a row under the names holds units or the like. If not, it is a broken record, to be reported."""
    return len(row.cells) >= used and _kinds(row).count("number") < max(filled(row.cells[:24]) / 2, 1)


def _names_the_time(row: SplitLine) -> bool:
    return any(re.match(r"(?i)(time|date|zeit|datum|year$)", cell) for cell in row.cells)


def _is_cut_record(row: SplitLine) -> bool:
    return looks_like_stamp(row.cells[0]) and "text" not in _kinds(row)


def _is_title(row: SplitLine, below: SplitLine) -> bool:
    apart = below.line > row.line + row.height
    return (apart or _is_record(row)) and not _is_record(below) and filled(below.cells) >= filled(row.cells)


def _aligned(heads: list[SplitLine], record: SplitLine, used: int, separator: str) -> tuple[list[SplitLine], str]:
    """Names must never stand over the wrong cells."""
    if not heads:
        return heads, ""
    names = heads[0].cells
    if len(names) == used - 1 and _kinds(record)[:2] == ["number", "stamp"] and "time" in names[0].lower():
        return [SplitLine(row.line, ("", *row.cells)) for row in heads], ""  # R leaves its row numbers without a name.
    spaced = dialect.is_spaced(separator)
    if (spaced and len(names) != len(record.cells)) or (separator == "," and len(names) < used):
        cause = "a name holds a space" if spaced else "a decimal comma without quotes splits a number"
        counts = f"{used} cells, but line {heads[0].line} has {len(names)} names, as when {cause}"
        return [], f"{counts}; save the file with another separator, or give each column by its number"
    return [row for row in heads if not spaced or len(row.cells) == len(names)], ""
