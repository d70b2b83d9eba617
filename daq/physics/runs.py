"""Unbroken runs in a series."""

import numpy as np

from daq.core.arrays import Bools, Ints


def true_runs(flags: Bools) -> Ints:
    """A row for each run of true flags: its first index, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
