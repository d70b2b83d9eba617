"""Whether a field keeps falling short of its model. Only steady sunshine counts as evidence."""

from collections.abc import Sequence

import numpy as np

from daq.core.arrays import Bools, Qualities
from daq.core.quality import GOOD, HELD, Reason, bad, is_good, uncertain
from daq.core.times import MINUTE
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import NOT_TIMING, time_true
from daq.physics.transient import recur

SETTLING = 30 * MINUTE
"""How long the conditions must have held."""
MEMORY = 4 * 3600.0
"""The time constant with which evidence fades, in seconds of such sunshine."""
_ENOUGH = 0.6
"""The share of a full memory from which a verdict is given."""
_LOUDEST = 5.0
"""A row counts toward the alarm with at most this many bands, so that no brief upset can raise it."""
_CLEARS_AT, _DAILY_SWING = 0.6, 0.012
"""It clears within this share of the band, and by more than a sound field's factor swings from morning to evening."""


def is_sound(quality: Qualities) -> Bools:
    """Whether all along the first axis can be judged by.

    A fluid just beyond its table errs alike in model and measurement, and often does so for most of a day.
    """
    sound: Bools = (is_good(quality) | (quality & ~np.uint8(HELD) == uncertain(Reason.EXTRAPOLATED))).all(axis=0)
    return sound


class Shortfall(Op):
    """Inputs: the expected, absorbed and measured power, whether the row may be judged, and the share of the light
    that shade may have taken beyond the model's.

    Outputs: the optical factor, whether it is under the band, and whether it is well within it.
    """

    state_name = "expectation-shortfall"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._band = batch.column("band")
        self._clear = np.maximum(np.minimum(_CLEARS_AT * self._band, self._band - _DAILY_SWING), self._band / 5)
        self.memory = {"since": np.full(len(batch), NOT_TIMING, np.int64), "sums": np.zeros((len(batch), 4))}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        expected, absorbed, measured, fair, doubt = inputs
        fit = fair.true & is_sound(inputs.quality[:3]) & (absorbed.values > 0)
        judged = time_true(fit, rows.observed, self.memory["since"]) >= SETTLING
        light, short = (np.where(judged, each, 0.0) for each in (absorbed.values, expected.values - measured.values))
        most = _LOUDEST * self._band * light
        beyond_doubt = short - np.minimum(np.maximum(short, 0.0), np.where(judged, doubt.values, 0.0) * light)
        amounts = np.stack([judged, light, short, np.minimum(np.maximum(beyond_doubt, -most), most)], axis=1)
        kept = np.repeat(np.where(judged, np.exp(-rows.seconds / MEMORY), 1.0), 4, axis=0)
        added = amounts.reshape(kept.shape) * (1 - kept)
        sums = kept * recur(kept, added, self.memory["sums"].reshape(-1)) + added
        weight, light, short, muted = sums.reshape(amounts.shape).transpose(1, 0, 2)
        enough, certain = weight >= _ENOUGH, np.zeros(weight.shape, np.uint8)
        lasting = np.minimum(short, muted) / light
        return [
            Series(1 - short / light, np.where(enough, np.uint8(GOOD), bad(Reason.NOT_APPLICABLE))),
            Series((enough & (lasting * weight > self._band)).astype(np.float64), certain),
            Series((~enough | (lasting < self._clear)).astype(np.float64), certain),
        ]
