"""Splitting a chunk into columns and reading their numbers, with Arrow."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from daq.core.arrays import Bools, Floats, take_columns
from daq.core.lazy import arrow_csv, pa, pc
from daq.core.units import contradicts, split_unit
from daq.tables.arrow import bitmap, text_array, to_numpy
from daq.tables.numbers import BLANKS, Mark, parse_number

_COMMA_TO_POINT = bytes.maketrans(b",.", b".!")
"""A point among decimal commas groups thousands, and must make the quick conversion fail."""
_NULLS = sorted({spelling for word in BLANKS for spelling in (word, word.upper(), word.title())} | {"NaN"})


def read_plain(
    text: bytes, fields: int, numbers: Sequence[int], texts: Sequence[int], separator: str, mark: Mark
) -> tuple[Floats, dict[int, Any]] | None:
    """A matrix of the `numbers` columns, and the `texts` columns; None unless all are plain and the lines regular.

    Arrow's CSV reader converts column by column, which in a wide file takes twice as long as all cells in one run.
    """
    if b'"' in text or not separator.isascii():
        return None
    raw = np.frombuffer(text, np.uint8)
    line_ends = raw == ord("\n")
    ends = np.flatnonzero(line_ends | (raw == ord(separator))).astype(np.int32)
    count = int(np.count_nonzero(line_ends))
    if len(ends) != count * fields or not line_ends[ends[fields - 1 :: fields]].all():
        return None
    offsets = np.zeros(len(ends) + 1, np.int32)
    np.subtract(ends, np.arange(len(ends), dtype=np.int32), out=offsets[1:])
    wanted = np.zeros(fields, np.bool_)
    wanted[list(numbers)] = True
    present = (offsets[1:] > offsets[:-1]).reshape(count, fields) & wanted
    packed = text.translate(_COMMA_TO_POINT if mark == "," else None, f"{separator}\n".encode())
    buffers = [bitmap(present), pa.py_buffer(offsets), pa.py_buffer(packed)]
    try:
        converted = pa.Array.from_buffers(pa.string(), len(ends), buffers).cast(pa.float64())
    except (pa.ArrowInvalid, UnicodeError):
        return None
    matrix = take_columns(np.frombuffer(converted.buffers()[1], np.float64, len(ends)).reshape(count, fields), numbers)
    if np.count_nonzero(present) < matrix.size:
        matrix[~present.take(numbers, axis=1)] = np.nan
    columns = {}
    for column in texts:
        stops = ends[column::fields]
        starts = stops - (offsets[column + 1 :: fields] - offsets[column:-1:fields])
        cells = [text[start:stop] for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)]
        columns[column] = text_array(cells)
    return matrix, columns


def read_columns(
    text: bytes, count: int, fields: int, types: Mapping[int, str], separator: str, mark: Mark, quoted: bool
) -> dict[int, Any] | None:
    """The columns named in `types`, or None unless there are `count` lines of `fields` cells that all fit."""
    names = [str(index) for index in range(fields)]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            arrow_csv.ParseOptions(delimiter=separator, quote_char='"' if quoted else False),
            arrow_csv.ConvertOptions(
                include_columns=[names[index] for index in types],
                column_types={names[index]: pa.type_for_alias(kind) for index, kind in types.items()},
                null_values=_NULLS,
                decimal_point=mark,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != count:
        return None
    columns = (column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns)
    return dict(zip(types, columns, strict=True))


def to_numbers(column: Any, mark: Mark, unit: str | None) -> tuple[Floats, Bools | None]:
    """A column's numbers, with or without `unit` and NaN for a blank; and which cells hold other text, if any do."""
    if pa.types.is_floating(column.type):
        return to_numpy(column), None
    if mark == "." or not pc.any(pc.match_substring(column, ".")).as_py():
        try:
            plain = column if mark == "." else pc.replace_substring(column, ",", ".")
            return to_numpy(plain.cast(pa.float64())), None
        except pa.ArrowInvalid:
            pass
    coded = column.dictionary_encode()
    cells = (split_unit(cell) if unit else (cell, None) for cell in coded.dictionary.to_pylist())
    numbers = [None if own and contradicts(own, unit or "") else parse_number(cell, mark) for cell, own in cells]
    which = to_numpy(coded.indices)
    damaged = np.array([number is None for number in numbers], np.bool_)[which]
    values = np.array([math.nan if number is None else number for number in numbers], np.float64)[which]
    return values, damaged if damaged.any() else None
