"""Simulated float32 signals.

Each is a slow sine of 2 % with noise of 0.02 %. Of the tags, 30 % keep their full precision, 30 % come in steps of
0.1 and 20 % from a 16-bit converter. The last 20 % are states that change about every 500 scans.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray


def mixed(tags: int, scans: int, at_once: int = 600) -> Iterator[NDArray[np.float32]]:
    """Pieces of `at_once` scans by `tags`."""
    random = np.random.default_rng(1)
    tenths, converted, states = (slice(tags * low // 10, tags * high // 10) for low, high in ((3, 6), (6, 8), (8, 10)))
    level, period, phase = (random.uniform(*ends, tags) for ends in ((5, 560), (600, 7200), (0, 2 * np.pi)))
    bit, changes = level[converted] * 2 / 65535, np.zeros((1, len(level[states])))
    for first in range(0, scans, at_once):
        scan = np.arange(first, min(first + at_once, scans))[:, None]
        wave = np.sin((2 * np.pi * scan / period + phase).astype(np.float32))
        values = level * (1 + 0.02 * wave + 2e-4 * random.standard_normal(wave.shape, np.float32).astype(np.float64))
        values[:, tenths] = values[:, tenths].round(1)
        values[:, converted] = (values[:, converted] / bit).round() * bit
        changes = changes[-1] + (random.random((len(scan), changes.shape[1]), np.float32) < 1 / 500).cumsum(axis=0)
        values[:, states] = changes % 3
        yield values.astype(np.float32)
