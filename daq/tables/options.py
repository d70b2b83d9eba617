"""What a user may say about a time-series file. Whatever is left out is found from the file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from pathlib import Path

from daq.tables.numbers import Mark
from daq.tables.spans import SpanRule
from daq.tables.streams import Origin

MARKERS = (-999.0, -999.9, -999.99, -6999.0, -7999.0, -9999.0, -9999.9, -9999.99, -99999.0, -99999.9, -999999.0)
"""What loggers and weather networks write for a missing reading."""


@dataclass(frozen=True)
class TimeOptions:
    columns: tuple[str | int, ...] = ()
    format: str | None = None
    """The stamps' format as for `strptime`, over the columns joined by spaces; or "epoch" or "serial"."""
    zone: tzinfo | None = None
    """The time zone of stamps without an offset."""
    default_zone: tzinfo = UTC
    """Used when neither `zone` nor the name of the time column gives one."""
    year: int | None = None
    start: str | None = None
    """For a column of elapsed seconds: the date and time from which they count."""


@dataclass(frozen=True)
class SeriesOptions:
    time: TimeOptions = field(default_factory=TimeOptions)
    spans: SpanRule = field(default_factory=SpanRule)
    decimal: Mark | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    markers: tuple[float, ...] = MARKERS
    long: tuple[str | int, str | int] | None = None
    """The columns of the tag and the value, in a file with one reading a line."""
    quality: tuple[str, Mapping[str, int]] | None = None
    """The column of quality codes, and the level of each code in lower case. Any other code is bad."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit that a wanted column is taken to be in."""
    network: str | None = None
    extra_cells: bool = False

    def origin(self, name: str, content: Path | bytes) -> Origin:
        return Origin(name, content, self.sheet, self.encoding, self.network)
