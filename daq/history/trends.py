"""Chooses the resolution at which a period is drawn."""

import numpy as np

from daq.core.block import Block
from daq.core.quality import is_uncertain, is_usable
from daq.core.times import DAY, HOUR, MILLISECOND, MINUTE, SECOND
from daq.history import rollups
from daq.history.parts import Level, grid
from daq.history.records import Summary
from daq.history.snapshot import Run, Snapshot

_LONGEST_IN_MINUTES = 8 * DAY
_LONGEST_IN_ROWS = 6 * HOUR


def _few_rows(snapshot: Snapshot, start: int, end: int, most: int) -> list[Run] | None:
    runs, count = [], 0
    for run in snapshot.runs(start, end):
        runs.append(run)
        if (count := count + len(run)) > most:
            return None
    return runs


def _as_summary(block: Block) -> Summary:
    usable = is_usable(block.quality) & np.isfinite(block.values)
    values = np.where(usable, block.values, np.nan)
    shares = usable.astype(np.float64), is_uncertain(block.quality).astype(np.float64)
    return Summary(block.tags, block.times - block.spans, block.times, values, values, values, *shares)


def trend(snapshot: Snapshot, tags: tuple[str, ...], start: int, end: int, points: int) -> Summary:
    finest = max((hours.finest for hours in snapshot.parts(Level.HOURS, start, end)), default=Level.ROWS)
    if finest == Level.ROWS and (runs := _few_rows(snapshot, start, end, points)) is not None:
        return _as_summary(Block.join([snapshot.block(run, tags) for run in runs] or [Block.empty(tags)]))
    # One point is spare, because the grid may start before the period does.
    wanted = -(-(end - start) // (points - 1))
    if finest == Level.HOURS or end - start > _LONGEST_IN_MINUTES or wanted > HOUR:
        unit = HOUR
    elif finest == Level.MINUTES or end - start > _LONGEST_IN_ROWS or wanted > MINUTE:
        unit = MINUTE
    else:
        unit = SECOND if wanted > SECOND else MILLISECOND
    edges = grid(start, end, -(-wanted // unit) * unit)
    return rollups.summary(tags, edges, rollups.TotalsCollector(snapshot, tags, edges).add_all())
