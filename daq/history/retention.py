"""Chooses what to drop. The unit is the period of one hour roll-up part, about a day: first its rows go, then its
minutes, and last the hours themselves."""

from collections.abc import Iterator
from typing import Literal

from daq.core.actions import TEST_START, TEST_STOP
from daq.core.events import Action
from daq.core.times import HOUR, MINUTE
from daq.history import feed, log, store
from daq.history.parts import EARLIEST, LATEST, Level, Part, withdraw
from daq.history.records import Dropped
from daq.history.snapshot import Snapshot

Cause = Literal["age", "size", "disk"]
TEST_MARGIN = 6 * HOUR
"""Kept before a test's start, for its warm-up and its steady-state windows."""
_EMPTY_FILE = 100_000
_NAMES: tuple[Literal["rows", "minutes", "hours"], ...] = ("rows", "minutes", "hours")


def protected_periods(snapshot: Snapshot) -> list[tuple[int, int]]:
    """Both ends are included. A test that has not stopped is protected without end."""
    periods = [(start, LATEST if end is None else end) for start, end in store.load(snapshot, store.PROTECTED).values()]
    running: dict[str, int] = {}
    for action in log.select(snapshot, True, (EARLIEST, LATEST), (TEST_START, TEST_STOP), None, None):
        assert isinstance(action, Action)
        if action.kind == TEST_START:
            running.setdefault(action.target, action.details.get("at", action.time) - TEST_MARGIN)
        elif action.target in running:
            periods.append((running.pop(action.target), action.time))
    return periods + [(start, LATEST) for start in running.values()]


def droppable(snapshot: Snapshot, level: Level, until: int = LATEST) -> Iterator[Part]:
    """Unprotected periods in which this level is the finest left, oldest first."""
    protected = protected_periods(snapshot)
    for hours in snapshot.find_parts("level = 2 AND finest = ? AND last_time <= ? ORDER BY last_time", level, until):
        if not any(start <= hours.last_time and hours.begins <= end for start, end in protected):
            yield hours


def undroppable_bytes(snapshot: Snapshot) -> int:
    """Roughly what would be left, beside the log, if all that retention may drop were dropped."""
    newest = next(snapshot.find_parts("level = 0 ORDER BY last_time DESC"), None)
    total = _EMPTY_FILE + (newest.size if newest else 0)
    for table in ("journal", "states", "documents", "layouts"):
        total += snapshot.connection.execute(f"SELECT total(length(data)) FROM {table}").fetchone()[0]
    protected = {
        part.id: part.size
        for start, end in protected_periods(snapshot)
        for level in Level
        for part in snapshot.parts(level, start - 1, end)
    }
    return int(total + sum(protected.values()))


def levels_by_size(snapshot: Snapshot) -> list[Level]:
    """Largest first. Room is made in that order, so that the roll-ups never crowd out the rows."""
    sizes = dict(snapshot.connection.execute("SELECT level, total(size) FROM parts WHERE ready = 1 GROUP BY level"))
    return sorted(Level, key=lambda level: -sizes.get(level, 0))


def has_minutes(snapshot: Snapshot, part: Part) -> bool:
    """Whether any are stored for its period."""
    return any(snapshot.parts(Level.MINUTES, part.first_time - 1, part.last_time))


def lacking_minutes(snapshot: Snapshot, hours: Part) -> Part | None:
    """A part whose rows have served as its minute roll-up, and are fine enough to leave one behind."""
    for part in snapshot.parts(Level.ROWS, hours.first_time - 1, hours.last_time):
        if not has_minutes(snapshot, part) and snapshot.run_of(part).axis.spans.mean() < 2 * MINUTE:
            return part
    return None


def drop(snapshot: Snapshot, hours: Part, cause: Cause) -> Dropped:
    """Drops the finest level that is left of a period."""
    level, period = Level(hours.finest), (hours.first_time, hours.last_time)
    unsent, finest = {}, level + 1
    if level == Level.ROWS:
        for name, cursor in store.load(snapshot, store.CURSORS).items():
            if rows := feed.unsent(snapshot, cursor, *period):
                unsent[name] = rows
        snapshot.connection.execute("DELETE FROM corrections WHERE last_time BETWEEN ? AND ?", period)
        if not has_minutes(snapshot, hours):
            finest = Level.HOURS
    withdraw(snapshot.connection, level, *period)
    snapshot.connection.execute("UPDATE parts SET finest = ? WHERE id = ?", (finest, hours.id))
    return Dropped(_NAMES[level], *period, hours.rows if level == Level.ROWS else 0, cause, unsent)
