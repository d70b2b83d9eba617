"""Settling from whole files what their first lines leave open: day against month, and 1.234 against 1,234."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from daq.core.errors import InputError
from daq.core.times import DAY
from daq.tables import dialect
from daq.tables.layout import Layout
from daq.tables.numbers import Mark, needs_mark, shown_mark, two_readings_message
from daq.tables.problems import refusal, shown
from daq.tables.stamps import StampReader
from daq.tables.streams import read_chunks
from daq.tables.timing import ORDERS

_CLEAR_LEAD = 10
"""So many records are no slip of a logger."""
_MARK_CELLS = 10_000


@dataclass
class _Reading:
    """What a file's stamps come to under one order."""

    valid: int = 0
    step: int = DAY
    days: dict[int, tuple[int, int]] = field(default_factory=dict)
    """The first and last time of each day."""

    def midnights(self) -> int:
        """How often the records run on through midnight into the next day."""
        pairs = ((last, self.days[day + 1][0]) for day, (_, last) in self.days.items() if day + 1 in self.days)
        return sum(first - last <= 3 * self.step for last, first in pairs) if self.step < DAY else 0


class DateEvidence:
    def __init__(self) -> None:
        self._readings = {order: _Reading() for order in ORDERS}

    def add(self, reader: StampReader, cells: list[Any]) -> None:
        dotted = len(cells[0]) and re.match(r"\d\d?\.\d\d?\.", cells[0][0].as_py())
        for order in ORDERS[:2] if dotted else ORDERS:
            local = replace(reader, order=order).wall_clock(cells)[0]
            times = np.unique(local[local > -100 * 365 * DAY])
            reading = self._readings[order]
            reading.valid += len(times)
            if len(times) > 1:
                reading.step = min(reading.step, int(np.median(np.diff(times))))
            for part in np.split(times, np.flatnonzero(np.diff(times // DAY)) + 1) if len(times) else ():
                first, last = reading.days.get(day := int(part[0] // DAY), (int(part[0]), int(part[-1])))
                reading.days[day] = min(first, int(part[0])), max(last, int(part[-1]))

    def leading(self, lead: int) -> list[str]:
        """The orders that no other beats by so many readable records."""
        most = max(reading.valid for reading in self._readings.values())
        return [order for order, reading in self._readings.items() if reading.valid > max(most - lead, 0)]

    def settled(self, *, complete: bool) -> str | None:
        orders = self.leading(_CLEAR_LEAD)
        if len(orders) > 1 and complete:
            midnights = {order: self._readings[order].midnights() for order in orders}
            orders = [order for order in orders if midnights[order] == max(midnights.values())]
            few = max(reading.valid for reading in self._readings.values()) < _CLEAR_LEAD * 2
            orders = [order for order in orders if order in self.leading(1 if few else 2)]
            if all(self._readings[order].days == self._readings[orders[0]].days for order in orders):
                return orders[0] if orders else None
        return orders[0] if len(orders) == 1 else None

    def is_indifferent(self) -> bool:
        """Whether the orders agree, as on 5 May, so that other files learn nothing from this one."""
        orders = self.leading(1)
        return len(orders) > 1 and self._readings[orders[0]].days == self._readings[orders[1]].days


def date_question(layout: Layout, reader: StampReader) -> InputError:
    row = layout.sample[0]
    text = " ".join(row.cells[column] for column in reader.columns if column < len(row.cells))
    found = re.search(r"\d+([-./ ])\d+[-./ ](\d+)", text)
    mark, year = (found[1], "%Y" if len(found[2]) == 4 else "%y") if found else ("/", "%Y")
    day_first, month_first = (f'"{a}{mark}{b}{mark}{year} %H:%M"' for a, b in (("%d", "%m"), ("%m", "%d")))
    message = (
        f"the date {shown(text)} is ambiguous: nothing in the file shows which is the day and which the month; "
        f"add format: {day_first} or format: {month_first} under time"
    )
    return refusal(layout.file, row.line, message)


def sample_marks(layout: Layout, ignored: Sequence[int]) -> dict[int, Mark]:
    """The decimal mark of each column whose first cells show one."""
    rows = layout.sample[:: len(layout.sample) * layout.fields // _MARK_CELLS + 1]
    columns = enumerate(zip(*(row.cells for row in rows if len(row.cells) == layout.fields), strict=True))
    return {index: mark for index, cells in columns if index not in ignored and (mark := shown_mark(cells))}


def search_mark(layout: Layout, ignored: Sequence[int], wanted: Iterable[int]) -> Mark | InputError | None:
    """The first sign of the mark anywhere in the file; else the error to raise if a wanted cell depends on it."""
    question, wanted = None, list(wanted)
    signs = (b'"',) if layout.separator == "," else (b".", b",")
    for chunk in read_chunks(layout.origin, 2**16):
        if not any(sign in chunk.text for sign in signs):
            continue
        chunk = chunk.from_line(layout.first_line)
        rows = [row for row in dialect.rows(chunk.lines(), layout.separator, chunk.line) if len(row.cells) > 1]
        if mark := shown_mark(cell for row in rows for index, cell in enumerate(row.cells) if index not in ignored):
            return mark
        for row in rows if question is None else ():
            cells = [row.cells[index] for index in wanted if index < len(row.cells)]
            if cell := next((cell for cell in cells if needs_mark(cell, layout.separator)), None):
                fix = 'add decimal: "." or decimal: "," to the source'
                question = refusal(layout.file, row.line, f"{two_readings_message(cell)}; {fix}")
                break
    return question
