"""Splitting a chunk into columns and reading their numbers, with Arrow."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from daq.core.arrays import Bools, Floats
from daq.core.tables.numbers import BLANKS, Mark, parse_number

_NULLS = sorted({spelling for word in BLANKS for spelling in (word, word.upper(), word.title())} | {"NaN"})


def read_columns(
    text: bytes,
    count: int,
    fields: int,
    types: Mapping[int, str],
    separator: str,
    mark: Mark = ".",
    quoted: bool = True,
) -> dict[int, Any] | None:
    """The columns named in `types`, or None unless there are `count` lines of `fields` cells that all fit."""
    import pyarrow as pa
    from pyarrow import csv

    names = [str(index) for index in range(fields)]
    try:
        table = csv.read_csv(
            pa.py_buffer(text),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            csv.ParseOptions(delimiter=separator, quote_char='"' if quoted else False),
            csv.ConvertOptions(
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


def to_numbers(column: Any, mark: Mark) -> tuple[Floats, Bools | None]:
    """A column's numbers, with NaN for a blank; and which cells hold other text, if any do."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_floating(column.type):
        return column.to_numpy(zero_copy_only=False), None
    if mark == "." or not pc.any(pc.match_substring(column, ".")).as_py():
        try:
            plain = column if mark == "." else pc.replace_substring(column, ",", ".")
            return plain.cast(pa.float64()).to_numpy(zero_copy_only=False), None
        except pa.ArrowInvalid:
            pass
    coded = column.dictionary_encode()
    numbers = [parse_number(cell, mark) for cell in coded.dictionary.to_pylist()]
    which = coded.indices.to_numpy()
    damaged = np.array([number is None for number in numbers], np.bool_)[which]
    values = np.array([math.nan if number is None else number for number in numbers], np.float64)[which]
    return values, damaged if damaged.any() else None
