"""Seeded randomness that depends only on the time asked for, so any stretch can be computed alone."""

from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Floats, Ints

_QUARTER = np.uint64(0xFFFF)


def _scrambled(seed: int, name: str, counts: Ints) -> NDArray[np.uint64]:
    """SplitMix64 (Steele, Lea and Flood, 2014), entered at a place that the seed and the name choose."""
    stream = crc32(f"{seed} {name}".encode()) << 32 | crc32(f"{name} {seed}".encode())
    bits = np.atleast_1d(counts).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(stream)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ bits >> np.uint64(31))


def white(seed: int, name: str, counts: Ints) -> Floats:
    """One independent, nearly normal number per count or time: mean 0, standard deviation 1, never beyond 3.5."""
    bits = _scrambled(seed, name, counts)
    total = sum((bits >> np.uint64(shift) & _QUARTER for shift in (16, 32, 48)), bits & _QUARTER)
    return (total.astype(np.float64) / 0xFFFF - 2) * 3**0.5


def wander(seed: int, name: str, times: Ints, period: int) -> Floats:
    """A smooth curve through a new `white` number every `period`."""
    knot, rest = np.divmod(times, period)
    share = rest / period
    share = share * share * (3 - 2 * share)
    return white(seed, name, knot) * (1 - share) + white(seed, name, knot + 1) * share
