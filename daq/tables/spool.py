"""Records set aside on disk, for files whose order is not that of time."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from daq.tables.order import is_newest_first
from daq.tables.records import Records

_IN_MEMORY_BYTES = 8 * 2**20


class Spool:
    """Keeps each key's records apart, and gives them back oldest first."""

    def __init__(self, width: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 - closed by `close`
        self._size = 0
        self._pieces: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._first_times: dict[int, list[int]] = defaultdict(list)
        whole = [(name, np.int64) for name in ("lines", "times", "repeat")]
        self._type = np.dtype(
            [*whole, ("values", float, (width,)), ("quality", np.uint8, (width,)), ("keys", np.int64)]
        )

    def add(self, records: Records) -> None:
        rows = np.empty(len(records), self._type)
        for name in self._type.names or ():
            rows[name] = getattr(records, name)
        rows = rows[np.argsort(records.keys, kind="stable")]
        self._file.seek(self._size)
        for piece in np.split(rows, np.flatnonzero(np.diff(rows["keys"])) + 1):
            key = int(piece["keys"][0])
            self._pieces[key].append((self._size, piece.nbytes))
            self._first_times[key] += piece["times"][: 64 - len(self._first_times[key])].tolist()
            self._size += self._file.write(piece.tobytes())

    def keys(self) -> list[int]:
        return sorted(self._pieces)

    def read(self, key: int) -> Iterator[Records]:
        """Once for each key. The space is freed after the last."""
        direction = -1 if is_newest_first(np.array(self._first_times[key], np.int64)) else 1
        for offset, size in self._pieces[key][::direction]:
            self._file.seek(offset)
            rows = np.frombuffer(self._file.read(size), self._type)[::direction]
            yield Records(*(rows[name].copy() for name in self._type.names or ()))
        del self._pieces[key], self._first_times[key]
        if not self._pieces:
            self.close()

    def close(self) -> None:
        self._file.close()
