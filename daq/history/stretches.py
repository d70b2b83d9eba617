"""What a recalculation needs to know of the stored rows, beside their readings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daq.core.arrays import Ints
from daq.core.block import Block
from daq.core.events import Action
from daq.core.times import parse_time
from daq.history import log, overlap
from daq.history.parts import Level, bounds
from daq.history.provenance import Provenance
from daq.history.reader import History


class Stretch(NamedTuple):
    """Consecutive rows that came about in the same way."""

    first_time: int
    last_time: int
    revision: int
    back_filled: bool
    recalculated: bool


def next_stretch(history: History, start: int, end: int, most_rows: int) -> Stretch | None:
    """The first in a period. It ends where a part does if it can, and before any rows that retention dropped."""
    with history.snapshot() as snapshot:
        provenance, found, rows = Provenance(snapshot), None, 0
        for run in snapshot.runs(start, end):
            times = run.axis.times
            if found is None:
                dropped = (hours for hours in snapshot.parts(Level.HOURS, int(times[0]), end) if hours.finest)
                end = next((hours.first_time for hours in dropped), end)
            elif rows + len(run) > most_rows or times[0] > end:
                break
            origins = np.array(provenance.of(times, run.axis.positions))
            first = origins[:, 0] if found is None else np.array(found[2:])
            count = min(int(np.append((first == origins.T).all(axis=1), False).argmin()), most_rows)
            if count:
                since = found.first_time if found else int(times[0])
                found = Stretch(since, int(times[count - 1]), int(first[0]), bool(first[1]), bool(first[2]))
            if count < len(run):
                break
            rows += count
        return found


def revisions_during(history: History, start: int | None, end: int | None, at_first: bool = False) -> set[int]:
    """Those that a period's rows have their results from, or with `at_first` had them from when they were stored."""
    with history.snapshot() as snapshot:
        provenance, runs = Provenance(snapshot, at_first), snapshot.runs(*bounds(start, end))
        origins = (provenance.of(run.axis.times, run.axis.positions) for run in runs)
        return {number for each in origins for number in np.unique(each.revisions).tolist()}


def has_dropped(history: History, start: int, end: int) -> bool:
    """Whether retention has left only roll-ups of some rows in this period."""
    with history.snapshot() as snapshot:
        return any(hours.finest != Level.ROWS for hours in snapshot.parts(Level.HOURS, start, end))


def dropped_whole(history: History) -> list[tuple[int, int]]:
    """The first and last rows of the periods of which retention has not even left roll-ups."""
    drops = [event.details for event in history.events(kind="history", subject="dropped")]
    return [(parse_time(drop["start"]), parse_time(drop["end"])) for drop in drops if drop["what"] == "hours"]


def covered(history: History, start: int, end: int) -> int:
    """The sum of the spans of a period's rows."""
    with history.snapshot() as snapshot:
        return sum(int(run.axis.spans.sum()) for run in snapshot.runs(start, end))


def count_gaps(history: History, start: int, end: int) -> int:
    """The steps between a period's rows that no row stands for."""
    count, last = 0, None
    with history.snapshot() as snapshot:
        for run in snapshot.runs(start, end):
            times = run.axis.times
            count += int(np.count_nonzero(2 * run.axis.spans < np.diff(times, prepend=last or times[0])))
            last = int(times[-1])
    return count


def rows_before(history: History, time: int, count: int) -> tuple[Ints, Ints]:
    """The times and spans of the last few rows up to a time."""
    with history.snapshot() as snapshot:
        return overlap.rows_before(snapshot, time, count)


def rows_after(history: History, time: int, count: int) -> tuple[Ints, Ints]:
    with history.snapshot() as snapshot:
        return overlap.rows_after(snapshot, time, count)


def staying_among(history: History, new: Block) -> Ints:
    """The times of the stored rows among these new ones, without those that give way to them.

    A row gives way if a daemon got no reading in it, or if the new row of its time has more readings.
    """
    staying = [np.empty(0, np.int64)]
    with history.snapshot() as snapshot:
        points = history.naming(snapshot).points(snapshot)
        for run in snapshot.runs(int(new.times[0]) - max(int(new.spans[0]), 1), int(new.times[-1])):
            times = run.axis.times
            following = new.times.searchsorted(times)
            inside = times > (new.times - np.maximum(new.spans, 1))[following]
            leaving = inside & overlap.scanned_in_vain(snapshot, run, points)
            if (same := new.times[following] == times).any():
                lacking = np.isnan(snapshot.block(run, new.tags, raw=True).values) & ~np.isnan(new.values[following])
                leaving |= same & lacking.any(axis=1)
            staying.append(times[~leaving])
    return np.concatenate(staying)


def revision_at(history: History, action: Action) -> int:
    """The revision that was in force when an action was journalled."""
    with history.snapshot() as snapshot:
        found = log.find(snapshot, "action = 1 AND kind = ? AND time = ?", (action.kind, action.time))
        position = max((at for at, entry in found if entry == action), default=snapshot.head()[0] + 1)
        return Provenance(snapshot).in_force(position)


def actions_as_committed(history: History, kinds: Sequence[str]) -> list[Action]:
    """The actions in the order in which this history got them. A merge brings some that are older than those before."""
    with history.snapshot() as snapshot:
        query = f"action = 1 AND kind IN ({','.join('?' * len(kinds))}) ORDER BY +position"
        return [entry for _, entry in log.find(snapshot, query, kinds) if isinstance(entry, Action)]
