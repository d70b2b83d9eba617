"""A simulated plant without servers: raw rows as a daemon would have recorded them."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from daq.core.actions import READING_ENTER
from daq.core.arrays import Ints
from daq.core.block import Block
from daq.core.events import Action
from daq.core.quality import GOOD, Reason, bad
from daq.core.times import SECOND
from daq.simulator.model import Model
from daq.simulator.wiring import as_delivered

Step: TypeAlias = tuple[Block, list[Action]]

_ROWS_AT_ONCE = 3000
_HEALTHY = {"online": 1, "timeouts": 0, "errors": 0, "overruns": 0, "backlog": 0}
_HEALTHY |= {"history_fault": 0, "clock_step": 0, "clock_doubt": 0, "reload_refused": 0}
"""Diagnostics by their last name. The others, such as response times, have no data: nothing was measured."""


def row_times(model: Model, start: int, end: int, step: int = 10 * SECOND, night_step: int | None = None) -> Ints:
    """Whole multiples of `step` after `start` and up to `end`; in the dark only those of `night_step`."""
    times = np.arange(start // step + 1, end // step + 1) * step
    if night_step and len(times):
        times = times[(times % night_step == 0) | (model.weather.sun.position(times)[0] > -1)]
    return times


def raw_block(model: Model, times: Ints, previous: int | None = None) -> Block:
    """Rows for `Engine.step`. The first reaches back to `previous`, or else as far as the second does."""
    if previous is None:
        previous = int(2 * times[0] - times[1]) if len(times) > 1 else int(times[0]) - model.plant.settings.scan
    points = model.plant.points
    block = Block.missing(tuple(point.tag for point in points), times, np.diff(times, prepend=previous))
    readings, quality = model.readings(times)
    measured = [not point.diagnostic for point in points]
    block.values[:, measured] = np.where(quality == bad(Reason.NO_REPLY), np.nan, as_delivered(model.points, readings))
    block.quality[:, measured] = quality
    for column, point in enumerate(points):
        if point.diagnostic and (value := _HEALTHY.get(point.tag.rpartition(".")[2])) is not None:
            block.values[:, column], block.quality[:, column] = value, GOOD
    return block


def steps(
    model: Model, times: Ints, previous: int | None = None, advance: Callable[[int], object] = lambda _: None
) -> Iterator[Step]:
    """The rows in blocks of a modest size, each with the operators' actions among them. `advance` counts the rows."""
    actions = [action for action in model.actions() if previous is None or action.time >= previous]
    for first in range(0, len(times), _ROWS_AT_ONCE):
        block = raw_block(model, times[first : first + _ROWS_AT_ONCE], previous)
        previous = int(block.times[-1])
        if not first:
            # An acknowledgement from before the first row has nothing to act on; a reading still holds.
            began = block.times[0] - block.spans[0]
            actions = [action for action in actions if action.time >= began or action.kind == READING_ENTER]
        due = sum(action.time < previous for action in actions)
        yield block, actions[:due]
        del actions[:due]
        advance(len(block))
