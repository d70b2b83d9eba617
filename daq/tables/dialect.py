"""How the lines of a file split into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from daq.tables.numbers import is_number
from daq.tables.problems import refusal

SPACES = " "
"""Any run of spaces or tabs."""
WIDE_SPACES = "  "
"""Two spaces or more, where cells hold single ones."""
SPACES_AROUND_STAMP = " T"
"""Any run of spaces, except between a date and its time of day."""

SEPARATOR_LINE = re.compile(r"\"?sep=(.)\"?[,;\t ]*", re.IGNORECASE)
_QUOTED = r'"((?:[^"]|"")*)"(?!\S)'
_STAMP = r"\d+[-./]\w+[-./]\d+ +\d+:\d[\d:.,]*(?: [AaPp][Mm]\b)?\S*"
_SPACED_CELL = {
    SPACES: re.compile(rf"{_QUOTED}|([^ \t]+)"),
    SPACES_AROUND_STAMP: re.compile(rf"{_QUOTED}|({_STAMP}|[^ \t]+)"),
    WIDE_SPACES: re.compile(rf"{_QUOTED}|([^ \t]+(?: [^ \t]+)*)"),
}
_SPREADSHEET_ERROR = re.compile(r'#(N/[AD]|NV|[¡¿]?[A-Z][A-Z/0]+[!?]|#{3,})"?($|[,;\t|])')
_TRUSTED = "\t;|"
"""Unlike commas and spaces, these are no part of any number or date."""
_MAX_LINES_IN_CELL = 50


@dataclass(frozen=True, slots=True)
class SplitLine:
    line: int
    cells: tuple[str, ...]
    """The cells' texts, without quotes and outer spaces."""
    height: int = 1
    """How many lines it takes."""


def is_spaced(separator: str) -> bool:
    return separator in _SPACED_CELL


def split(line: str, separator: str) -> list[str]:
    """One line's cells, without quotes and outer spaces."""
    if is_spaced(separator):
        return [bare or quoted.replace('""', '"') for quoted, bare in _SPACED_CELL[separator].findall(line)]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    return [cell.strip() for cell in cells]


def rows(
    lines: Sequence[str], separator: str, first_line: int = 1, *, strict: str | None = None
) -> Iterator[SplitLine]:
    """A quoted cell may hold line breaks. With the file's name as `strict`, an unclosed quote is an error."""
    start = 1 if lines and first_line == 1 and SEPARATOR_LINE.fullmatch(lines[0]) else 0
    while start < len(lines):
        line, used = lines[start], 1
        cells = split(line, separator)
        if line.count('"') % 2 and not is_spaced(separator) and not is_comment(line):
            following = (text + "\n" for text in lines[start : start + _MAX_LINES_IN_CELL])
            reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                cells, used = [cell.strip() for cell in next(reader)], reader.line_num
            except csv.Error:
                if strict is not None:
                    raise refusal(strict, first_line + start, "a quotation mark is opened and not closed") from None
        if is_spaced(separator) and cells[:1] == ["#"]:
            cells[:2] = ["".join(cells[:2])]
        yield SplitLine(first_line + start, tuple(cells) or ("",), used)
        start += used


def is_comment_row(row: SplitLine) -> bool:
    """A lone # before other cells is the name of a column of row numbers."""
    return is_comment(row.cells[0]) and not (row.cells[0] == "#" and sum(map(bool, row.cells)) > 2)


def uncommented(row: SplitLine) -> SplitLine:
    return SplitLine(row.line, (row.cells[0].lstrip("#/ "), *row.cells[1:]))


def is_comment(line: str) -> bool:
    return line.lstrip('" ').startswith(("#", "//", "```")) and not _SPREADSHEET_ERROR.match(line.lstrip('" '))


def find_separator(lines: Sequence[str]) -> str:
    """The separator of a file that starts with these lines."""
    if lines and (declared := SEPARATOR_LINE.fullmatch(lines[0])):
        return declared[1]
    lines = [line for line in lines if line.strip() and not is_comment(line)][:400]
    body = lines[len(lines) // 2 :][-40:]
    found = [mark for mark in _TRUSTED + "," if 2 * sum(len(split(line, mark)) > 1 for line in body) >= len(body)]
    if "," in found and len(found) > 1 and _commas_separate(lines, body, found[0]):
        return ","
    if found and (found[0] != "," or not _commas_are_decimal(body)):
        return found[0]
    if any(is_number(cell) for line in body for cell in split(line, SPACES)[1:]):
        return max(_SPACED_CELL, key=lambda mark: _regular_lines(lines, mark))
    return max("," + _TRUSTED, key=lambda mark: sum(len(split(line, mark)) > 1 for line in lines))


def _regular_lines(lines: Sequence[str], separator: str) -> int:
    """How many lines have the usual number of cells."""
    widths = Counter(len(split(line, separator)) for line in lines)
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    return count if width > 1 else 0


def _commas_separate(lines: Sequence[str], body: Sequence[str], rival: str) -> bool:
    """Whether the rival only occurs within texts, as the semicolon of an OPC UA node does."""
    between_numbers = re.compile(rf'[\d"] *{re.escape(rival)}+ *[-+"]?\d')
    if 2 * sum(bool(between_numbers.search(line)) for line in body) >= len(body):
        return False
    return _regular_lines(lines, ",") > _regular_lines(lines, rival)


def _commas_are_decimal(body: Sequence[str]) -> bool:
    rows = (row for line in body if len(row := split(line, SPACES)) > 1)
    return 2 * sum(all(is_number(cell) and cell[-1] != "," for cell in row if "," in cell) for row in rows) > len(body)
