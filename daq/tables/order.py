"""Bringing the records of one file, or of one tag in it, into strictly rising time."""

import pickle
import tempfile
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from daq.core.arrays import Bools, Ints
from daq.core.errors import Mistake
from daq.core.times import DAY, iso
from daq.tables.problems import Skipped
from daq.tables.records import Records
from daq.tables.zones import second_pass_start

LOOK_AHEAD = 256
"""A run of stamps in the future is recognised as such if it is well shorter than this."""
_CONTEXT = 8
_LONE_JUMP = 7 * DAY
_LONE_STEPS = 1000
_IN_MEMORY_BYTES = 8 * 2**20


def is_newest_first(times: Ints) -> bool:
    steps = np.diff(times)
    return bool((steps < 0).sum() > (steps > 0).sum())


class Spool:
    """Sets each key's records aside on disk, and gives them back oldest first."""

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


def in_order(parts: Iterable[Records], file: str, skipped: Skipped, zone: tzinfo) -> Iterator[Records]:
    """Leaves out the fewest records. The result does not depend on how they are cut into parts."""
    sieve = _TimeOrderFilter(file, skipped, zone)
    waiting = None
    for part in _through_autumn(parts):
        waiting = part if waiting is None else Records.join([waiting, part])
        if (count := len(waiting) - LOOK_AHEAD) > 0:
            yield from sieve.sift(waiting, count)
            waiting = waiting[count:]
    if waiting is not None:
        yield from sieve.sift(waiting, len(waiting))


def _through_autumn(parts: Iterable[Records]) -> Iterator[Records]:
    """Gives each record of a repeated hour its pass, which takes the whole hour and the records around it."""
    before = np.empty(0, np.int64)
    waiting: list[Records] = []
    for part in parts:
        waiting.append(part)
        if len(waiting) > 1 or part.repeat.any():
            waiting = [Records.join(waiting)]
            if waiting[0].repeat[-_CONTEXT:].any():
                continue
        yield (records := _with_passes(waiting.pop(), before))
        before = np.concatenate([before, records.times[-_CONTEXT:]])[-_CONTEXT:]
    if waiting:
        yield _with_passes(waiting[0], before)


def _with_passes(records: Records, before: Ints) -> Records:
    repeated = np.flatnonzero(records.repeat)
    if not len(repeated):
        return records
    times = records.times.copy()
    # A stray record within the hour does not end it.
    for rows in np.split(repeated, np.flatnonzero(np.diff(repeated) > _CONTEXT) + 1):
        for year in np.split(rows, np.flatnonzero(np.abs(np.diff(times[rows])) > DAY) + 1):
            earlier = np.concatenate([before, times[: year[0]]])[-_CONTEXT:]
            shift = int(records.repeat[year[0]])
            start = second_pass_start(times[year], shift, earlier, times[year[-1] + 1 :][:_CONTEXT])
            times[year[start:]] += shift
    return replace(records, times=times)


class _TimeOrderFilter:
    def __init__(self, file: str, skipped: Skipped, zone: tzinfo) -> None:
        self._file, self._skipped, self._zone = file, skipped, zone
        self._kept = np.empty(0, np.int64)
        """The latest times that were kept."""

    def sift(self, records: Records, count: int) -> Iterator[Records]:
        """Decides on the first `count` records; the others show what follows."""
        steps = np.diff(np.concatenate([self._kept[-1:], records.times]))
        rising = len(steps) and steps.min() > 0 and steps.max() <= _LONE_JUMP
        kept = records[:count] if rising else records[:count][self._keep(records, count)]
        self._kept = np.concatenate([self._kept, kept.times[-_CONTEXT:]])[-_CONTEXT:]
        if len(kept):
            yield kept

    def _keep(self, records: Records, count: int) -> Bools:
        times: list[int] = records.times.tolist()
        lowest_after = np.minimum.accumulate(records.times[::-1])[::-1].tolist()[1:] + times[-1:]
        kept: list[int] = self._kept.tolist()
        keep = np.zeros(count, np.bool_)
        for row, time in enumerate(times[:count]):
            if kept and time <= kept[-1]:
                fault = "is repeated" if time == kept[-1] else f"is out of order, after {iso(kept[-1], self._zone)}"
            elif lowest_after[row] < time and _blocks_others(time, kept[-1:], records.times[row + 1 :][:LOOK_AHEAD]):
                fault = "is out of order, ahead of the records that follow"
            elif not kept and _is_lone(time, times[row + 1 : row + 1 + _CONTEXT]):
                fault = "lies far before every other record"
            elif row == len(times) - 1 and _is_lone(time, kept[: -_CONTEXT - 1 : -1]):
                fault = "lies far after every other record"
            else:
                keep[row] = True
                kept.append(time)
                continue
            self._skipped(Mistake(self._file, int(records.lines[row]), f"the time {iso(time, self._zone)} {fault}"))
        return keep


def _blocks_others(time: int, last: list[int], following: Ints) -> bool:
    """Whether more records can be kept without this one."""
    usable = following[following > last[0]] if last else following
    if not (usable < time).any():
        return False
    without, along = _longest_rise(usable), 1 + _longest_rise(usable[usable > time])
    nearest = int(usable.min())
    return without > along or (without == along and bool(last) and time - last[0] > 10 * (nearest - last[0]))


def _longest_rise(times: Ints) -> int:
    ends: list[int] = []
    for time in times.tolist():
        place = bisect_left(ends, time)
        ends[place : place + 1] = [time]
    return len(ends)


def _is_lone(time: int, neighbours: list[int]) -> bool:
    """At either end of a file no later or earlier record contradicts a wild stamp; only its distance does."""
    if len(neighbours) < 2:
        return False
    step = float(np.median(np.abs(np.diff(neighbours))))
    return min(abs(time - other) for other in neighbours) > max(_LONE_JUMP, _LONE_STEPS * step)
