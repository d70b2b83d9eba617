"""Reads the rows of a SQLite file from its pages, for a file that SQLite itself gives up on. It never writes.

The layout is that of https://www.sqlite.org/fileformat2.html. A free page still holds outdated rows with sound
checksums, so a page counts only if its parent names it, or the file's pointer map names its parent.
"""

import os
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from daq.core.arrays import Ints
from daq.history.errors import Corrupt

_MAGIC = b"SQLite format 3\0"
_USUAL_PAGE_SIZE = 4096
_PAGE_SIZES = [2**power for power in range(9, 17)]
_LOCK_BYTE = 2**30
_INTERIOR, _LEAF = 5, 13
_IN_A_TREE = 5
_MAP_ENTRY = np.dtype([("kind", "u1"), ("parent", ">u4")])
_INTEGER_BYTES = (0, 1, 2, 3, 4, 6, 8)
_MALFORMED = (Corrupt, IndexError, struct.error)


class SqliteRecord(NamedTuple):
    key: int
    fields: list[Any]
    """Fields that could not be read are None, and so is the one that is the key."""


class Pages:
    def __init__(self, file: BinaryIO, log: BinaryIO | None, on_page: Callable[[int], object]) -> None:
        """`log` is the write-ahead log. `on_page` is told the number of pages, for each one that is read."""
        self._file, self._log, self._on_page = file, log, on_page
        self._logged: dict[int, int] = {}
        head = _read(file, 0, 100)
        size = int.from_bytes(head[16:18], "big") if head.startswith(_MAGIC) else 0
        self._size = 65536 if size == 1 else size if size in _PAGE_SIZES else _USUAL_PAGE_SIZE
        self._count = os.fstat(file.fileno()).st_size // self._size
        self.log_is_damaged = False
        if log:
            self._index_log(log)

    def _index_log(self, log: BinaryIO) -> None:
        """Finds the newest committed copy of each page, as far as the running checksum holds."""
        head = _read(log, 0, 32)
        if len(head) < 32:
            return
        order = ">" if head[3] & 1 else "<"
        sums = _log_checksum(head[:24], order, (0, 0))
        if sums != struct.unpack(">2I", head[24:]) or (size := int.from_bytes(head[8:12], "big")) not in _PAGE_SIZES:
            self.log_is_damaged = True
            return
        self._size, pending, broken = size, {}, False
        for offset in range(32, os.fstat(log.fileno()).st_size - 23 - size, 24 + size):
            frame = _read(log, offset, 24 + size).ljust(24 + size, b"\0")
            number, pages_after_commit = struct.unpack_from(">2I", frame)
            current = frame[8:16] == head[16:24]
            if current and not broken:
                sums = _log_checksum(frame[:8] + frame[24:], order, sums)
            broken = broken or not current or sums != struct.unpack_from(">2I", frame, 16)
            if broken:
                self.log_is_damaged |= current and pages_after_commit > 0
                continue
            pending[number] = offset + 24
            if pages_after_commit:
                self._logged |= pending
                self._count, pending = pages_after_commit, {}

    def _page(self, number: int) -> bytes:
        """One that is missing reads as zeros."""
        self._on_page(self._count)
        if self._log and number in self._logged:
            data = _read(self._log, self._logged[number], self._size)
        else:
            data = _read(self._file, (number - 1) * self._size, self._size) if 0 < number <= self._count else b""
        return data.ljust(self._size, b"\0")

    def marks(self) -> tuple[int, int] | None:
        """The application's id and the user's version, unless the header is gone."""
        head = self._page(1)
        if not head.startswith(_MAGIC):
            return None
        return int.from_bytes(head[68:72], "big"), int.from_bytes(head[60:64], "big")

    def _is_cut_short(self) -> bool:
        return int.from_bytes(self._page(1)[28:32], "big") > self._count

    @cached_property
    def _parents(self) -> Ints:
        """By page: its parent in a tree, 0 if it has none, or -1 if the pointer map does not say."""
        parents, covered = np.zeros(self._count + 1, np.int64), self._size // _MAP_ENTRY.itemsize
        for place in range(2, self._count + 1, covered + 1):
            number = place + (place == _LOCK_BYTE // self._size + 1)
            count = max(0, min(place + covered, self._count) - number)
            entries = np.frombuffer(self._page(number), _MAP_ENTRY, count)
            kinds, named = entries["kind"], entries["parent"].astype(np.int64)
            found = np.where(kinds == _IN_A_TREE, named, np.where((kinds >= 1) & (kinds < _IN_A_TREE), 0, -1))
            parents[number + 1 : number + 1 + count] = found
        return parents

    @cached_property
    def _named_parents(self) -> set[int]:
        """With these, a damaged page that has no children costs no search of the whole map."""
        return set(np.unique(self._parents).tolist())

    def rows(self, root: int) -> Iterator[SqliteRecord | None]:
        """The rows of a table. None stands where some may be missing."""
        waiting, seen = [root], bytearray(self._count + 1)
        while waiting:
            if not 0 < (number := waiting.pop()) <= self._count or seen[number]:
                yield None
                continue
            seen[number] = True
            page, start = self._page(number), 100 if number == 1 else 0
            try:
                kind, count = struct.unpack_from(">B2xH", page, start)
                cells = struct.unpack_from(f">{count}H", page, start + (12 if kind == _INTERIOR else 8))
                if kind not in (_INTERIOR, _LEAF):
                    raise Corrupt
                pointers = (*cells, start + 8) if kind == _INTERIOR else ()
                children = [struct.unpack_from(">I", page, at)[0] for at in pointers]
                if not all(1 < child <= self._count for child in children):
                    raise Corrupt
            except _MALFORMED:
                kind = _INTERIOR
                children = np.flatnonzero(self._parents == number).tolist() if number in self._named_parents else []
                if not children or -1 in self._named_parents or self._is_cut_short():
                    yield None
            waiting += reversed(children)
            for cell in cells if kind == _LEAF else ():
                yield self._row(page, cell)

    def _row(self, page: bytes, cell: int) -> SqliteRecord | None:
        try:
            length, at = _varint(page, cell)
            key, at = _varint(page, at)
            return SqliteRecord(key, _fields(self._payload(page, at, length))) if key < 2**63 else None
        except _MALFORMED:
            return None

    def _payload(self, page: bytes, at: int, length: int) -> bytes:
        """As much of a cell's payload as can be found."""
        size = self._size
        if length <= size - 35:
            return page[at : at + length]
        least = (size - 12) * 32 // 255 - 23
        local = least + (length - least) % (size - 4)
        local = local if local <= size - 35 else least
        pieces, (following,), seen = [page[at : at + local]], struct.unpack_from(">I", page, at + local), set[int]()
        while following and following not in seen and len(seen) * (size - 4) < length - local:
            seen.add(following)
            page = self._page(following)
            following = int.from_bytes(page[:4], "big")
            pieces.append(page[4:])
        return b"".join(pieces)[:length]


def _read(file: BinaryIO, offset: int, count: int) -> bytes:
    with suppress(OSError):  # A bad sector costs only its own page.
        return os.pread(file.fileno(), count, offset)
    return b""


def _log_checksum(data: bytes, order: str, sums: tuple[int, int]) -> tuple[int, int]:
    first, second = sums
    for one, other in struct.iter_unpack(f"{order}2I", data):
        first = (first + one + second) & 0xFFFFFFFF
        second = (second + other + first) & 0xFFFFFFFF
    return first, second


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for place in range(at, at + 8):
        value = value << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    return value << 8 | data[at + 8], at + 9


def _fields(payload: bytes) -> list[Any]:
    end, at = _varint(payload, 0)
    fields, start = list[Any](), end
    while at < end:
        kind, at = _varint(payload, at)
        length = (kind - 12) // 2 if kind >= 12 else _INTEGER_BYTES[kind] if kind < 7 else 8 * (kind == 7)
        data, start = payload[start : start + length], start + length
        if len(data) < length or kind in (0, 7, 10, 11):  # No table has a fraction.
            fields.append(None)
        elif kind < 12:
            fields.append(kind - 8 if kind > 7 else int.from_bytes(data, "big", signed=True))
        else:
            fields.append(data.decode(errors="replace") if kind % 2 else data)
    return fields
