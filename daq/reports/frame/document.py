"""A report's content, free of any format. All text is plain text. None or NaN reads "not available"."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Any, Literal, TypeAlias

from daq.analysis.period import Period
from daq.reports.frame.plots import Plot

TIME = "time"
"""The unit of a column, a figure or an axis whose values are times in nanoseconds."""

Cell: TypeAlias = str | float | None
"""Use "" where nothing belongs, and None where something is missing."""


@dataclass(frozen=True)
class Column:
    title: str
    unit: str = ""
    """The unit of the values as given. For reading, "fraction" is shown in per cent; CSV keeps the values."""
    decimals: int | None = None
    """The decimals shown. By default they suit the largest value, and large kW and kWh become MW and MWh."""


@dataclass(frozen=True)
class Table:
    name: str
    """A short name, unique in the document, by which users pick it for CSV. The first table is the default."""
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    total: Sequence[Cell] | None = None
    """A last row that is set apart. CSV leaves it out, so that a column can be summed."""
    caption: str = ""
    empty: str = "None."
    """What is shown when there are no rows."""
    csv_only: bool = False
    """Too long or too raw for a page."""
    most_shown: int | None = None
    """Pages and text show only this many of the first rows, and say so. CSV has all."""
    one_scale: bool = False
    """Columns of one unit are shown alike, as suits amounts that add up across a row."""
    struck: Sequence[int] = ()
    """The rows that pages strike out. Each must also say so in words, for text and CSV."""


@dataclass(frozen=True)
class Figure:
    label: str
    value: Cell
    unit: str = ""
    decimals: int | None = None
    u95: float | None = None
    """Shown as "± u95"."""
    remark: str = ""


@dataclass(frozen=True)
class Figures:
    """Key figures, side by side."""

    figures: Sequence[Figure]


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Note:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Verdict:
    """A command exits with status 1 unless the outcome is "pass"."""

    outcome: Literal["pass", "fail", "not enough data"]
    reason: str = ""


Item: TypeAlias = Paragraph | Note | Figures | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str
    """May be empty, for an opening section."""
    items: Sequence[Item]


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section]
    data: Any
    """What `--json` prints. NaN becomes null; numpy values, dataclasses and anything with `as_json` may be in it."""
    verdict: Verdict | None = None
    facts: Sequence[tuple[str, str]] = ()
    """More lines for the heading, such as ("System", "field")."""
    signatures: Sequence[str] = ()
    """Who signs the printed page, such as "For the owner"."""
    period: Period | None = None
    """This and the next two are filled in from the request, unless they are given."""
    site: str = ""
    site_zone: tzinfo | None = None
    main_table: str = ""
    """The default table for CSV, if that is not the first."""
    cautions: Sequence[str] = ()
    """What puts all its figures in doubt. The first section shows them; JSON and CSV need them said apart."""

    @property
    def zone(self) -> tzinfo:
        return self.site_zone or (self.period.zone if self.period else UTC)

    def tables(self) -> Iterator[Table]:
        return (item for section in self.sections for item in section.items if isinstance(item, Table))
