"""Runs the stages of a finished graph over rows."""

from collections.abc import Sequence

import numpy as np

from daq.core.arrays import Ints, overwritten
from daq.core.block import Block
from daq.core.quality import BAD, GOOD, Reason, bad
from daq.engine.graph import Graph
from daq.engine.ops import Inputs, Rows, Series

_CELLS_AT_ONCE = 4_000_000
_NOT_APPLICABLE = bad(Reason.NOT_APPLICABLE)


def _quickest(columns: Ints) -> Ints | slice:
    """Evenly spaced columns as a slice, which numpy copies several times faster."""
    steps = np.diff(columns)
    step = int(steps[0]) if len(steps) else 1
    if len(columns) and step > 0 and (steps == step).all():
        return slice(int(columns[0]), int(columns[-1]) + 1, step)
    return columns


def _blanked(result: Series) -> Series:
    """With NaN for whatever is bad, and "not applicable" for whatever else is no number."""
    usable = result.quality < BAD
    number = usable & np.isfinite(result.values)
    if np.count_nonzero(number) == number.size:
        return result
    return Series(
        np.where(number, result.values, np.nan), overwritten(result.quality, number != usable, _NOT_APPLICABLE)
    )


class Program:
    def __init__(self, graph: Graph, given: Sequence[int]) -> None:
        """`given` are the columns that each block fills. Raises `FileMistakes` if the plant file has any."""
        self.stages = graph.stages()
        self.most_rows = max(1, _CELLS_AT_ONCE // graph.width)
        """Run no more than this at once, to bound memory."""
        self._width = graph.width
        self._given = _quickest(np.array(given, np.int64))
        self._outputs = [[_quickest(columns) for columns in stage.outputs] for stage in self.stages]
        self._constant_columns = np.array(list(graph.constants.values()), np.int64)
        self._constants = np.array(list(graph.constants), np.float64)[:, None]
        self._room = Series(np.empty(0), np.empty(0, np.uint8))
        self._workspace = self._new_workspace(0)

    def _new_workspace(self, rows: int) -> Series:
        # Fresh memory is dear, so blocks of about one length share theirs.
        if not len(self._room.values) // 2 <= (cells := self._width * rows) <= len(self._room.values):
            self._room = Series(np.empty(cells), np.empty(cells, np.uint8))
        values = self._room.values[:cells].reshape(self._width, rows)
        quality = self._room.quality[:cells].reshape(self._width, rows)
        values[self._constant_columns] = self._constants
        quality[self._constant_columns] = np.where(np.isnan(self._constants), _NOT_APPLICABLE, GOOD)
        return Series(values, quality)

    def run(self, block: Block, rows: Rows, wanted: Ints) -> Series:
        """The `wanted` columns, as (columns, rows)."""
        if self._workspace.values.shape[1] != len(block):
            self._workspace = self._new_workspace(len(block))
        values, quality = self._workspace
        values[self._given], quality[self._given] = block.values.T, block.quality.T
        with np.errstate(all="ignore"):
            for stage, outputs in zip(self.stages, self._outputs, strict=True):
                inputs = Inputs(values.take(stage.inputs, axis=0), quality.take(stage.inputs, axis=0))
                for columns, result in zip(outputs, stage.op.run(rows, inputs), strict=True):
                    values[columns], quality[columns] = _blanked(result)
        return Series(values.take(wanted, axis=0), quality.take(wanted, axis=0))
