"""Small histories for tests."""

import sqlite3
from contextlib import closing
from datetime import UTC

import numpy as np

from daq.core.block import Block
from daq.core.quality import Reason, bad
from daq.core.tags import TagInfo
from daq.core.times import SECOND, parse_time
from daq.history import HistoryWriter
from daq.history.parts import grid

START = parse_time("2024-06-01T00:00:00Z")


def block(columns, start=START, step=SECOND):
    """Rows from a mapping of tags to values; the first ends one step after `start`. NaN is bad, the rest is good."""
    values = np.column_stack([np.asarray(column, np.float64) for column in columns.values()])
    times = start + step * np.arange(1, len(values) + 1)
    quality = np.where(np.isnan(values), bad(Reason.NO_REPLY), np.uint8(0))
    return Block(tuple(columns), times, np.full(len(times), step), values, quality)


def revise(writer, tags, zone=UTC):
    """A plain name stands for a point without conversion."""
    infos = [TagInfo(tag, origin="point") if isinstance(tag, str) else tag for tag in tags]
    return writer.record_revision(text="version: 1\n", site="Test", zone=zone, tags=infos, time=START)


def writer_of(folder, tags, settings=None, zone=UTC):
    writer = HistoryWriter(folder, settings)
    revise(writer, tags, zone)
    return writer


def append(writer, rows, size=None):
    """Commits rows as both readings and results, `size` at a time."""
    for first in range(0, len(rows), size or len(rows)):
        some = rows.rows(first, first + (size or len(rows)))
        writer.append(some, some)


def assert_same(found, expected):
    assert found.tags == expected.tags
    for field in ("times", "spans", "values", "quality"):
        np.testing.assert_array_equal(getattr(found, field), getattr(expected, field), err_msg=field)
    numbers = ~np.isnan(expected.values)
    np.testing.assert_array_equal(np.signbit(found.values[numbers]), np.signbit(expected.values[numbers]))


def drain(history, cursor=0, **limits):
    """Every batch after a cursor."""
    batches = []
    while batch := history.changes(cursor, **limits):
        batches.append(batch)
        cursor = batch.cursor
    return batches


def damage(folder, table, condition="1", column="data"):
    """Flips one bit in each record that fits the condition."""
    with closing(sqlite3.connect(folder / "history.db")) as connection, connection:
        found = connection.execute(f"SELECT rowid, {column} FROM {table} WHERE {condition}").fetchall()
        assert found
        for key, data in found:
            flipped = data ^ 1 if isinstance(data, int) else data[:-1] + bytes([data[-1] ^ 1])
            connection.execute(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", (flipped, key))


def aggregate(history, tags, start, end, interval):
    """Statistics for each multiple of the interval that touches the period; an open side ends with the history."""
    first, last = history.extent() or (0, 0)
    return history.aggregate_between(
        tags, grid(first if start is None else start, last if end is None else end, interval)
    )
