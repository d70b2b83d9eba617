"""The keys of a `logfile` source."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from daq.config.base import Integer, Number, OneOrMore, Period, Settings, Tag, Zone
from daq.config.points import PointSettings
from daq.config.sources import SourceSettings
from daq.core.errors import InputError
from daq.tables import patterns
from daq.tables.stamps import FIRST_YEAR, LAST_YEAR


def _format(text: str) -> str:
    if text not in (patterns.EPOCH, patterns.SERIAL, "%s"):
        try:
            patterns.from_format(text)
        except InputError as error:
            raise ValueError(str(error)) from None
    return text


def _encoding(text: str) -> str:
    try:
        b"a".decode(text, "replace")
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding '{text[:60]}'; write a name such as cp1250, cp1251 or shift-jis") from None
    return codecs.lookup(text).name


class TimeSettings(Settings):
    columns: OneOrMore[str] = []
    """The column or columns that hold the time, by name or by number from 1. Default: found from the file."""
    format: Annotated[str, AfterValidator(_format)] | None = None
    """The spelling of the columns joined by spaces, such as `%d/%m/%Y %H:%M`; or `epoch` or `serial`."""
    timezone: Zone | None = None
    """The time zone of stamps without an offset. Default: an offset that the header states, else the site's zone."""
    stamp: Literal["instant", "start", "end"] = "instant"
    """Whether a row is a sample at its time, or a mean over an interval that starts or ends there."""
    year: Annotated[Integer, Field(ge=FIRST_YEAR, le=LAST_YEAR)] | None = None
    """For a `format` without a year: the year of the file's first record."""
    start: str | None = None
    """For a column of elapsed seconds: the date and time from which they count."""


class QualitySettings(Settings):
    column: str
    """The column that says whether a line's readings are good."""
    good: OneOrMore[str]
    """The codes of a good reading. A code that is not listed makes it bad."""
    uncertain: OneOrMore[str] = []
    """The codes of a doubtful one."""


class LongSettings(Settings):
    tag: str
    """The column that says what a line's reading is of."""
    value: str
    """The column of the reading."""


class LogPointSettings(PointSettings):
    column: str | None = None
    """The column's name, or its number from 1; in long form, the tag in the file. Default: the point's name."""


class LogfileSettings(SourceSettings):
    path: Annotated[OneOrMore[Annotated[str, Field(min_length=1)]], Field(min_length=1)]
    """A file or a pattern with `*`, or a list of them, relative to the plant file. `**` includes subfolders."""
    time: TimeSettings = TimeSettings.model_construct()
    """Where the time is and how to read it."""
    points: dict[Tag, LogPointSettings] = {}
    """What to read, by tag."""
    long: LongSettings | None = None
    """The columns of a file with one reading a line. Default: found if they have names such as `tag` and `value`."""
    quality: QualitySettings | None = None
    """A historian's quality codes. Default: found if they are words such as `Good` and `Bad`."""
    network: Literal["surfrad", "srml"] | None = None
    """Reads a solar network's own format with pvlib, whose names the columns then have."""
    extra_cells: bool = False
    """Keeps a record that has more cells than the others."""
    max_gap: Period | None = None
    """A longer step between two rows is a gap. Default: three usual steps; more if they are uneven."""
    missing: OneOrMore[Number] | None = None
    """The numbers that mean "no reading" in every column. Default: -999, -9999, -7999 and the like."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: found from the file."""
    separator: Literal[",", ";", "|", "tab", "space"] | None = None
    """What stands between cells. Default: found from the file."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """Needed only if it is none of UTF-8, UTF-16 and Windows-1252."""
    sheet: str | None = None
    """The sheet of a spreadsheet. Default: the first that holds a table."""
