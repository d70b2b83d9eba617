"""A property against temperature, from two columns of a table file."""

import math
import re
from typing import NamedTuple

from daq.core.errors import FileMistakes, InputError, Mistake
from daq.core.units import parse_unit
from daq.tables import Table, read_table


class PropertyTable(NamedTuple):
    points: list[tuple[float, float]]
    temperature_unit: str | None = None
    unit: str | None = None
    """The units are those that the file itself states, where it does."""


def read_property_table(content: bytes, file: str, columns: tuple[str, str] | None) -> PropertyTable:
    """Raises `FileMistakes`. Rows without a value are passed over, since a sheet's columns may differ in length."""
    table = read_table(content, file)
    first, second = (_column(table, column) for column in columns) if columns else _two_columns(table)
    if table.index(first) == table.index(second):
        raise FileMistakes([Mistake(file, 0, "the temperature and the value must be different columns")])
    points = []
    for row, t, value in zip(table.rows, table.numbers(first).tolist(), table.numbers(second).tolist(), strict=True):
        if math.isnan(value):
            continue
        if math.isnan(t):
            raise FileMistakes([Mistake(file, row.line, f"the value {value:g} has no temperature")])
        points.append((t, value))
    return PropertyTable(points, _stated_unit(table, first), _stated_unit(table, second))


def _two_columns(table: Table) -> tuple[int, int]:
    """The temperature comes first, unless the headings say otherwise."""
    if len(table.names) < 2:
        raise FileMistakes([Mistake(table.file, 0, "expected a column of temperatures and one of values")])
    if len(table.names) > 2:
        problem = f"the table has {len(table.names)} columns; name the temperature's and the value's"
        raise FileMistakes([Mistake(table.file, 0, f"{problem}, as in 'columns: [1, 2]'")])
    first, second = (re.match(r"(?i)temp|t\b|t_", name) for name in table.names)
    return (2, 1) if second and not first else (1, 2)


def _column(table: Table, column: str) -> str | int:
    """A number counts columns even where a heading spells the same number, such as a concentration."""
    return int(column) if re.fullmatch(r"[0-9]{1,6}", column) else column


def _stated_unit(table: Table, column: str | int) -> str | None:
    """A column's unit, from a row of units, or from a heading such as `T [K]`, `cp (kJ/(kg K))` or `temperature_K`."""
    index = table.index(column)
    ending = re.search(r"\[(.+)\]$|\((.+)\)$|[_ ](K|°?[CF]|deg[CF])$", table.names[index])
    for text in (table.units[index], ending and ending[ending.lastindex or 0]):
        try:
            if parse_unit(text).standard:
                return text
        except InputError:
            continue
    return None
