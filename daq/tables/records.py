"""Parsed records on their way from a file to a block."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Bools, Floats, Ints, Qualities


@dataclass(frozen=True, eq=False)
class Records:
    lines: Ints
    times: Ints
    repeat: Ints
    """How much later the same local time comes again in autumn; mostly 0."""
    values: Floats
    quality: Qualities
    keys: Ints
    """In long form, which of the wanted tags each record is of."""

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | Bools | Ints) -> "Records":
        return Records(*(array[rows] for array in vars(self).values()))

    @classmethod
    def join(cls, parts: Sequence["Records"]) -> "Records":
        parts = [part for part in parts if len(part)] or parts[:1]
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
