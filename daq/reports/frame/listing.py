"""Rows that a report gives both as a table and as JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

from daq.core.times import iso
from daq.reports.frame.document import TIME, Column, Table
from daq.reports.frame.kind import Request


class Listing:
    """The same rows as a table and as JSON. It takes each column with its values, by the key that it has in JSON."""

    def __init__(self, request: Request, columns: Mapping[str, tuple[Column, Any]]) -> None:
        self._zone, self._keys = request.zone, list(columns)
        self._columns = [column for column, _ in columns.values()]
        lists = (values.tolist() if hasattr(values, "tolist") else values for _, values in columns.values())
        self._rows = list(zip(*lists, strict=True))

    def table(self, name: str, title: str, without: Sequence[str] = (), **more: Any) -> Table:
        kept = [index for index, key in enumerate(self._keys) if key not in without]
        rows = [[row[index] for index in kept] for row in self._rows]
        return Table(name, title, [self._columns[index] for index in kept], rows, **more)

    def as_json(self) -> list[dict[str, Any]]:
        return [
            {
                key: iso(cell, self._zone) if column.unit == TIME and cell is not None else cell
                for key, column, cell in zip(self._keys, self._columns, row, strict=True)
            }
            for row in self._rows
        ]
