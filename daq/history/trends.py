"""Chooses the resolution at which a period is drawn."""

from itertools import pairwise

import numpy as np

from daq.core.block import Block
from daq.core.quality import is_uncertain, is_usable
from daq.core.times import DAY, HOUR, MILLISECOND, MINUTE, SECOND
from daq.history import rollups
from daq.history.parts import BUCKET, Level, grid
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


def _as_summary(block: Block, start: int) -> Summary:
    usable = is_usable(block.quality) & np.isfinite(block.values)
    values = np.where(usable, block.values, np.nan)
    shares = usable.astype(np.float64), is_uncertain(block.quality).astype(np.float64)
    return Summary(
        block.tags, np.maximum(block.times - block.spans, start), block.times, values, values, values, *shares
    )


def trend(snapshot: Snapshot, tags: tuple[str, ...], start: int, end: int, points: int) -> Summary:
    finest = max((hours.finest for hours in snapshot.parts(Level.HOURS, start, end)), default=Level.ROWS)
    if finest == Level.ROWS and (runs := _few_rows(snapshot, start, end, points)) is not None:
        return _as_summary(Block.join([snapshot.block(run, tags) for run in runs] or [Block.empty(tags)]), start)
    # One point is spare, because the grid may start before the period does.
    wanted = -(-(end - start) // (points - 1))
    if finest == Level.HOURS or end - start > _LONGEST_IN_MINUTES or wanted > HOUR:
        unit = HOUR
    elif finest == Level.MINUTES or end - start > _LONGEST_IN_ROWS or wanted > MINUTE:
        unit = MINUTE
    else:
        unit = SECOND if wanted > SECOND else MILLISECOND
    first, last = _widened(snapshot, start, -1), _widened(snapshot, end, 1)
    edges = grid(min(first + 1, last - 1), last, -(-wanted // unit) * unit)
    edges[0], edges[-1] = first, last
    # The two ends are collected apart, so that only they need data finer than the roll-ups.
    whole = [
        edge for size in (MINUTE, HOUR) if size <= unit for edge in (-(-first // size) * size, last // size * size)
    ]
    cuts = sorted({first, last, *(edge for edge in whole if first < edge < last)})
    totals = rollups.empty_totals(len(tags), len(edges) - 1)
    for begin, finish in pairwise(cuts):
        inner = np.array([begin, *edges[(edges > begin) & (edges < finish)], finish])
        at = int(edges.searchsorted(begin, "right")) - 1
        found = rollups.TotalsCollector(snapshot, tags, inner).add_all()
        rollups.merge_into(totals[..., at : at + len(inner) - 1], found)
    return rollups.summary(tags, edges, totals)


def _widened(snapshot: Snapshot, edge: int, direction: int) -> int:
    """Where retention has left only roll-ups, a period can only begin or end with one of those."""
    parts = snapshot.parts(Level.HOURS, edge - 1, edge + HOUR)
    finest = max((hours.finest for hours in parts if hours.begins <= edge + 1), default=Level.ROWS)
    if finest == Level.ROWS:
        return edge
    size = BUCKET[Level(finest)]
    # A period that includes its start begins one nanosecond before it.
    return (edge + 1) // size * size if direction < 0 else -(-edge // size) * size
