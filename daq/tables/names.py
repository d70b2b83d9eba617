"""Finding a column by its name or number."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from daq.core.errors import suggest
from daq.core.units import heading_unit
from daq.tables.problems import refusal, shown

_BRACKETED_END = re.compile(r"\s*(\[[^\[\]]*\]|\([^()]*\))$")


def folded(name: str) -> str:
    """A name without the differences that retyping brings: case, spacing and look-alike characters."""
    text = unicodedata.normalize("NFKC", name.replace("º", "°")).casefold()
    return re.sub(r"[\s_\-\u200b\ufeff]+", " ", text).strip()


def bare(name: str) -> str:
    """A folded name without the unit in brackets at its end."""
    return _BRACKETED_END.sub("", folded(name))


Spelling = Callable[[str], str]
_SPELLINGS: list[tuple[Spelling, Spelling]] = [(str.strip, str.strip), (folded, folded), (folded, bare)]


@dataclass(frozen=True)
class Header:
    """The rows above the data. The first has the names; a column also answers to its cell in a later one."""

    file: str
    line: int
    heads: tuple[tuple[str, ...], ...]
    width: int

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (next(iter(self.heads), ()) + ("",) * self.width)[: self.width]

    @cached_property
    def _indexes(self) -> list[tuple[Spelling, dict[str, list[int]]]]:
        """The ways to match a name, strictest first: how to spell a query, and the columns by spelling."""
        indexes: list[tuple[Spelling, dict[str, list[int]]]] = []
        for (query, key), row in product(_SPELLINGS, self.heads):
            columns = defaultdict(list)
            for index, name in enumerate(row[: self.width]):
                if name:
                    columns[key(name)].append(index)
            indexes.append((query, dict(columns)))
        return indexes

    def matches(self, name: str) -> list[int]:
        return next((found for query, columns in self._indexes if (found := columns.get(query(name)))), [])

    def find(self, column: str | int) -> int | None:
        """The index of a name, or of a number counted from 1. Digits are a name if some column is called so."""
        found = self.matches(column) if isinstance(column, str) else []
        if len(found) > 1:
            numbers = " and ".join(str(index + 1) for index in found[:8])
            message = f"the name {shown(str(column))} is repeated, in columns {numbers}; give the column's number"
            raise refusal(self.file, self.line, message)
        if found:
            return found[0]
        digits = re.fullmatch(r"#?([0-9]{1,6})", str(column))
        return int(digits[1]) - 1 if digits and 1 <= int(digits[1]) <= self.width else None

    def index(self, column: str | int) -> int:
        """As `find`, but a missing column is an error with a suggestion."""
        found = self.find(column)
        if found is None:
            raise refusal(self.file, self.line, f"no column {shown(str(column))}{self._hint(str(column))}")
        return found

    def unit(self, index: int) -> str | None:
        return heading_unit(self.names[index], (row[index] for row in self.heads[1:] if index < len(row)))

    def label(self, index: int) -> str:
        return f"column {shown(self.names[index])}" if self.names[index] else f"column {index + 1}"

    def _hint(self, column: str) -> str:
        names = [name for name in self.names if name]
        if not names or column.lstrip("#").isdigit():
            return f"; give a column's {'name or ' if names else ''}number, from 1 to {self.width}"
        longer = [name for name in names if folded(column) in folded(name)]
        near = suggest(column, names) or (f"; did you mean {shown(longer[0])}?" if len(longer) == 1 else "")
        return near or f"; the columns are {', '.join(map(shown, names[:12]))}{' ...' if names[12:] else ''}"


def filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def extent(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)
