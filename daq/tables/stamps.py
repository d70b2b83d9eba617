"""Turning a file's time cells into times, a chunk at once."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

import numpy as np

from daq.core.arrays import Bools, Ints
from daq.core.lazy import pa, pc
from daq.core.times import DAY, HOUR, MILLISECOND, MINUTE, SECOND
from daq.tables.arrow import filtered, text_array, to_numpy
from daq.tables.numbers import parse_number
from daq.tables.patterns import WRITTEN
from daq.tables.zones import stated_offset, to_utc

FIRST_YEAR, LAST_YEAR = 1900, 2200
SERIAL_OF_1970 = 25569
_INVALID = -(2**62)
_NO_OFFSET = 2**62
_PLAIN_ISO = r"^(?:19|20)\d\d-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?$"
"""The commonest stamps, which Arrow reads ten times as fast as their parts can be picked out."""
_MONTH_NAMES = (
    "january januar janner enero janvier gennaio janeiro januari",
    "february februar febrero fevrier febbraio fevereiro februari",
    "march marz mrz maerz marzo mars marco maart mrt",
    "april abril avril aprile",
    "may mai mayo maggio maio mei",
    "june juni junio juin giugno junho",
    "july juli julio juillet luglio julho",
    "august agosto aout augustus",
    "september septiembre septembre settembre setembro",
    "october oktober octubre octobre ottobre outubro",
    "november noviembre novembre novembro",
    "december dezember diciembre decembre dicembre dezembro",
)


@dataclass(frozen=True)
class Stamps:
    times: Ints
    repeat: Ints
    """How much later the same local time comes again in autumn; mostly 0."""
    valid: Bools
    exists: Bools
    """False for a local time that the spring change skips."""


@dataclass(frozen=True)
class StampReader:
    """How one file writes its times."""

    columns: tuple[int, ...]
    zone: tzinfo
    patterns: tuple[str, ...] = ()
    order: str = ""
    """The order of a date in digits that does not start with a four-digit year: "dmy", "mdy" or "ymd"; else empty."""
    year: int | None = None
    epoch_unit: int = 0
    serial_resolution: int = 0
    """For spreadsheet day numbers: the time that their last digit stands for."""
    start: int | None = None
    """For elapsed seconds: the time from which they count."""
    first: tuple[int, int] | None = None
    """For stamps without a year: the first one as written, and 1 or -1 as the later ones rise or fall."""

    def read(self, cells: list[Any]) -> Stamps:
        """Reads the stamps from an Arrow array of texts for each time column."""
        local, offsets = self.wall_clock(cells)
        if self.year and self.first and (over := (local - self.first[0]) * self.first[1] < -7 * DAY).any():
            local = np.where(over, replace(self, year=self.year + self.first[1]).wall_clock(cells)[0], local)
        valid = (local != _INVALID) & (offsets != _INVALID)
        times = np.where(valid, local - offsets, 0)
        repeat, exists = np.zeros(len(times), np.int64), np.ones(len(times), np.bool_)
        if (unstated := valid & (offsets == _NO_OFFSET)).any():
            times[unstated], repeat[unstated], exists[unstated] = to_utc(local[unstated], self.zone)
        return Stamps(times, repeat, valid, exists)

    def wall_clock(self, cells: list[Any]) -> tuple[Ints, Ints]:
        """Each time as written, and the offset written with it."""
        cells = [pc.utf8_trim(column, " \t\"'\xa0") for column in cells]
        count = len(cells[0])
        if self.start is not None:
            micros = np.array([parse_number(cell.replace(",", "."), ".") for cell in cells[0].to_pylist()], float) * 1e6
            elapsed = np.where(valid := np.abs(micros) < 1e15, micros, 0).round().astype(np.int64) * 1000
            return np.where(valid, self.start + elapsed, _INVALID), np.zeros(count, np.int64)
        if self.epoch_unit:
            return self._epoch(cells[0]), np.zeros(count, np.int64)
        local, offsets = np.full(count, _INVALID), np.full(count, _NO_OFFSET)
        if self.serial_resolution:
            return self._serial(cells), offsets
        space = text_array([b" "])[0]
        texts = pc.utf8_trim(pc.binary_join_element_wise(*cells, space), " ") if len(cells) > 1 else cells[0]
        if not pc.all(pc.string_is_ascii(texts)).as_py():
            texts = pc.replace_substring_regex(texts, "[\xa0\u202f]", " ")
        if self.patterns[:1] == WRITTEN[:1] and pc.all(pc.match_substring_regex(texts, _PLAIN_ISO)).as_py():
            with suppress(pa.ArrowInvalid):  # Such as 24:00:00, or a day that does not exist.
                return to_numpy(texts.cast(pa.timestamp("ns"))).copy(), offsets
        open_rows = np.arange(count)
        for pattern in self.patterns:
            parts = pc.extract_regex(texts, f"^(?:{pattern})$")
            matched = to_numpy(parts.is_valid())
            if matched.any():
                rows = open_rows[matched]
                local[rows], offsets[rows] = self._assemble(_Parts(filtered(parts, matched), self.zone))
                texts, open_rows = filtered(texts, ~matched), open_rows[~matched]
            if not len(open_rows):
                break
        return local, offsets

    def _assemble(self, parts: "_Parts") -> tuple[Ints, Ints]:
        year, month, day = self._date(parts)
        year = np.where((year >= 0) & (year < 100), year + np.where(year < 70, 2000, 1900), year)
        valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
        months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
        first, beyond = ((months + n).astype("datetime64[D]").astype(np.int64) for n in (0, 12 if "j" in parts else 1))
        valid &= day <= beyond - first
        hour, minute, second = parts.number("H"), parts.number("M"), parts.number("S")
        if "HM" in parts or "HMS" in parts:
            packed = parts.number("HM") * 100 + parts.number("HMS")
            hour, minute, second = packed // 10000, packed // 100 % 100, packed % 100
        half = parts.looked_up("p", lambda text: {"a": 0, "p": 12}.get(text.lower(), -1), -1)
        valid &= (half < 0) | (hour <= 12) | (half == 12)
        hour = np.where(half >= 0, hour % 12 + half, hour)
        clock = hour * HOUR + minute * MINUTE + second * SECOND + parts.fraction()
        valid &= (minute < 60) & (second <= 60) & (clock <= DAY)
        return np.where(valid, (first + day - 1) * DAY + clock, _INVALID), parts.offsets()

    def _date(self, parts: "_Parts") -> tuple[Ints, Ints, Ints]:
        if "a" not in parts:
            year = parts.number("Y") if "Y" in parts else np.full(parts.count, self.year or -1)
            if "j" in parts:
                return year, np.ones(parts.count, np.int64), parts.number("j")
            return year, np.abs(parts.looked_up("m", _number_or_month, 0)), parts.number("d")
        # A month's name comes as a negative number.
        a, b, c = (parts.looked_up(name, _number_or_month, 0) for name in "abc")
        year_first = (a > 31) | ((self.order == "ymd") & (a >= 0) & (c <= 31))
        month_first = ~year_first & ((a < 0) | ((self.order == "mdy") & (b > 0)))
        known = year_first | month_first | (b < 0) | (self.order == "dmy")
        month = np.where(known, np.abs(np.where(month_first, a, b)), 0)
        return np.where(year_first, a, c), month, np.where(year_first, c, np.where(month_first, b, a))

    def _epoch(self, cells: Any) -> Ints:
        limit = (LAST_YEAR - 1970) * 365 * DAY // self.epoch_unit
        try:
            whole = to_numpy(cells.cast(pa.int64()))
            return np.where((whole > 0) & (whole < limit), whole * self.epoch_unit, _INVALID)
        except pa.ArrowInvalid:
            return np.array([self._one_epoch(cell, limit) for cell in cells.to_pylist()], np.int64)

    def _one_epoch(self, cell: str, limit: int) -> int:
        # A spreadsheet's 1.71720E+09 has lost the digits that matter.
        number = None if "E" in cell.upper() and len(cell) < 15 else parse_number(cell, ".")
        if number is None or not 1 < number < limit:
            return _INVALID
        if cell.isdigit():
            return int(cell) * self.epoch_unit
        return int(number) * self.epoch_unit + round(number % 1 * self.epoch_unit / 1000) * 1000

    def _serial(self, cells: list[Any]) -> Ints:
        days = np.array([_days(cell) for cell in cells[0].to_pylist()], np.float64)
        if len(cells) > 1:
            of_day = np.array([_days(cell) for cell in cells[1].to_pylist()], np.float64)
            days += np.where((of_day >= 0) & (of_day <= 1), of_day, np.nan)
        valid = (days > 366) & (days < (LAST_YEAR - 1900) * 365)
        exact = np.where(valid, days - SERIAL_OF_1970, 0) * DAY
        times = np.round(exact / MILLISECOND).astype(np.int64) * MILLISECOND
        for unit in (SECOND, MINUTE):
            round_times = np.round(exact / unit).astype(np.int64) * unit
            times = np.where(np.abs(round_times - exact) <= self.serial_resolution * 0.51, round_times, times)
        return np.where(valid, times, _INVALID)


def _days(cell: str) -> float | None:
    """A spreadsheet's number of days, or a time of day as a fraction of one."""
    if clock := re.fullmatch(r"(?i)([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))? ?(?:([ap])m)?", cell):
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
        return (hour * 3600 + int(clock[2]) * 60 + float(clock[3] or 0)) / 86400
    return parse_number(cell, "." if "." in cell else ",")


def month_number(name: str) -> int:
    """The month for a name or its start in English, German, Spanish, French, Italian, Portuguese or Dutch; else 0."""
    plain = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    found = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(word.startswith(plain) for word in names.split())]
    return found[0] if len(found) == 1 and len(plain) >= 3 else 0


def _number_or_month(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() else -(month_number(text) or 13)


class _Parts:
    """The groups of a pattern, for the rows that match it."""

    def __init__(self, groups: Any, zone: tzinfo) -> None:
        self._groups = {field.name: groups.field(field.name) for field in groups.type}
        self._zone = zone
        self.count = len(groups)

    def __contains__(self, name: str) -> bool:
        return name in self._groups

    def looked_up(self, name: str, meaning: Callable[[str], int], absent: int) -> Ints:
        """A part takes few different values, so each is worked out once."""
        if name not in self:
            return np.full(self.count, absent)
        coded = self._groups[name].dictionary_encode()
        meanings = np.array([meaning(text) if text else absent for text in coded.dictionary.to_pylist()], np.int64)
        result: Ints = meanings[to_numpy(coded.indices)]
        return result

    def number(self, name: str) -> Ints:
        return self.looked_up(name, int, 0)

    def fraction(self) -> Ints:
        return self.looked_up("f", lambda digits: int(digits[:9].ljust(9, "0")), 0)

    def offsets(self) -> Ints:
        def offset(text: str) -> int:
            found = stated_offset(text, self._zone)
            return _INVALID if found is None else found

        return self.looked_up("z", offset, _NO_OFFSET)
