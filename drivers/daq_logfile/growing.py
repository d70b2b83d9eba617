"""One file that a logger is writing: what it has gained since the last look."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from daq.core.encoding import wide_encoding
from daq.core.errors import Mistake
from daq.tables import SeriesOptions
from daq.tables.file_plan import FilePlan
from daq.tables.parser import Parser
from daq.tables.planning import inspect, plan_file
from daq.tables.problems import Skipped
from daq.tables.records import Records
from daq.tables.sheets import SIGNATURES
from daq.tables.streams import GZIP_SIGNATURE, MAX_LINE_BYTES, Chunk, Origin, read_chunks

_PIECE_BYTES = 2**18
_FINGERPRINT_BYTES = 1024
_ENOUGH_RECORDS = 20
"""With fewer records than this, the layout is found anew at every look."""
_MAY_BE_GROUPED = re.compile(rb"\d[.,]\d{3}(?!\d)")

Settle = Callable[[FilePlan], tuple[FilePlan, bool, bool]]
"""Completes a plan, and says whether the order of its dates and its decimal mark are certain."""


class GrowingFile:
    """Reads a file without keeping it open, so the logger is free to rename or delete it."""

    def __init__(self, path: Path, columns: Sequence[str], options: SeriesOptions, skipped: Skipped) -> None:
        self.path = path
        self.plan: FilePlan | None = None
        self._columns, self._options, self._skipped = columns, options, skipped
        self._parser: Parser | None = None
        self._offset, self._line, self._reported = 0, 1, 0
        self._first_bytes = self._last_bytes = b""
        self._provisional = self._mark_unknown = True

    @property
    def tags_seen(self) -> frozenset[str]:
        return frozenset(self._parser.tags_seen if self._parser else ())

    def new_records(self, settle: Settle) -> Iterator[Records]:
        """A file that was replaced, cut or rewritten is read from its start. A line counts once it has ended.

        The records hold only if the iteration ends without an error.
        """
        with self.path.open("rb") as raw:
            first = raw.read(_FINGERPRINT_BYTES)
            packed = bool(self._options.network) or first.startswith((GZIP_SIGNATURE, *SIGNATURES))
            codec = wide_encoding(first) or self._options.encoding
            same = not packed and self._is_continued(raw, first)
            self._reported *= same
            if not same or self._provisional or (self._mark_unknown and _MAY_BE_GROUPED.search(raw.read(_PIECE_BYTES))):
                self._start(raw, codec, packed, settle)
            self._first_bytes = first
            if self._parser is None or self.plan is None:
                return
            chunks = read_chunks(self.plan.layout.origin, _PIECE_BYTES) if packed else self._new_chunks(raw, codec)
            yield from self._parser.parse(chunks if self.plan.long else _ends(chunks, self._parser))
        with self.path.open("rb") as now:
            # The records may be those of a new file, read with the old one's columns.
            if now.read(len(first)) != first:
                self._provisional = True
                raise OSError("it was replaced during the read")

    def _is_continued(self, raw: IO[bytes], first: bytes) -> bool:
        raw.seek(self._offset - len(self._last_bytes))
        return first.startswith(self._first_bytes) and raw.read(len(self._last_bytes)) == self._last_bytes

    def _start(self, raw: IO[bytes], codec: str | None, packed: bool, settle: Settle) -> None:
        self.plan = self._parser = None
        self._offset, self._line, self._last_bytes, self._provisional = 0, 1, b"", True
        raw.seek(0)
        start = raw.read(_PIECE_BYTES)
        # In a short file, an unfinished line would weigh too much on what is found.
        content = self.path if packed or len(start) == _PIECE_BYTES else _whole_lines(start, codec)
        origin = self._options.origin(str(self.path), content)
        layout, stamps = inspect(origin, self._options)
        if stamps is not None:
            self.plan, order_known, mark_known = settle(plan_file(layout, stamps, self._columns, self._options))
            self._provisional = len(layout.sample) < _ENOUGH_RECORDS or not order_known
            self._mark_unknown = not mark_known and layout.separator != ","
            self._parser = Parser(self.plan, self._report)

    def _new_chunks(self, raw: IO[bytes], codec: str | None) -> Iterator[Chunk]:
        size = _PIECE_BYTES
        while True:
            raw.seek(self._offset)
            piece = raw.read(size)
            lines = _whole_lines(piece, codec)
            if not lines and len(piece) == size <= MAX_LINE_BYTES:
                size *= 2
                continue
            if not lines:
                return
            # The line feed after a carriage return may come in a later write.
            feed, ended = _line_end("\n", codec), self._last_bytes.endswith(_line_end("\r", codec))
            origin = Origin(str(self.path), lines.removeprefix(feed) if ended else lines, encoding=codec)
            self._offset += len(lines)
            self._last_bytes = lines[-_FINGERPRINT_BYTES:]
            for chunk in read_chunks(origin, size):
                yield replace(chunk, line=self._line)
                self._line += chunk.count

    def _report(self, mistake: Mistake) -> None:
        if mistake.line > self._reported:
            self._reported = mistake.line
            self._skipped(mistake)


def _line_end(character: str, codec: str | None) -> bytes:
    return character.encode(codec if codec and codec.endswith(("-le", "-be")) else "ascii")


def _whole_lines(piece: bytes, codec: str | None) -> bytes:
    feed, back = _line_end("\n", codec), _line_end("\r", codec)
    end = len(piece)
    while (start := max(piece.rfind(feed, 0, end), piece.rfind(back, 0, end))) > 0 and start % len(feed):
        end = start + len(feed) - 1
    return piece[: start + len(feed)] if start >= 0 else b""


def _ends(chunks: Iterator[Chunk], parser: Parser) -> Iterator[Chunk]:
    """The newest record is at one end or the other, so the middle of a long file matters only for new headers."""
    last: deque[Chunk] = deque(maxlen=2)
    for index, chunk in enumerate(chunks):
        if index == 0 or parser.may_hold_header(chunk):
            last.clear()
            yield chunk
        else:
            last.append(chunk)
    yield from last
