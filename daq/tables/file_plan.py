"""What is known about a file once it has been inspected."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from daq.core.arrays import Ints
from daq.tables import patterns
from daq.tables.layout import Layout
from daq.tables.names import folded
from daq.tables.numbers import Mark
from daq.tables.options import SeriesOptions
from daq.tables.stamps import StampReader


@dataclass(frozen=True)
class LongForm:
    tag: int
    keys: Mapping[str, int]
    """A number for each wanted tag, by its name."""

    def as_wanted(self, cell: str) -> str:
        """A name without what cannot be seen: padding, and accents that are stored apart from their letters."""
        name = cell.strip().strip("\0")
        return name if name in self.keys else unicodedata.normalize("NFC", name)

    @cached_property
    def by_outline(self) -> Mapping[str, str]:
        return {outline(name): name for name in self.keys}


def outline(name: str) -> str:
    """What two names share if they differ only as a slip of the keyboard would."""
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
    options: SeriesOptions = field(default_factory=SeriesOptions)
    status: int | None = None
    """The column in which a historian says whether a reading is good."""
    codes: Mapping[str, int] | None = None
    """The level of each of its codes, unless they are words such as "Bad"."""
    units: Mapping[int, str] = field(default_factory=dict)
    places: tuple[int, ...] = ()
    """For each wanted column, its place in the records (in long form, its key); -1 if the file lacks it."""

    def served_by(self, key: int) -> tuple[Ints, Ints]:
        """The wanted columns that records of this key have, and their places in those records."""
        places = np.array(self.places, np.int64)
        columns = np.flatnonzero(places == key if self.long else places >= 0)
        return columns, np.zeros_like(columns) if self.long else places[columns]

    @cached_property
    def texts(self) -> tuple[int, ...]:
        extra = self.long.tag if self.long else None, self.status
        return (*self.stamps.columns, *(column for column in extra if column is not None))

    @property
    def has_intervals(self) -> bool:
        return any(re.match(patterns.INTERVAL, cell) for cell in self.layout.cells(self.stamps.columns[0])[:3])

    @cached_property
    def only_mark(self) -> Mark | None:
        marks = {self.marks.get(column, self.mark) for column in self.values}
        return marks.pop() if len(marks) == 1 else None
