"""Conversions between Arrow's arrays and Python's. Arrow's own import pandas, which costs half a second and 60 MB."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from daq.core.arrays import Bools
from daq.core.lazy import pa


def text_array(cells: Sequence[bytes]) -> Any:
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    return pa.Array.from_buffers(pa.string(), len(cells), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(cells))])


def bitmap(flags: Bools) -> Any:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def filtered(array: Any, keep: Bools) -> Any:
    return array.filter(pa.Array.from_buffers(pa.bool_(), len(keep), [None, bitmap(keep)]))


def to_numpy(array: Any) -> Any:
    """A read-only array of booleans, signed integers or float64. With a null it holds floats, and the null is NaN."""
    (present, data), cut = array.buffers(), slice(array.offset, array.offset + len(array))
    if pa.types.is_boolean(array.type):
        values = _bits(data)[cut]
    else:
        size = array.type.bit_width // 8
        values = np.frombuffer(data or b"", f"{'f' if pa.types.is_floating(array.type) else 'i'}{size}", cut.stop)[cut]
    return np.where(_bits(present)[cut], values, np.nan) if array.null_count else values


def _bits(buffer: Any) -> Bools:
    return np.unpackbits(np.frombuffer(buffer or b"", np.uint8), bitorder="little").view(np.bool_)
