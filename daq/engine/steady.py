"""The live steady-state filter.

Rows are gathered into samples on a fixed grid of time. A verdict is reached as each sample closes and held until the
next, so most scans cost a few additions. A gap, a bad input, darkness or a stopped pump ends a steady state at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.core.quality import GOOD, Reason, bad, is_bad, is_held
from daq.core.times import SECOND
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import latest, previous
from daq.physics.steadiness import MEASURES, PARAMETERS, Criterion, Parameter, check, trend

# Histories hold these bits, so new labels go at the end.
_CONDITIONS = ("missing data", "no sun", "no flow", "settling", "too few samples")
LABELS = (*_CONDITIONS, *(f"{parameter} {measure}" for measure in MEASURES for parameter in PARAMETERS), "not tracking")
MISSING, NO_SUN, NO_FLOW, SETTLING, TOO_FEW = (1 << bit for bit in range(len(_CONDITIONS)))
NOT_TRACKING = 1 << LABELS.index("not tracking")

_LONG_AGO = -(2**62)
_CELLS_AT_ONCE = 100_000
_GATES = 3


@dataclass(frozen=True)
class Filter:
    criteria: tuple[Criterion, ...]
    period: int
    count: int
    """The window, in periods."""
    single_readings: bool
    """A sample is the reading at the end of its period, not the mean over it."""
    least: int
    """The fewest samples with a new reading that a verdict needs."""

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(name for name in PARAMETERS if any(item.parameter == name for item in self.criteria))

    @property
    def layout(self) -> str:
        """What its memory depends on. A change of limits alone keeps the samples."""
        return f"{self.period}x{self.count}{'r' * self.single_readings}/{','.join(self.parameters)}"


class SteadyFilter(Op):
    """Inputs: the flags of being idle, two values that must be known, and the parameters.

    Outputs: the flags, and each criterion's margin.
    """

    state_name = "steady"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._design: Filter = batch.shared
        nodes, width, count = len(batch), len(self._design.parameters), self._design.count
        self._bits = np.array([1 << LABELS.index(item.name) for item in self._design.criteria])
        # The area in tracking is a state that holds until it changes, however seldom it is read.
        self._is_state = np.array([name == "area" for name in self._design.parameters])[:, None, None]
        self.memory = {
            "began": np.full(nodes, _LONG_AGO),
            "broken": np.ones(nodes, bool),
            # Of the open sample: its seconds, and for each parameter its integral and its number of new readings.
            "open": np.zeros((nodes, 1 + 2 * width)),
            "ends": np.full((nodes, count), _LONG_AGO),
            "lengths": np.zeros((nodes, count)),
            "samples": np.full((nodes, width, count), np.nan),
            "flags": np.full(nodes, SETTLING),
            "margins": np.full((nodes, len(self._bits)), np.nan),
        }

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        design, memory = self._design, self.memory
        conditions = inputs.values[0].astype(np.int64) | is_bad(inputs.quality).any(axis=0) * MISSING
        broken = conditions != 0
        starts = previous(broken, memory["broken"]) | rows.after_gap
        began = latest(rows.times - rows.spans, starts, memory["began"])
        closes = rows.times // design.period > (rows.times - rows.steps) // design.period
        samples, lengths = self._gather(rows, inputs, broken, closes)

        flags = np.full(broken.shape, SETTLING)
        margins = np.full((len(broken), len(self._bits), len(rows)), np.nan)
        if closes.any():
            settled = ~broken & (rows.times - began >= design.count * design.period)
            at = slice(None) if closes.all() else closes
            flags[:, at], margins[:, :, at] = self._judge(rows.times[at], lengths, samples, settled[:, at])
        news = closes | broken | starts
        flags = np.where(broken, conditions, latest(flags, news, memory["flags"]))
        every = np.repeat(news, len(self._bits), axis=0)
        margins = latest(margins.reshape(every.shape), every, memory["margins"].reshape(-1)).reshape(margins.shape)
        quality = np.where(np.isnan(margins), bad(Reason.NOT_APPLICABLE), np.uint8(GOOD))
        verdict = Series(flags.astype(np.float64), np.zeros(flags.shape, np.uint8))
        return [verdict, *map(Series, margins.swapaxes(0, 1), quality.swapaxes(0, 1))]

    def _gather(self, rows: Rows, inputs: Inputs, broken: Bools, closes: Bools) -> tuple[Floats, Floats]:
        """The samples that close in these rows, as (nodes, parameters, samples), and their seconds.

        A sample without a new reading is NaN.
        """
        values, carry = inputs.values[_GATES:], self.memory["open"]
        weight = ~broken * rows.seconds
        fresh = ~broken & (~is_held(inputs.quality[_GATES:]) | self._is_state)
        amounts = np.concatenate([[weight], np.where(broken, 0.0, values * weight), fresh]).swapaxes(0, 1)
        # What is open when a gap begins never closes.
        sample = np.cumsum(np.append(False, closes[:-1]) | rows.after_gap)
        count, channels = int(sample[-1]) + 1, carry.size
        places = np.arange(channels)[:, None] * count + np.append(0, sample)
        terms = np.concatenate([carry[:, :, None], amounts], axis=2)
        sums = np.bincount(places.ravel(), terms.ravel(), channels * count).reshape(*carry.shape, count)
        carry[:] = 0.0 if closes[-1] else sums[:, :, -1]
        closed = sums[:, :, sample[closes]].astype(np.float64, copy=False)
        seconds, integrals, readings = closed[:, 0], closed[:, 1 : 1 + len(values)], closed[:, 1 + len(values) :]
        if self._design.single_readings:
            return np.where(readings > 0, values[:, :, closes].swapaxes(0, 1), np.nan), np.zeros(seconds.shape)
        return np.where(readings > 0, integrals / seconds[:, None], np.nan), seconds

    def _judge(self, times: Ints, new_lengths: Floats, new: Floats, settled: Bools) -> tuple[Ints, Floats]:
        design, memory, count = self._design, self.memory, self._design.count
        ends = np.concatenate([memory["ends"], np.broadcast_to(times, settled.shape)], axis=1)
        lengths = np.concatenate([memory["lengths"], new_lengths], axis=1)
        samples = np.concatenate([memory["samples"], new], axis=2)
        for name, array in (("ends", ends), ("lengths", lengths), ("samples", samples)):
            memory[name][:] = array[..., -count:]

        flags = np.full(settled.shape, SETTLING)
        margins = np.full((len(settled), len(self._bits), len(times)), np.nan)
        nodes, columns = np.nonzero(settled)
        if not len(nodes):
            return flags, margins
        slots, by_parameter = ends // design.period, np.ascontiguousarray(samples.swapaxes(0, 1))
        # With rows further apart than the period, a window holds fewer samples than it has room for.
        latest_slots = slots.max(axis=0)
        depth = int(
            (columns + count + 1 - latest_slots.searchsorted(latest_slots[columns + count] - count, "right")).max()
        )
        size = max(1, _CELLS_AT_ONCE // (depth * samples.shape[1]))
        for start in range(0, len(nodes), size):
            node, column = nodes[start : start + size], columns[start : start + size]
            last = column + count
            window = last + np.arange(1 - depth, 1)[:, None]
            # Places in the flattened arrays, which numpy gathers several times faster.
            window += node * ends.shape[1]
            inside = slots.take(window) > slots[node, last] - count
            seconds = (ends.take(window) - ends[node, last]) / SECOND - lengths.take(window) / 2
            trends = {}
            for index, parameter in enumerate(design.parameters):
                values = by_parameter[index].take(window)
                trends[str(parameter)] = trend(seconds, values, inside & ~np.isnan(values))
            checks = check(design.criteria, trends)
            enough = np.min([found.count for found in trends.values()], axis=0) >= design.least
            failed = self._bits @ ~np.array([result.passed for result in checks])
            flags[node, column] = np.where(enough, failed, TOO_FEW)
            margins[node, :, column] = np.where(enough, [result.margin for result in checks], np.nan).T
        return flags, margins
