"""Records set aside on disk, for files whose order is not that of time."""

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from daq.tables.order import is_newest_first
from daq.tables.records import Records

_IN_MEMORY_BYTES = 8 * 2**20


class Spool:
    """Keeps each key's records apart, and gives them back oldest first."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 - closed by `close`
        self.offsets: dict[int, list[int]] = defaultdict(list)
        self._first_times: dict[int, list[int]] = defaultdict(list)
        self.close = self._file.close

    def add(self, records: Records) -> None:
        order = np.argsort(records.keys, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(records.keys[order])) + 1):
            key = int(records.keys[rows[0]])
            self.offsets[key].append(self._file.tell())
            self._first_times[key] += records.times[rows[: 64 - len(self._first_times[key])]].tolist()
            pickle.dump(records[rows], self._file)

    def read(self, key: int) -> Iterator[Records]:
        """Once for each key, after all are added. The space is freed after the last."""
        direction = -1 if is_newest_first(np.array(self._first_times[key], np.int64)) else 1
        for offset in self.offsets[key][::direction]:
            self._file.seek(offset)
            yield pickle.load(self._file)[::direction]
        del self.offsets[key]
        if not self.offsets:
            self.close()
