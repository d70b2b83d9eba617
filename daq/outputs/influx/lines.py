"""The database schema: rows and events as line protocol.

docs/reference/formats.md describes it, and it must never change.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from daq.core.arrays import Floats, Ints, Qualities
from daq.core.block import Block
from daq.core.events import Action, Event
from daq.core.quality import BAD, HELD, Reason, bad, uncertain
from daq.core.tags import TagInfo
from daq.outputs.base import one_line
from daq.outputs.selection import Selection

_LATEST_STAMP = 9e9
"""Seconds since 1970; nanoseconds overflow soon after."""
_CELLS_AT_ONCE = 5000
"""No other thread can run during one step, and a scan may be waiting."""
_LONGEST_TEXT = 60_000
"""The longest text, in bytes. InfluxDB's limit for a string is 64 KB."""
_NOT_A_NEW_READING = [level(reason) for level in (bad, uncertain) for reason in (Reason.STALE, Reason.FROZEN)]


def quality_number(code: int) -> int:
    """0 good, 100 uncertain or 200 bad, plus the reason."""
    return min(code >> 6, 2) * 100 + (code >> 1 & 0x1F)


_QUALITY_FIELDS = np.array(
    [b"quality=%di%b" % (quality_number(code), b",value=" if code < BAD else b"") for code in range(256)], object
)


def _label(text: str) -> str:
    """Nothing can escape a newline, or a backslash at the end."""
    return re.sub("([,= ])", r"\\\1", one_line(text.replace("\\", "/"))[:256].strip() or "-")


def _string(text: str) -> str:
    text = text.encode(errors="replace")[:_LONGEST_TEXT].decode(errors="ignore")
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _endings(times: Ints) -> NDArray[np.object_]:
    return np.array([b" %d\n" % time for time in times.tolist()], object)


def _digits(values: Floats, quality: Qualities) -> tuple[bytes, Qualities]:
    """The values as text with commas between, where a bad one is empty, and the qualities to send with them."""
    usable = np.isfinite(values) & (quality < BAD)
    if usable.all():
        return _with_commas(values), quality
    quality = np.where(usable | (quality >= BAD), quality, bad(Reason.NOT_APPLICABLE))
    return _with_commas(np.where(usable, values, np.nan)).replace(b"null", b""), quality


def _with_commas(values: Floats) -> bytes:
    return orjson.dumps(values.ravel(), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


class _RowTemplate:
    """Some tags' lines for one row. Qualities seldom change, so usually only digits and time are filled in."""

    def __init__(self, series: NDArray[np.object_], columns: Ints) -> None:
        self._series, self._columns = series, columns
        self._quality = b""
        self._starts: tuple[bytes, ...] = ()

    def fill(self, row: Block) -> bytes:
        digits, quality = _digits(row.values[0].take(self._columns), row.quality[0].take(self._columns))
        if (codes := (quality & ~np.uint8(HELD)).tobytes()) != self._quality:
            self._quality, self._starts = codes, tuple(self._series[self._columns] + _QUALITY_FIELDS[quality])
        # The digits serve as the format, which spares making an object of each value.
        ending = b" %d\n" % row.times[0]
        return b"".join((b"%b", digits.replace(b",", ending + b"%b"), ending)) % self._starts


def _join(series: NDArray[np.object_], values: Floats, quality: Qualities, endings: NDArray[np.object_]) -> bytes:
    """One line for each cell, with no Python code run per value."""
    if not values.size:
        return b""
    digits, quality = _digits(values, quality)
    pieces = [b""] * (4 * values.size)
    pieces[0::4] = np.broadcast_to(series, values.shape).ravel().tolist()
    pieces[1::4] = _QUALITY_FIELDS[quality.ravel()].tolist()
    pieces[2::4] = digits.split(b",")
    pieces[3::4] = np.broadcast_to(endings, values.shape).ravel().tolist()
    return b"".join(pieces)


class RowLines:
    """Formats the rows of blocks that have one set of tags."""

    def __init__(self, site: str, tags: tuple[str, ...], infos: Mapping[str, TagInfo], selection: Selection) -> None:
        self.site, self.tags = site, tags
        columns = {tag: column for column, tag in enumerate(tags)}
        chosen = [info for info in (infos.get(tag) or TagInfo(tag) for tag in selection.of(tags)) if not info.text]
        plain = [info.name for info in chosen if info.stamp_tag not in columns]
        stamps = {info.name: info.stamp_tag for info in chosen if info.stamp_tag and info.stamp_tag in columns}
        self._plain, self._stamped, self._stamps = (
            np.array([columns[tag] for tag in names], np.int64) for names in (plain, stamps, stamps.values())
        )
        start = f"daq,site={_label(site)},tagname="
        self._series = np.array([f"{start}{tag} ".encode() for tag in tags], object)
        self._stencils = [
            _RowTemplate(self._series, self._plain[first : first + _CELLS_AT_ONCE])
            for first in range(0, len(self._plain), _CELLS_AT_ONCE)
        ]
        self._last = [np.zeros((1, len(stamps)), kind) for kind in (np.int64, np.float64, np.uint8)]
        self._newest_stamps = np.zeros((1, len(stamps)), np.int64)

    def forget_stamps(self) -> None:
        """Says that the server will have answered for all earlier lines before it gets another."""
        self._newest_stamps[:] = 0

    def by_row_time(self, rows: Block) -> bytes:
        """The lines, tag by tag, which costs InfluxDB a third less than row by row."""
        if len(rows) == 1:
            return b"".join(stencil.fill(rows) for stencil in self._stencils)
        endings, step = _endings(rows.times), max(1, _CELLS_AT_ONCE // len(rows))
        return b"".join(
            _join(self._series[at, None], rows.values.T[at], rows.quality.T[at], endings)
            for at in np.split(self._plain, range(step, len(self._plain), step))
        )

    def by_source_time(self, rows: Block, corrected: bool) -> tuple[bytes, bytes]:
        """A reading goes out once, at its source's time. What is no reading of the source's has the row's time.

        Returns the lines that are newer than all before them, and those that may overwrite an earlier line.
        """
        if not len(self._stamped) or not len(rows):
            return b"", b""
        values, quality = rows.values[:, self._stamped], rows.quality[:, self._stamped] & ~np.uint8(HELD)
        seconds = rows.values[:, self._stamps]
        known = (seconds > 0) & (seconds < _LATEST_STAMP) & ~np.isin(quality, _NOT_A_NEW_READING)
        known &= quality != uncertain(Reason.SUBSTITUTED)
        # A link that fails must not spoil the good reading that its last stamp belongs to; a correction must.
        known &= corrected | (quality < BAD)
        times = np.where(known, np.rint(np.where(known, seconds, 0) * 1e6).astype(np.int64) * 1000, rows.times[:, None])
        new = np.zeros(times.shape, bool)
        for last, cells in zip(self._last, (times, values, quality), strict=True):
            new |= cells != np.concatenate([last, cells[:-1]])
            last[:] = cells[-1]
        new[0] |= corrected
        series = np.broadcast_to(self._series[self._stamped], times.shape)
        newest = np.maximum.accumulate(np.concatenate([self._newest_stamps, np.where(new, times, 0)]))
        self._newest_stamps[:], later = newest[-1], times > newest[:-1]
        first, again = (
            _join(series[cells], values[cells], quality[cells], _endings(times[cells]))
            for cells in (new & later, new & ~later)
        )
        return first, again


def event_lines(site: str, entries: Sequence[Event | Action]) -> bytes:
    return "".join(_event_lines(_label(site), entries)).encode(errors="replace")


def _event_lines(site: str, entries: Sequence[Event | Action]) -> Iterator[str]:
    used = Counter[tuple[str, int]]()
    for entry in entries:
        details: Mapping[str, Any] = entry.as_json()
        if isinstance(entry, Action):
            kind, subject, state, said = "action", entry.target, entry.kind, f"by {entry.by}"
        else:
            kind, subject, state = entry.kind, entry.subject, str(details.get("state") or "")
            said = details.get("description") or details.get("text") or details.get("message") or ""
        labels = {"kind": kind, "priority": str(details.get("priority") or ""), "state": state, "subject": subject}
        series = f"daq_events,site={site}" + "".join(f",{key}={_label(text)}" for key, text in labels.items() if text)
        text = one_line(", ".join(str(part) for part in (subject, state, said, details.get("comment")) if part))
        fields = f"count=1i,text={_string(text)},json={_string(orjson.dumps(details).decode())}"
        # Points of one series at one time would merge.
        yield f"{series} {fields} {entry.time + used[series, entry.time]}\n"
        used[series, entry.time] += 1


def probe_line(site: str, output: str, time: int) -> bytes:
    """A line that no working database refuses."""
    return f"daq_probe,output={output},site={_label(site)} count=1i {time}\n".encode()


def cut(lines: bytes, size: int) -> list[bytes]:
    """Pieces of whole lines, each within `size` unless it is a single line."""
    pieces, start = [], 0
    while start < len(lines):
        end = lines.rfind(b"\n", start, start + size) + 1 or lines.index(b"\n", start) + 1
        pieces.append(lines[start:end])
        start = end
    return pieces
