"""Changes sealed rows: new results for some, or new rows among them. Each change is one transaction."""

from dataclasses import replace

from daq.core.block import Block
from daq.core.quality import Reason
from daq.history.errors import HistoryError
from daq.history.layout import GROUP, Cells, Layout
from daq.history.naming import Naming
from daq.history.parts import Level, Part, withdraw
from daq.history.revisions import site_time
from daq.history.sealing import Draft
from daq.history.snapshot import Run, Snapshot


def _opened(snapshot: Snapshot, part: Part) -> tuple[Run, Layout]:
    run, layout = snapshot.run_of(part), snapshot.layout(part.layout)
    if layout is None or not run.sound:
        first = site_time(snapshot, part.first_time)
        raise HistoryError(f"the rows from {first} on cannot be changed: their times or tags are damaged")
    return run, layout


def _cells(snapshot: Snapshot, part: Part, layout: Layout, group: int) -> Cells:
    chunk = snapshot.chunk(part, layout, group)
    return (
        chunk.cells() if chunk else Cells.missing(len(layout.tags[layout.cut(group, GROUP)]), part.rows, Reason.DAMAGED)
    )


def _reopen_hours(snapshot: Snapshot, first_time: int, last_time: int) -> None:
    """Withdraws the hours that reach into this period, to be made again."""
    for hours in list(snapshot.parts(Level.HOURS, first_time - 1, last_time)):
        if hours.finest != Level.ROWS:
            first, last = site_time(snapshot, hours.first_time), site_time(snapshot, hours.last_time)
            raise HistoryError(f"retention has dropped the rows from {first} to {last}")
        withdraw(snapshot.connection, Level.HOURS, hours.first_time, hours.last_time)
        snapshot.connection.execute(
            "UPDATE parts SET rolled = 0 WHERE ready = 1 AND level = 0 AND last_time BETWEEN ? AND ?",
            (hours.first_time, hours.last_time),
        )


def _replace(snapshot: Snapshot, part: Part, drafts: list[Draft]) -> None:
    _reopen_hours(snapshot, part.first_time, part.last_time)
    for level in (Level.ROWS, Level.MINUTES):
        withdraw(snapshot.connection, level, part.first_time, part.last_time)
    for draft in drafts:
        draft.publish(snapshot.connection)


def _copy(snapshot: Snapshot, part: Part, layout: Layout, runs: list[Run]) -> None:
    """Replaces a part by one for each of these runs of its rows."""
    drafts = [Draft(snapshot.connection, part.layout, run.axis) for run in runs]
    for group, cut in enumerate(layout.cuts(GROUP)):
        cells = _cells(snapshot, part, layout, group)
        for draft, run in zip(drafts, runs, strict=True):
            draft.write(snapshot.connection, layout, cut.start, cells.rows(slice(run.first, run.first + len(run))))
    _replace(snapshot, part, drafts)


def split(snapshot: Snapshot, time: int) -> None:
    """Afterwards no part has rows both up to this time and after it."""
    if (part := next(snapshot.parts(Level.ROWS, time, time), None)) is None:
        return
    run, layout = _opened(snapshot, part)
    count = int(run.axis.times.searchsorted(time, "right"))
    before, after = run.rows(0, count), run.rows(count, len(run))
    _copy(snapshot, part, layout, [before, after])
    # The feed counts on each correction lying within one part.
    query = "SELECT * FROM corrections WHERE first_time <= ?1 AND last_time > ?1"
    for position, rows, first_time, last_time in snapshot.connection.execute(query, (time,)).fetchall():
        later = len(after.during(time, last_time))
        halves = [
            (position - later, rows - later, first_time, int(before.axis.times[-1])),
            (position, later, int(after.axis.times[0]), last_time),
        ]
        snapshot.connection.executemany("REPLACE INTO corrections VALUES (?, ?, ?, ?)", halves)


def clear(snapshot: Snapshot, start: int, end: int) -> None:
    """Makes room for new parts in a period. The rows that it has are removed."""
    split(snapshot, start)
    split(snapshot, end)
    _reopen_hours(snapshot, start + 1, end)
    for level in (Level.ROWS, Level.MINUTES):
        withdraw(snapshot.connection, level, start + 1, end)
    snapshot.connection.execute("DELETE FROM corrections WHERE last_time BETWEEN ? AND ?", (start + 1, end))


def set_span_after(snapshot: Snapshot, time: int, span: int) -> None:
    """Sets the span of the first row after a time at which a part ends."""
    if (part := next(snapshot.parts(Level.ROWS, time), None)) is not None:
        run, layout = _opened(snapshot, part)
        if run.axis.spans[0] != span:
            run.axis.spans[0] = span
            _copy(snapshot, part, layout, [run])


def rewrite(snapshot: Snapshot, naming: Naming, results: Block, conversions: Layout) -> None:
    """Puts new results into some rows of one part. A renamed tag stays in its column, beside its raw readings."""
    first, last = int(results.times[0]), int(results.times[-1])
    part = next(snapshot.parts(Level.ROWS, first - 1, last))
    whole, stored = _opened(snapshot, part)
    old = replace(stored, units=naming.units(snapshot, stored, part.place))
    names = tuple(naming.column_name(stored, tag) for tag in results.tags)
    layout = old.corrected(conversions, dict(zip(names, results.tags, strict=True)))
    if len(results) < part.rows and (layout.units or ())[: len(old.tags)] != old.units:
        # A part has one unit for each tag.
        split(snapshot, first - 1)
        split(snapshot, last)
        return rewrite(snapshot, naming, results, conversions)
    draft, run = Draft(snapshot.connection, layout.save(snapshot.connection), whole.axis), whole.during(first - 1, last)
    picks = {pick.number: pick for pick in layout.plan(names, GROUP, raw=False)}
    rows = slice(run.first, run.first + len(run))
    for group, cut in enumerate(layout.cuts(GROUP)):
        cells = Cells.missing(cut.stop - cut.start, part.rows, Reason.NO_DATA)
        if kept := len(old.tags[cut]):
            before = _cells(snapshot, part, old, group)
            cells.raw[:kept], cells.raw_quality[:kept], cells.values[:kept], cells.quality[:kept] = before
        if pick := picks.get(group):
            cells.values[pick.columns, rows] = results.values[:, pick.targets].T
            cells.quality[pick.columns, rows] = results.quality[:, pick.targets].T
        draft.write(snapshot.connection, layout, cut.start, cells)
    return _replace(snapshot, part, [draft])
