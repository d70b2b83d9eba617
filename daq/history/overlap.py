"""Tells a replay which of its rows the history holds already, which are new, and which conflict with it."""

from collections.abc import Sequence

import numpy as np

from daq.core.arrays import Bools, Ints
from daq.core.block import Block
from daq.core.quality import Reason, bad, is_bad, is_usable
from daq.history.parts import EARLIEST, LATEST, Level
from daq.history.records import Overlap
from daq.history.revisions import site_time
from daq.history.snapshot import Run, Snapshot

SCANNED = "daq.overruns"
"""Every row that a daemon has scanned has this reading, and no row of a log."""
_MISSED_A_ROW = 1.5
"""A span this many times as long as its neighbour's has room for another row."""
_NONE = np.empty(0, np.int64)


def scanned_in_vain(snapshot: Snapshot, run: Run, points: Sequence[str]) -> Bools:
    """The rows in which a daemon got no reading at all. They give way to the rows of a log."""
    empty = is_usable(snapshot.block(run, (SCANNED,), raw=True).quality[:, 0])
    if empty.any():
        quality = snapshot.block(run, tuple(points), raw=True).quality
        empty &= (is_bad(quality) & (quality != bad(Reason.DAMAGED))).all(axis=1)
    return empty


def rows_before(snapshot: Snapshot, time: int, count: int) -> tuple[Ints, Ints]:
    """The times and spans of the last few rows up to a time."""
    parts = snapshot.find_parts("level = 0 AND last_time <= ? ORDER BY last_time DESC LIMIT ?", time, count)
    start = min((part.first_time - 1 for part in parts), default=EARLIEST)
    times, spans = _axis(list(snapshot.runs(start, time)))
    return times[-count:], spans[-count:]


def rows_after(snapshot: Snapshot, time: int, count: int) -> tuple[Ints, Ints]:
    runs: list[Run] = []
    for run in snapshot.runs(time, LATEST):
        runs.append(run)
        if sum(map(len, runs)) >= count:
            break
    times, spans = _axis(runs)
    return times[:count], spans[:count]


def _axis(runs: Sequence[Run]) -> tuple[Ints, Ints]:
    return (
        np.concatenate([_NONE, *(run.axis.times for run in runs)]),
        np.concatenate([_NONE, *(run.axis.spans for run in runs)]),
    )


def compare(snapshot: Snapshot, raw: Block, points: Sequence[str], completing: bool) -> Overlap:
    """`points` are all the points that the history has had."""
    held, dropped, incomplete, conflicting = (np.zeros(len(raw), bool) for _ in range(4))
    last_time = snapshot.head()[1]
    if last_time is None or not len(raw) or raw.times[0] > last_time:
        return Overlap(held, dropped, incomplete, conflicting)
    start, end = int(raw.times[0]) - 1, int(raw.times[-1])
    for hours in snapshot.parts(Level.HOURS, start, end):
        if hours.finest != Level.ROWS:
            dropped |= (raw.times > hours.begins) & (raw.times <= hours.last_time)
    before, after = rows_before(snapshot, start, 1), rows_after(snapshot, end, 2)
    runs = list(snapshot.runs(start, int(after[0].max(initial=end))))
    causes: dict[int, str] = {}
    in_vain = [np.zeros(len(before[0]), bool)]
    for run in runs:
        in_vain.append(scanned_in_vain(snapshot, run, points))
        _, ours, theirs = np.intersect1d(raw.times, run.axis.times, assume_unique=True, return_indices=True)
        if not len(ours):
            continue
        stored = snapshot.block(run, raw.tags, raw=True)
        offered, values, quality = raw.values[ours], stored.values[theirs], stored.quality[theirs]
        # A log that lacks a reading does not contradict it.
        differs = (offered != values) & ~np.isnan(offered) & (quality != bad(Reason.DAMAGED))
        held[ours] = ~differs.any(axis=1)
        differs &= ~in_vain[-1][theirs, None]
        if completing and (lacking := differs & (quality == bad(Reason.NO_DATA))).any():
            # At another pace, each reading would have to be held over several rows.
            alike = (raw.spans[ours] == stored.spans[theirs]) | (raw.spans[ours] == 0) | (stored.spans[theirs] == 0)
            incomplete[ours] = lacking.any(axis=1) & (lacking == differs).all(axis=1) & alike
            differs &= ~incomplete[ours, None]
        conflicting[ours] = differs.any(axis=1)
        for row, column in np.argwhere(differs)[:1]:
            there = "no reading" if np.isnan(values[row, column]) else f"{values[row, column]:.15g}"
            what = f"it has {there} for {raw.tags[column]}, not {offered[row, column]:.15g}"
            when = site_time(snapshot, int(raw.times[ours[row]]))
            causes[int(ours[row])] = f"the history has another row at {when}: {what}"
    times, spans = (np.concatenate(pair) for pair in zip(before, _axis(runs), strict=True))
    dropped &= ~(held | incomplete | conflicting)
    between = _between_rows(raw.times, times, spans, np.concatenate(in_vain))
    conflicting |= between
    for row in np.flatnonzero(between)[:1].tolist():
        following = site_time(snapshot, int(times[times.searchsorted(raw.times[row])]))
        when = site_time(snapshot, int(raw.times[row]))
        causes[row] = f"the history has no row at {when}, but no gap either: its row at {following} covers that time"
    return Overlap(held, dropped, incomplete, conflicting, causes[min(causes)] if causes else None)


def _between_rows(offered: Ints, times: Ints, spans: Ints, in_vain: Bools) -> Bools:
    """Those inside the span of a stored row that came on time: they are of another clock or another logger."""
    if not len(times):
        return np.zeros(len(offered), bool)
    neighbours = np.where(spans > 0, spans, LATEST)
    shortest = np.minimum(np.append(neighbours[1:], LATEST), np.append(LATEST, neighbours[:-1]))
    on_time = (spans / _MISSED_A_ROW < shortest) & ~in_vain
    following = np.minimum(times.searchsorted(offered), len(times) - 1)
    inside: Bools = (offered < times[following]) & (offered > (times - spans)[following]) & on_time[following]
    return inside
