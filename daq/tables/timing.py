"""Finding a file's time columns, and how they are written."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta, timezone, tzinfo
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from daq.core.errors import InputError
from daq.core.times import DAY, SECOND
from daq.tables import patterns
from daq.tables.arrow import text_array
from daq.tables.layout import Layout, looks_like_stamp
from daq.tables.names import bare, folded
from daq.tables.numbers import is_number, parse_number
from daq.tables.options import TimeOptions
from daq.tables.order import is_newest_first
from daq.tables.problems import refusal, shown
from daq.tables.stamps import StampReader
from daq.tables.zones import stated_offset

ORDERS = ("dmy", "mdy", "ymd")
_TIME_NAME = re.compile(r"time|date|stamp|epoch|unix|zeit|datum|fecha|hora|heure|^(ts|t|utc|data|tijd)$")
_PART_NAMES = {
    "%Y": "year yr yyyy yy jahr año anno année ano",
    "%j": "doy jday dayofyear julianday julian yday",
    "%m": "month mon mo monat mes mois mese",
    "%d": "day dd dy tag día dia jour giorno",
    "%H": "hour hr hh stunde hora heure ora",
    "%M": "minute min minuto",
    "%S": "second sec ss sekunde segundo",
    "%H%M": "hhmm hourminute time lst utc gmt est cst mst pst hst",
}
_PART_BY_NAME = {name: code for code, names in _PART_NAMES.items() for name in names.split()}
_START = ', or give the start of elapsed seconds, as in time: {start: "2024-06-13 10:00"}'
_EPOCH = re.compile(r"\d{10,19}([.,]\d+)?")
_FRACTION_OF_DAY = re.compile(r"0[.,]\d+")
_CLOCK = re.compile(patterns.CLOCK + patterns.ZONE)
_DATE = re.compile(rf"{patterns.DATE}(?:[ T]0?0:00(?::00)?)?|(?:19|20)\d{{6}}")


def find_stamps(layout: Layout, options: TimeOptions) -> StampReader:
    """A reader under which most of the first records have a time. The order of day and month may still be open."""
    given = tuple(map(layout.index, options.columns))
    if options.start or (layout.header.names[:1] == ("X_Value",) and not options.format):
        start = options.start or f"{layout.stated('date')} {layout.stated('time')}"
        reader = StampReader(given[:1] or (0,), options.zone or options.default_zone, patterns.WRITTEN)
        if (found := reader.read([text_array([start.encode()])])).valid[0]:
            return replace(reader, start=int(found.times[0]))
    for columns in [given] if given else _candidates(layout):
        zone = options.zone or stated_zone(layout, columns) or options.default_zone
        for reader in _readers(layout, StampReader(columns, zone, year=options.year), options, bool(given)):
            orders = [reader.order] if reader.order or not reader.patterns else ORDERS
            cells = sample_cells(layout, columns)
            if any(2 * replace(reader, order=order).read(cells).valid.sum() >= len(cells[0]) > 0 for order in orders):
                times = reader.wall_clock(cells)[0] if options.year else np.empty(0, np.int64)
                times = times[times > 0]
                return replace(reader, first=(times[0], -1 if is_newest_first(times) else 1) if len(times) else None)
    raise _not_understood(layout, given or next(_candidates(layout), ()), options)


def sample_cells(layout: Layout, columns: Sequence[int]) -> list[Any]:
    rows = [row.cells for row in layout.sample if len(row.cells) > max(columns)]
    return [text_array([cells[column].encode() for cells in rows]) for column in columns]


def _not_understood(layout: Layout, columns: tuple[int, ...], options: TimeOptions) -> InputError:
    row = layout.sample[min(1, len(layout.sample) - 1)]
    if not columns:
        return refusal(layout.file, row.line, f"no column holds a date and time; name it in time.columns{_START}")
    text = shown(" ".join(row.cells[column] for column in columns if column < len(row.cells)))
    if options.format and "%" in options.format and not re.search("%[YyFs]", options.format) and not options.year:
        return refusal(layout.file, row.line, f"the time {text} has no year; give it in time: {{year: ...}}")
    if options.format:
        return refusal(layout.file, row.line, f"the time {text} does not fit the format '{options.format}'")
    fix = 'give the columns and their spelling, as in time: {columns: [Date, Time], format: "%d/%m/%Y %H:%M"}'
    return refusal(layout.file, row.line, f"{text} is not understood as a date and time; {fix}{_START}")


def _mostly(layout: Layout, column: int, test: Any) -> bool:
    cells = layout.cells(column)
    cells = cells[:: len(cells) // 16 + 1]
    return 2 * sum(bool(test(cell.strip("'"))) for cell in cells) >= len(cells) > 0


def _part(layout: Layout, column: int) -> str:
    return _PART_BY_NAME.get(_part_name(layout, column), "")


def _part_name(layout: Layout, column: int) -> str:
    return bare(layout.header.names[column]).replace(" ", "")


def _candidates(layout: Layout) -> Iterator[tuple[int, ...]]:
    """Sets of columns that may hold the time, the likeliest first."""
    columns = range(min(layout.header.width, layout.fields))
    named = [column for column in columns if _TIME_NAME.search(folded(layout.header.names[column]))]
    parts = {_part(layout, column): column for column in reversed(columns)}
    clock = [parts[code] for code in ("%H", "%M", "%S") if code in parts] if "%H" in parts else []
    clock = clock or [parts[code] for code in ("%H%M",) if code in parts]
    stamped = [column for column in columns if _mostly(layout, column, looks_like_stamp)]
    clocks = [c for c in stamped if _mostly(layout, c, _CLOCK.fullmatch) and ":" in "".join(layout.cells(c))]
    dates = [c for c in columns if c not in clocks and (c in stamped or c in named) and _is_date(layout, c)]
    whole = [column for column in stamped if column not in dates and column not in clocks]
    # A stamp that never changes, such as that of a calibration, is not the record's.
    whole.sort(key=lambda column: (len(set(layout.cells(column))) == 1, column not in named))
    if dates and clocks and not (whole and whole[0] < dates[0]):
        nearest = min(clocks, key=lambda column: abs(column - dates[0] - 0.25))
        half_day = _mostly(layout, nearest + 1, lambda cell: cell.upper() in ("AM", "PM"))
        yield (dates[0], nearest, nearest + 1) if half_day else (dates[0], nearest)
    yield from ((column,) for column in whole)
    if dates and clock and dates[0] not in clock:
        yield (dates[0], *clock)
    if "%Y" in parts and ({"%m", "%d"} <= parts.keys() or "%j" in parts or "%d" in parts):
        day = [parts["%m"], parts["%d"]] if {"%m", "%d"} <= parts.keys() else [parts.get("%j", parts.get("%d", 0))]
        yield (parts["%Y"], *day, *(clock or clocks[:1]))
    if _is_surfrad(layout):
        yield (0, 2, 3, 4, 5)
    fractions = [column for column in named[1:] if _mostly(layout, column, _FRACTION_OF_DAY.fullmatch)]
    if named and (clocks or fractions):
        yield from ((column, (clocks or fractions)[0]) for column in named if column not in clocks + fractions)
    # A date alone must not stand in for a time of day that was not understood.
    elif not (dates and set(clock) - set(dates)):
        yield from ((column,) for column in dict.fromkeys(dates + named))
    yield from ((column,) for column in named if _mostly(layout, column, _EPOCH.fullmatch))
    if columns and _mostly(layout, 0, _EPOCH.fullmatch):
        yield (0,)


def _is_date(layout: Layout, column: int) -> bool:
    """A date without a time of day. A column of whole stamps has such cells too, but only at midnight."""
    cells = [cell.strip("'") for cell in layout.cells(column)]
    dates = sum(bool(_DATE.fullmatch(cell)) for cell in cells)
    return 2 * dates > len(cells) and 10 * dates > 9 * sum(looks_like_stamp(cell) for cell in cells)


def _is_surfrad(layout: Layout) -> bool:
    """Year, day of year, month, day, hour and minute, without names: the two spellings of the day confirm it."""
    try:
        year, day_of_year, month, day, _, _ = map(int, layout.sample[-1].cells[:6])
        return year > 1900 and date(year, month, day).timetuple().tm_yday == day_of_year
    except (ValueError, OverflowError):
        return False


def _readers(layout: Layout, plain: StampReader, options: TimeOptions, given: bool) -> Iterator[StampReader]:
    format, columns = options.format, plain.columns
    if format and format not in (patterns.EPOCH, patterns.SERIAL, "%s"):
        # The usual spellings stay readable: a spreadsheet leaves out midnight, a logger adds seconds.
        order = patterns.order_in(format)
        usual = patterns.WRITTEN if order in ORDERS else ()
        yield replace(plain, patterns=(patterns.from_format(format), *usual), order=order or "ymd")
        return
    numeric = [_mostly(layout, column, is_number) for column in columns]
    if not format:
        if len(columns) > 1 and (pattern := _by_parts(layout, columns, numeric)):
            yield replace(plain, patterns=(pattern,))
        digits = len(columns) == 1 and all(re.fullmatch(r"(19|20)(\d\d){3,6}", c) for c in layout.cells(columns[0])[:3])
        reader = replace(plain, patterns=(patterns.DIGITS_ONLY,) if digits else patterns.WRITTEN)
        if not digits or reader.read(sample_cells(layout, columns)).valid.mean() > 0.9:
            yield reader
    if numeric[0] and len(columns) <= 2:
        yield from _counting_readers(layout, plain, format)


def _counting_readers(layout: Layout, plain: StampReader, format: str | None) -> Iterator[StampReader]:
    """Seconds since 1970 or a fraction of them, or a spreadsheet's days since 1900."""
    cells = layout.cells(plain.columns[0])
    numbers = [number for cell in cells if (number := parse_number(cell, "." if "." in cell else ",")) and number > 0]
    size = median(numbers or [0])
    if len(plain.columns) == 1 and format != patterns.SERIAL:
        for unit in (SECOND, 10**6, 10**3, 1):
            if (0 if format and unit == SECOND else 5e8) < size * unit / SECOND < 7e9:
                yield replace(plain, epoch_unit=unit)
    # Seconds since the start of a run pass through the same range of numbers, but in steps of one or more.
    step = median([abs(b - a) for a, b in pairwise(numbers)] or [0])
    daily = step == 1 and (len(plain.columns) > 1 or "dat" in folded(layout.header.names[plain.columns[0]]))
    if format == patterns.SERIAL or (not format and 30000 < size < 70000 and (step < 0.5 or daily)):
        places = max(len(re.split("[.,]", cell + ".")[1]) for cell in layout.cells(plain.columns[-1]))
        places = 12 if ":" in layout.cells(plain.columns[-1])[0] else places
        yield replace(plain, serial_resolution=max(DAY // 10 ** max(places, 5), 1))


def _by_parts(layout: Layout, columns: tuple[int, ...], numeric: list[bool]) -> str | None:
    """The pattern for a time in several columns, at least one of them a plain number."""
    codes = [_part(layout, column) if is_numeric else "" for column, is_numeric in zip(columns, numeric, strict=True)]
    largest = [max((int(c) for c in layout.cells(at) if re.fullmatch("[0-9]{1,8}", c)), default=0) for at in columns]
    if not any(codes[:2]) and all(numeric) and 1900 < largest[0] < 2200:
        by_count = {3: "%Y %j %H%M", 5: "%Y %m %d %H %M", 6: "%Y %m %d %H %M %S"}
        ambiguous = len(columns) == 3 and largest[1] <= 12 and largest[2] <= 31
        codes = codes if ambiguous else by_count.get(len(columns), "").split() or codes
    if "%d" in codes and "%m" not in codes and all(numeric[:2]):
        codes[codes.index("%d")] = "%j"
    if numeric[-1] and "%M" not in codes and (codes[-1] in ("", "%H%M") or (codes[-1] == "%H" and largest[-1] > 24)):
        codes[-1] = "%H%M%S" if largest[-1] > 2400 or len(layout.cells(columns[-1])[0]) == 6 else "%H%M"
        clocks = layout.cells(columns[-1])
        if largest[-1] <= 24 and max(map(len, clocks)) <= 2 and _part_name(layout, columns[-1]) in ("", "time"):
            # Hours, or the first minutes of a day as HHMM: only a change of day tells.
            if len(set(layout.cells(columns[-2]))) == 1:
                return None
            codes[-1] = "%H"
    if _is_date(layout, columns[0]):
        codes[0] = "%Y%m%d" if numeric[0] else ""
    pieces = [
        patterns.word_pattern(code) if code else patterns.DATE if index == 0 else patterns.CLOCK + patterns.ZONE
        for index, code in enumerate(codes)
    ]
    try:
        parts = re.compile(" +".join(pieces)).groupindex.keys()
    except re.error:
        return None
    return " +".join(pieces) if any(codes) and ({"m", "d"} <= parts or {"a", "j"} & parts) else None


def stated_zone(layout: Layout, columns: Sequence[int]) -> tzinfo | None:
    """The offset in a name such as "timestamp_UTC" or "Date Time, GMT-07:00", or in a title's "Time Zone"."""
    title = re.sub(r"^(?=\d)", "+", layout.stated("time zone") or layout.stated("timezone")).replace(".5", ":30")
    names = "\n".join(row[column] for row in layout.header.heads for column in columns if column < len(row))
    found = re.search(r"(?m)(?i:(?<![a-z])(?:UTC|GMT)(?: ?[-+] ?\d[\d:]*)?(?![a-z]))|^[EMPH]ST$|[-+]\d\d:\d\d", names)
    offset = stated_offset(found[0].upper().replace(" ", "") if found else title.removesuffix(".0"))
    return None if offset is None else timezone(timedelta(seconds=offset // SECOND))
