"""A small file, read whole: a point list or a table of properties."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median_low

import numpy as np

from daq.core.arrays import Floats
from daq.core.errors import FileMistakes, Mistake
from daq.core.units import stated_unit
from daq.tables import dialect
from daq.tables.dialect import SplitLine
from daq.tables.names import Header, extent, filled
from daq.tables.numbers import Mark, is_blank, is_number, needs_mark, parse_number, shown_mark, two_readings_message
from daq.tables.problems import refusal, shown
from daq.tables.streams import Origin, read_chunks

MAX_TABLE_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Table(Header):
    """Rows of text under column names. Every error is a `FileMistakes` that names the file and the line.

    A column is given by its name, or by its number counted from 1.
    """

    rows: tuple[SplitLine, ...]
    separator: str

    @property
    def units(self) -> tuple[str, ...]:
        """The cells of a row of units under the names, without brackets; empty texts if there is none."""
        return tuple(map(_without_brackets, self.heads[1] if self.heads[1:] else ("",) * self.width))

    def texts(self, column: str | int) -> list[str]:
        index = self.index(column)
        return [row.cells[index] for row in self.rows]

    def numbers(self, column: str | int) -> Floats:
        """A number for each row, NaN where the cell is empty. Any other text is an error."""
        index = self.index(column)
        mark = shown_mark(self.texts(column)) or self._mark
        numbers, mistakes = [], []
        for row in self.rows:
            cell = row.cells[index]
            number = parse_number(cell, mark or ".")
            if mark is None and needs_mark(cell, self.separator):
                fix = "write it without a thousands separator, or with one more decimal place"
                raise refusal(self.file, row.line, f"{two_readings_message(cell)}; {fix}")
            if number is None or not (is_number(cell) or is_blank(cell)):
                message = f"expected a number in {self.label(index)}, found {shown(cell)}"
                mistakes.append(Mistake(self.file, row.line, message))
            numbers.append(math.nan if number is None else number)
        if mistakes:
            raise FileMistakes(mistakes[:20])
        return np.array(numbers, np.float64)

    @cached_property
    def _mark(self) -> Mark | None:
        return shown_mark(cell for row in self.rows for cell in row.cells)


def read_table(content: bytes, file: str) -> Table:
    """CSV in any spelling, or a spreadsheet. Titles, comments, empty rows and a row of units are not among the rows."""
    lines = _lines(content, file)
    separator = dialect.find_separator(lines)
    rows = [row for row in dialect.rows(lines, separator, strict=file) if filled(row.cells)]
    body = [row for row in rows if not dialect.is_comment_row(row)]
    if not body:
        raise refusal(file, 0, "the file is empty")
    usual = median_low(extent(row.cells) for row in body[len(body) // 2 :])
    first = _first_wide_row(body, usual)
    named = not _is_data(body[first])
    heads, body = ([body[first]], body[first + 1 :]) if named else ([], body[first:])
    if not named and (above := [row for row in rows if row.line == body[0].line - 1 and extent(row.cells) == usual]):
        heads = [dialect.uncommented(above[0])]
    width = max(extent(row.cells) for row in heads + body)
    heads, body = ([SplitLine(r.line, (r.cells + ("",) * width)[:width]) for r in part] for part in (heads, body))
    if heads:
        body = [row for row in body if row.cells != heads[0].cells and set("".join(row.cells)) - set("-=_:+ ")]
        _refuse_overflow(heads[0], body, separator, file)
        if len(body) > 1 and _is_unit_row(body[0], body[1]):
            heads.append(body.pop(0))
    return Table(file, heads[0].line if heads else 0, tuple(row.cells for row in heads), width, tuple(body), separator)


def _lines(content: bytes, file: str) -> list[str]:
    lines, size = [], 0
    for chunk in read_chunks(Origin(file, content), 2**20):
        if chunk.ending == "damaged":
            raise refusal(file, 0, "the compressed file is damaged")
        if (size := size + len(chunk.text)) > MAX_TABLE_BYTES:
            raise refusal(file, 0, f"the table is larger than the limit of {MAX_TABLE_BYTES >> 20} MiB")
        lines += [line.rstrip("\x1a\0") for line in chunk.lines()]
    if any("\0" in line for line in lines):
        raise refusal(file, 0, "not a text file or a spreadsheet; save it as CSV or xlsx")
    return lines


def _is_data(row: SplitLine) -> bool:
    return 2 * sum(map(is_number, row.cells)) > filled(row.cells)


def _first_wide_row(rows: Sequence[SplitLine], usual: int) -> int:
    """Where the table starts, below any titles."""
    usually_filled = median_low(filled(row.cells) for row in rows[len(rows) // 2 :])

    def is_wide(row: SplitLine) -> bool:
        return filled(row.cells) > 0.6 * usually_filled and not row.cells[0].endswith(":")

    for index, row in enumerate(rows[:-1]):
        below = rows[index + 1]
        names_below = is_wide(below) and not any(map(is_number, below.cells)) and filled(below.cells) >= usual
        units_below = index + 2 < len(rows) and _is_unit_row(below, rows[index + 2])
        is_title = below.line > row.line + 1 or _is_data(row) or extent(row.cells) < usual
        if is_wide(row) and not (is_title and names_below and not units_below):
            return index
    return len(rows) - 1 if is_wide(rows[-1]) else 0


def _refuse_overflow(head: SplitLine, rows: Sequence[SplitLine], separator: str, file: str) -> None:
    """A decimal comma in a comma-separated file shifts every cell after it."""
    named = len(head.cells) if separator != "," and not dialect.is_spaced(separator) else extent(head.cells)
    for row in rows:
        if extent(row.cells) > named:
            message = f"{extent(row.cells)} cells under {named} column names; put quotes around a cell that holds"
            raise refusal(file, row.line, f"{message} a {'comma' if separator == ',' else 'space'}")


def _is_unit_row(row: SplitLine, below: SplitLine) -> bool:
    over_numbers = [cell for cell, under in zip(row.cells, below.cells, strict=False) if cell and is_number(under)]
    units = sum(map(_is_unit, over_numbers))
    return not any(map(is_number, row.cells)) and units > 0 and 2 * units >= len(over_numbers)


def _is_unit(cell: str) -> bool:
    return _without_brackets(cell) != cell or bool(stated_unit(cell)) or cell.lower() in ("-", "unit", "units")


def _without_brackets(cell: str) -> str:
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell
