"""Which periods have outlived `keep`, `keep_minutes` and `keep_hours`."""

import numpy as np

from daq.config.history import HistorySettings
from daq.core.times import DAY, MINUTE
from daq.history import retention, rollups
from daq.history.layout import GROUP
from daq.history.packing import pack
from daq.history.parts import EARLIEST, Level, Part, grid
from daq.history.snapshot import Snapshot

_LONGEST_GAP = DAY
_GROUPS_TRIED = 8


class Ageing:
    """It is asked at each step of the upkeep, so it remembers what it has worked out about each part of hours."""

    def __init__(self) -> None:
        self._lengths: dict[int, int] = {}
        self._smaller_as_rows: dict[int, bool] = {}

    def too_old(self, snapshot: Snapshot, settings: HistorySettings) -> tuple[Part, bool] | None:
        """The next period to lose its finest level, and whether it must have minutes first."""
        keeps = settings.keep, settings.keep_minutes, settings.keep_hours
        cutoffs = [EARLIEST if keep is None else self._cutoff(snapshot, keep) for keep in keeps]
        for level, cutoff in zip(Level, cutoffs, strict=True):
            for hours in retention.droppable(snapshot, level, cutoff) if cutoff > EARLIEST else ():
                if level != Level.ROWS or hours.last_time <= cutoffs[Level.MINUTES]:
                    return hours, False
                if settings.keep_minutes is None and _is_no_finer_than_minutes(snapshot, hours):
                    return hours, False
                if hours.id not in self._smaller_as_rows:
                    self._smaller_as_rows[hours.id] = _is_smaller_as_rows(snapshot, hours)
                if not self._smaller_as_rows[hours.id]:
                    return hours, True
        return None

    def _cutoff(self, snapshot: Snapshot, keep: int) -> int:
        """Periods that end by this time are older than `keep`.

        Age counts back from the newest finished day. A leap of the clock looks like a long gap, so no gap counts as
        more than a day.
        """
        age, later = 0, None
        for hours in snapshot.find_parts("level = 2 ORDER BY last_time DESC"):
            age += 0 if later is None else min(later - hours.last_time, _LONGEST_GAP)
            if age >= keep:
                return hours.last_time
            if hours.id not in self._lengths:
                self._lengths[hours.id] = _length(snapshot, hours)
            age, later = age + self._lengths[hours.id], hours.begins
        return EARLIEST


def _length(snapshot: Snapshot, hours: Part) -> int:
    length = hours.last_time - hours.begins
    if length > _LONGEST_GAP and (axes := [run.axis for run in snapshot.runs(hours.first_time - 1, hours.last_time)]):
        times, spans, _ = np.concatenate(axes, axis=1)
        length -= int(np.maximum(np.diff(times) - spans[1:] - _LONGEST_GAP, 0).sum())
    return length


def _is_no_finer_than_minutes(snapshot: Snapshot, hours: Part) -> bool:
    runs = snapshot.runs(hours.first_time - 1, hours.last_time)
    return all(np.median(run.axis.spans) >= 0.9 * MINUTE for run in runs)


def _is_smaller_as_rows(snapshot: Snapshot, hours: Part) -> bool:
    """A minute has five numbers, which compress worse than readings. A sample of the tags shows which is smaller."""
    part = None if retention.has_minutes(snapshot, hours) else retention.lacking_minutes(snapshot, hours)
    if part is None or (layout := snapshot.layout(part.layout)) is None:
        return False
    cuts, size = layout.cuts(GROUP), 0
    tried = cuts[:: -(-len(cuts) // _GROUPS_TRIED)]
    for cut in tried:
        collector = rollups.TotalsCollector(snapshot, layout.tags[cut], grid(part.begins, part.last_time, MINUTE))
        collector.add(Level.ROWS, part.first_time - 1, part.last_time)
        size += len(pack(0, rollups.encode(collector.totals)))
    return size * len(cuts) > part.size * len(tried)
