"""The newest rows, which wait to be sealed: a line in `scans` for each, and a record for each band of its tags."""

import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Floats, Ints
from daq.core.quality import Reason, bad
from daq.history.database import is_corruption
from daq.history.errors import Corrupt
from daq.history.layout import BAND, Cells, Layout, predict
from daq.history.packing import checksum, join_bytes, pack_quickly, split_bytes, unpack

BANDS = 1024
"""A record's id is its row's position times this, plus its band."""
_PLANES = 18


class Axis(NamedTuple):
    """When some rows are, and where they are in the order of commit."""

    times: Ints
    spans: Ints
    positions: Ints

    def rows(self, cut: slice) -> "Axis":
        return Axis(self.times[cut], self.spans[cut], self.positions[cut])


def scan_checksum(position: int, time: int, span: int, layout: int) -> int:
    return checksum(f"{position} {time} {span} {layout}")


def write(connection: sqlite3.Connection, number: int, layout: Layout, axis: Axis, cells: Cells) -> None:
    expected = predict(cells.raw, cells.quality, layout.gain[:, None], layout.offset[:, None])
    planes = np.empty((len(axis.times), _PLANES, len(layout.tags)), np.uint8)
    planes[:, :8] = split_bytes(cells.raw.T).swapaxes(0, 1)
    # A result that follows from its reading leaves zeros, which take no room once compressed.
    planes[:, 8:16] = split_bytes((cells.values.view(np.uint64) ^ expected.view(np.uint64)).T).swapaxes(0, 1)
    planes[:, 16], planes[:, 17] = cells.raw_quality.T, (cells.quality ^ cells.raw_quality).T
    scans = list(zip(axis.positions.tolist(), axis.times.tolist(), axis.spans.tolist(), strict=True))
    connection.executemany(
        "INSERT INTO scans VALUES (?, ?, ?, ?, ?)", [(*scan, number, scan_checksum(*scan, number)) for scan in scans]
    )
    bands = layout.cuts(BAND)
    connection.executemany(
        "INSERT INTO journal VALUES (?, ?)",
        (
            (key, pack_quickly(key, row[:, band].tobytes()))
            for (position, _, _), row in zip(scans, planes, strict=True)
            for key, band in enumerate(bands, position * BANDS)
        ),
    )


def _records(connection: sqlite3.Connection, keys: list[int]) -> dict[int, object]:
    try:
        return dict(connection.execute(f"SELECT id, data FROM journal WHERE id IN ({','.join(map(str, keys))})"))
    except sqlite3.DatabaseError as error:
        if not is_corruption(error):
            raise
    if len(keys) == 1:
        return {}
    return _records(connection, keys[: len(keys) // 2]) | _records(connection, keys[len(keys) // 2 :])


def read(
    connection: sqlite3.Connection, layout: Layout, positions: Ints, band: int, columns: Sequence[int]
) -> tuple[Cells, list[int]]:
    """Some columns of one band, and the rows whose record is damaged."""
    cut = layout.cut(band, BAND)
    keys = (positions * BANDS + band).tolist()
    records, chosen = _records(connection, keys), np.array(columns, np.intp)
    planes = np.zeros((len(keys), _PLANES, len(chosen)), np.uint8)
    whole = list(columns) == list(range(cut.stop - cut.start))
    damaged = []
    for row, key in enumerate(keys):
        try:
            record = np.frombuffer(unpack(key, records.get(key)), np.uint8).reshape(_PLANES, -1)
            planes[row] = record if whole else record.take(chosen, 1)
        except Corrupt:
            damaged.append(row)
    cells = _decode(planes, layout.gain[cut][chosen], layout.offset[cut][chosen])
    if damaged:
        cells.raw[:, damaged] = cells.values[:, damaged] = np.nan
        cells.raw_quality[:, damaged] = cells.quality[:, damaged] = bad(Reason.DAMAGED)
    return cells, damaged


def read_whole(connection: sqlite3.Connection, layout: Layout, positions: Ints) -> Cells:
    """Every column of a few rows, several times faster than band by band. Raises `Corrupt` at any damage."""
    bands = layout.cuts(BAND)
    planes = np.empty((len(positions), _PLANES, len(layout.tags)), np.uint8)
    for row, first in zip(planes, (positions * BANDS).tolist(), strict=True):
        records = _records(connection, list(range(first, first + len(bands))))
        for key, band in enumerate(bands, first):
            row[:, band] = np.frombuffer(unpack(key, records.get(key)), np.uint8).reshape(_PLANES, -1)
    return _decode(planes, layout.gain, layout.offset)


def _decode(planes: NDArray[np.uint8], gain: Floats, offset: Floats) -> Cells:
    """The cells of an array of rows by planes by columns."""
    planes = planes.swapaxes(0, 1)
    raw, raw_quality, quality = join_bytes(planes[:8]).view(np.float64), planes[16].copy(), planes[16] ^ planes[17]
    expected = predict(raw, quality, gain, offset)
    values = (join_bytes(planes[8:16]) ^ expected.view(np.uint64)).view(np.float64)
    return Cells(raw.T, raw_quality.T, values.T, quality.T)
