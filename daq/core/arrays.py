"""Names for the array types used throughout, and a sum that repeats to the bit."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Qualities: TypeAlias = NDArray[np.uint8]


def ordered_sum(stacked: Floats) -> Floats:
    """The sum over the first axis. numpy's own changes its order, and so its rounding, with the array's shape."""
    total: Floats
    if stacked[0].size < 64:
        total = np.add.accumulate(stacked, axis=0)[-1].copy()
        return total
    total = stacked[0].copy()
    for layer in stacked[1:]:
        total += layer
    return total
