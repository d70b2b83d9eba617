"""Running quantities along the rows, without a loop over them.

Each takes (nodes, rows) and a `carry` of (nodes,) from an operation's memory, which it updates in place. The results
are the same to the last bit however the rows are cut.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import A, Bools, Ints

NOT_TIMING = -1
"""The first `carry` of `time_true`."""


def previous(values: A, carry: NDArray[Any]) -> A:
    """Each row's predecessor."""
    before: Any = np.concatenate([carry[:, None], values[:, :-1]], axis=1)
    carry[:] = values[:, -1]
    return before  # type: ignore[no-any-return]


def latest(values: NDArray[Any] | float, where: Bools, carry: A) -> A:
    """The value at the latest row, up to and including this one, at which `where` held."""
    filled: Any
    if where.shape[1] == 1:
        filled = np.where(where, values, carry[:, None]).astype(carry.dtype, copy=False)
    else:
        filled = np.empty(where.shape, carry.dtype)
        filled[:] = values
        filled[:, 0] = np.where(where[:, 0], filled[:, 0], carry)
        # Each stretch in which it fails takes the value before that, and a node's first row always has one.
        fails = ~where
        fails[:, 0] = False
        if len(edges := np.flatnonzero(np.diff(fails.ravel(), append=False))):
            filled[fails] = np.repeat(filled.take(edges[::2]), edges[1::2] - edges[::2])
    carry[:] = filled[:, -1]
    return filled  # type: ignore[no-any-return]


def latch(on: Bools, off: Bools, carry: Bools) -> Bools:
    """True from `on` until `off`. Where both hold, `on` wins."""
    return latest(on, on | off, carry)


def time_true(condition: Bools, clock: Ints, carry: Ints) -> Ints:
    """Time on `clock` since the first row of the present unbroken run of `condition`; -1 where it does not hold.

    `carry` is the clock at the start of that run, and begins as `NOT_TIMING`.
    """
    if not np.count_nonzero(condition):
        carry[:] = NOT_TIMING
        return np.full(condition.shape, -1)
    before = np.concatenate([carry[:, None] != NOT_TIMING, condition[:, :-1]], axis=1)
    began = latest(clock, condition > before, carry)
    carry[~condition[:, -1]] = NOT_TIMING
    return np.where(condition, clock - began, -1)


def accumulate(values: A, carry: NDArray[Any], combine: np.ufunc = np.add) -> A:
    """The running sum (or minimum, or maximum). Further axes may lie before the nodes."""
    totals: Any
    if values.shape[-1] == 1:
        totals = combine(carry[..., None], values)
    else:
        totals = combine.accumulate(np.concatenate([carry[..., None], values], axis=-1), axis=-1)[..., 1:]
    carry[:] = totals[..., -1]
    return totals  # type: ignore[no-any-return]


def stretches(labels: Ints) -> list[slice]:
    """The runs of equal labels, such as the rows of each day."""
    if labels[0] == labels[-1]:
        return [slice(0, len(labels))]
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
    return [slice(start, stop) for start, stop in pairwise(edges)]
