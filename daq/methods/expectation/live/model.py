"""The model as an operation of the engine."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Ints, one_if_alike
from daq.core.quality import BAD, GOOD, HELD, Reason, bad, is_usable, uncertain
from daq.core.times import SECOND
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import latest
from daq.engine.systems.heat import TRICKLE
from daq.methods.expectation.physics import DRIVING, Readings, expect
from daq.physics.collector import Collector
from daq.physics.transient import FOREVER, SETTLED, Stream, first_state, guessed_share, lapack

_NEVER = -round(FOREVER * SECOND)
_MISSING, _NOT_APPLICABLE = bad(Reason.INPUT_MISSING), bad(Reason.NOT_APPLICABLE)


class Model(Op):
    """Inputs: the `Readings`, then whether light is shed. Outputs: power and absorbed light in W/m2, and the outlet."""

    state_name = "expectation"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        # It takes a while to load, which the first scan should not wait for.
        lapack()
        self._fluid, self._concentrates, self._drains, *_ = batch.shared
        self._collector = Collector.stacked([parameters["collector"] for parameters in batch.parameters])
        self.memory = {
            "enthalpy": first_state(self._collector, len(batch)),
            "guessed": np.ones(len(batch)),
            "known_at": np.full(len(batch), _NEVER, np.int64),
        }

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        # The parts of a field share the sun and the air, and often the inlet and the flow.
        fluid, memory, readings = self._fluid, self.memory, Readings(*map(one_if_alike, inputs.values[:-1]))
        shedding = Series(inputs.values[-1], inputs.quality[-1]).true
        level = np.maximum(inputs.quality[:DRIVING].max(axis=0), fluid.quality(readings.inlet)) & ~np.uint8(HELD)
        stopped = readings.flow <= TRICKLE
        known = is_usable(level) & ~(stopped & self._drains)

        before = memory["known_at"][:, None].copy()
        known_at = np.concatenate([before, latest(rows.elapsed, known, memory["known_at"])[:, :-1]], axis=1)
        lapse = (rows.elapsed - rows.spans - known_at) / SECOND
        known, lapse = one_if_alike(known), one_if_alike(lapse)
        stream = Stream.of(fluid, known, rows.seconds, lapse, readings.flow, readings.inlet, readings.ambient)
        idle = stopped & self._concentrates
        found = expect(self._collector, stream, readings, idle, shedding & ~stopped, memory["enthalpy"])
        guessed = guessed_share(self._collector, stream, idle, memory["guessed"]) > SETTLED

        level = np.maximum(level, np.where(guessed, uncertain(Reason.INCOMPLETE), np.uint8(GOOD)))
        level = np.where(level >= BAD, _MISSING, level)
        outlet = stream.outlet(fluid, found.rise)
        beyond = np.where(fluid.quality(outlet) > GOOD, uncertain(Reason.EXTRAPOLATED), np.uint8(GOOD))
        return [
            Series(np.where(stopped, 0.0, found.power), np.where(stopped, inputs.quality[0], level)),
            Series(np.broadcast_to(found.absorbed, level.shape), level),
            Series(outlet, np.where(stopped, _NOT_APPLICABLE, np.maximum(level, beyond))),
        ]

    def restore(self, saved: Mapping[str, NDArray[Any]], theirs: Ints, ours: Ints) -> None:
        """A model with another number of sections starts afresh."""
        if saved["enthalpy"].shape[1:] == self.memory["enthalpy"].shape[1:]:
            super().restore(saved, theirs, ours)
