"""Under which revision of the plant file each stored row has its results."""

from typing import NamedTuple

import numpy as np

from daq.core.actions import HISTORY_BACKFILL
from daq.core.arrays import Bools, Ints
from daq.core.times import parse_time
from daq.history import log, revisions
from daq.history.snapshot import Snapshot


class Origins(NamedTuple):
    revisions: Ints
    back_filled: Bools
    recalculated: Bools
    """An engineer has named another plant file for the row since it was stored."""


class _Mark(NamedTuple):
    position: int
    start: int
    end: int
    revision: int


class Provenance:
    """A row has the revision that was in force when it was committed, or that of the back-fill which brought it,
    until a recalculation under another one has covered it."""

    def __init__(self, snapshot: Snapshot, at_first: bool = False) -> None:
        """With `at_first`, as it was before any recalculation."""
        in_turn = [found for found in revisions.records(snapshot) if found["number"] > 0][::-1]
        self._numbers = np.array([found["number"] for found in in_turn] or [0], np.int64)
        self._from = np.array([found.get("position", 0) for found in in_turn] or [0], np.int64)
        self._back_fills = [
            _Mark(position, entry.details["start"], entry.details["end"], entry.details["revision"])
            for position, entry in log.find(snapshot, "action = 1 AND kind = ? ORDER BY +position", [HISTORY_BACKFILL])
            if "revision" in entry.details
        ]
        self._recalculations = []
        done = "action = 0 AND kind = 'history' AND subject = 'recalculated' ORDER BY +position"
        for position, entry in () if at_first else log.find(snapshot, done):
            # The first release named no revision, and always used the one that was running.
            if (revision := entry.details.get("revision", self.in_force(position))) is not None:
                start, end = (parse_time(entry.details[side]) for side in ("start", "end"))
                self._recalculations.append(_Mark(position, start, end + 999, revision))  # Events keep microseconds.

    def in_force(self, position: int) -> int:
        return int(self._numbers[max(int(self._from.searchsorted(position)) - 1, 0)])

    def of(self, times: Ints, positions: Ints) -> Origins:
        numbers = self._numbers[np.maximum(self._from.searchsorted(positions) - 1, 0)]
        origins = Origins(numbers, np.zeros(len(times), bool), np.zeros(len(times), bool))
        for marks, flags in ((self._back_fills, origins.back_filled), (self._recalculations, origins.recalculated)):
            for mark in marks:
                if mark.start < times[-1] and times[0] <= mark.end:
                    # A back-fill is journalled before its rows come, and a recalculation after those that it covered.
                    concerned = positions > mark.position if marks is self._back_fills else positions < mark.position
                    concerned &= (times > mark.start) & (times <= mark.end)
                    numbers[concerned], flags[concerned] = mark.revision, True
        return origins
