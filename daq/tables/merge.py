"""One series from several files, or from the tags of a file in long form."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from daq.core.arrays import Floats, Ints, Qualities, take_columns
from daq.core.block import Block
from daq.core.errors import Mistake
from daq.core.quality import HELD, Reason, bad
from daq.core.times import iso
from daq.tables.problems import Skipped
from daq.tables.records import Records

BLOCK_CELLS = 1_000_000
_MAX_BLOCK_ROWS = 100_000
_NO_DATA = bad(Reason.NO_DATA)
_NO_RECORD = np.uint8(0xFF)
"""No quality: it marks a cell until the merge has filled it."""


@dataclass(eq=False)
class RecordStream:
    """Records in rising time, for some of the series' columns."""

    file: str
    parts: Iterator[Records]
    columns: Ints
    sources: Ints
    """For each of `columns`, its place in the records."""
    holds: bool = False
    """A value lasts until the next, as in long form."""
    waiting: Records | None = None

    def fill(self, rows: int) -> None:
        parts = [] if self.waiting is None else [self.waiting]
        while sum(map(len, parts)) < rows and (part := next(self.parts, None)) is not None:
            parts.append(part)
        self.waiting = Records.join(parts) if parts else None

    def take(self, until: int) -> Records | None:
        if self.waiting is None:
            return None
        count = int(np.searchsorted(self.waiting.times, until, "right"))
        taken, self.waiting = self.waiting[:count], self.waiting[count:] if count < len(self.waiting) else None
        return taken if count else None


def merged(
    files: Iterable[tuple[int, Callable[[], list[RecordStream]]]], tags: tuple[str, ...], skipped: Skipped, zone: tzinfo
) -> Iterator[Block]:
    """`files` are each file's earliest time and how to open it, which is done only when that time is reached."""
    unopened = deque(sorted(files, key=lambda file: file[0]))
    most_rows = min(max(BLOCK_CELLS // max(len(tags), 1), 1), _MAX_BLOCK_ROWS)
    strands: list[RecordStream] = []
    holder, done = _GapFiller(len(tags)), None
    while True:
        for strand in strands:
            strand.fill(most_rows if len(strands) > 1 else 1)
        strands = [strand for strand in strands if strand.waiting is not None]
        known = [strand.waiting.times[:most_rows] for strand in strands if strand.waiting is not None]
        if unopened and (not known or unopened[0][0] <= min(times[0] for times in known)):
            strands += unopened.popleft()[1]()
            continue
        if not known:
            return
        times = known[0] if len(known) == 1 else np.unique(np.concatenate(known))[:most_rows]
        if unopened:
            times = times[times < unopened[0][0]]
        taken = [(strand, records) for strand in strands if (records := strand.take(int(times[-1]))) is not None]
        if done is not None and times[0] <= done:
            times = times[times > done]
            taken = [(strand, _after(done, strand.file, records, skipped, zone)) for strand, records in taken]
        if len(times):
            holder.holds[[column for strand in strands if strand.holds for column in strand.columns]] = True
            values, quality = holder.complete(*_combined(times, taken, len(tags), skipped, zone))
            done = int(times[-1])
            yield Block(tags, times, np.zeros(len(times), np.int64), values, quality)


def _after(done: int, file: str, records: Records, skipped: Skipped, zone: tzinfo) -> Records:
    late = records.times <= done
    for line, time in zip(records.lines[late].tolist(), records.times[late].tolist(), strict=True):
        skipped(Mistake(file, line, f"the time {iso(time, zone)} is out of order, after {iso(done, zone)}"))
    return records[~late]


def _combined(
    times: Ints, taken: Sequence[tuple[RecordStream, Records]], width: int, skipped: Skipped, zone: tzinfo
) -> tuple[Floats, Qualities]:
    """Where files overlap the earlier one counts, and the later one fills its empty cells."""
    if len(taken) == 1 and len(taken[0][0].columns) == width:
        strand, records = taken[0]
        if np.array_equal(strand.sources, np.arange(records.values.shape[1])):
            return records.values, records.quality
        if np.array_equal(strand.columns, np.arange(width)):
            return take_columns(records.values, strand.sources), take_columns(records.quality, strand.sources)
    values, quality = np.full((len(times), width), np.nan), np.full((len(times), width), _NO_RECORD)
    for strand, records in taken:
        cells = np.ix_(np.searchsorted(times, records.times), strand.columns)
        new_values, new_quality = records.values[:, strand.sources], records.quality[:, strand.sources]
        old_values, old_quality = values[cells], quality[cells]
        use = (old_quality == _NO_RECORD) | (np.isnan(old_values) & ~np.isnan(new_values))
        differs = (~use & ~np.isnan(new_values) & (old_values != new_values)).any(axis=1)
        for row in np.flatnonzero(differs | ~use.any(axis=1)).tolist():
            how = "with other values, which are kept" if differs[row] else "with the same values"
            message = f"the time {iso(int(records.times[row]), zone)} is repeated: an earlier file has it {how}"
            skipped(Mistake(strand.file, int(records.lines[row]), message))
        values[cells], quality[cells] = np.where(use, new_values, old_values), np.where(use, new_quality, old_quality)
    return values, quality


class _GapFiller:
    """Fills the cells that no record gave: with the last reading in long form, else with no data."""

    def __init__(self, width: int) -> None:
        self.holds = np.zeros(width, np.bool_)
        self._values, self._quality = np.full(width, np.nan), np.full(width, _NO_DATA)

    def complete(self, values: Floats, quality: Qualities) -> tuple[Floats, Qualities]:
        absent = quality == _NO_RECORD
        if not absent.any() and not self.holds.any():
            return values, quality
        quality[absent] = _NO_DATA
        held = absent & self.holds
        latest = np.maximum.accumulate(np.where(held, 0, np.arange(1, len(values) + 1)[:, None]), axis=0)
        values = np.take_along_axis(np.vstack([self._values, values]), latest, axis=0)
        quality = np.take_along_axis(np.vstack([self._quality, quality]), latest, axis=0)
        self._values, self._quality = values[-1].copy(), quality[-1].copy()
        quality[held & (quality != _NO_DATA)] |= HELD
        return values, quality
