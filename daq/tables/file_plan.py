"""What is known about a file once it has been inspected."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from daq.tables.layout import Layout
from daq.tables.names import folded
from daq.tables.numbers import Mark
from daq.tables.stamps import StampReader


@dataclass(frozen=True)
class LongForm:
    tag: int
    keys: Mapping[str, int]
    """A number for each wanted tag, by its name."""
    status: int | None = None
    """A column that says "Bad" or "Uncertain", as historians write."""

    def as_wanted(self, cell: str) -> str:
        """A name without what cannot be seen: padding, and accents that are stored apart from their letters."""
        name = cell.strip().strip("\0")
        return name if name in self.keys else unicodedata.normalize("NFC", name)

    def likely_misspelling_of(self, name: str) -> str | None:
        """The wanted tag that an unwanted one differs from only as a slip of the keyboard would."""
        return None if name in self.keys else self._by_outline.get(_outline(name))

    @cached_property
    def _by_outline(self) -> Mapping[str, str]:
        return {_outline(name): name for name in self.keys}


def _outline(name: str) -> str:
    return folded(name).replace(" ", "").strip(".,;:")


@dataclass(frozen=True)
class FilePlan:
    """Everything needed to parse one file."""

    layout: Layout
    stamps: StampReader
    values: tuple[int, ...]
    """The columns to read as numbers."""
    long: LongForm | None = None
    mark: Mark = "."
    marks: Mapping[int, Mark] = field(default_factory=dict)
    """Decimal marks for the columns that show their own."""
    markers: tuple[float, ...] = ()

    @cached_property
    def texts(self) -> tuple[int, ...]:
        extra = () if self.long is None else (self.long.tag, self.long.status)
        return (*self.stamps.columns, *(column for column in extra if column is not None))

    @cached_property
    def only_mark(self) -> Mark | None:
        marks = {self.marks.get(column, self.mark) for column in self.values}
        return marks.pop() if len(marks) == 1 else None
