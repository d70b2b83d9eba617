"""The array types used throughout, and some operations on which numpy's own way falls short."""

from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Qualities: TypeAlias = NDArray[np.uint8]

A = TypeVar("A", bound=NDArray[Any])

_ROWS_IN_CACHE = 128


def ordered_sum(stacked: Floats) -> Floats:
    """The sum over the first axis. numpy's own changes its order, and so its rounding, with the array's shape."""
    if stacked[0].size < 64:
        return cast(Floats, np.add.accumulate(stacked, axis=0)[-1].copy())
    total: Floats = stacked[0].copy()
    for layer in stacked[1:]:
        total += layer
    return total


def overwritten(array: A, where: Bools, value: ArrayLike) -> A:
    """`np.where(where, value, array)`, but `array` itself if `where` never holds, which is usual and far quicker."""
    return cast(A, np.where(where, value, array)) if np.count_nonzero(where) else array


def one_if_alike(rows: NDArray[Any]) -> NDArray[Any]:
    """Only the first row if the others repeat it bit for bit. It broadcasts, and what follows from it is done once."""
    bits = rows.view(f"u{rows.itemsize}")
    return rows if np.count_nonzero(bits[1:] != bits[:1]) else rows[:1]


def take_columns(matrix: NDArray[Any], columns: ArrayLike) -> NDArray[Any]:
    """`matrix[:, columns]` with each column's rows together in memory, as the engine and the history want them."""
    places = np.asarray(columns, np.intp)
    if len(matrix) <= _ROWS_IN_CACHE or matrix.strides[0] == matrix.itemsize:
        return matrix.T[places].T
    taken = np.empty((len(matrix), len(places)), matrix.dtype, order="F")
    for first in range(0, len(matrix), _ROWS_IN_CACHE):
        taken[first : first + _ROWS_IN_CACHE] = matrix[first : first + _ROWS_IN_CACHE].take(places, 1)
    return taken
