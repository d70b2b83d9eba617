"""The demand of a field or a row, its causes and its state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from daq.config.base import Where
from daq.core.quality import GOOD, Reason, is_usable, uncertain
from daq.engine.alarms.delays import is_substitute
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import NOT_TIMING, latest, previous, time_true
from daq.engine.stow.description import CAUSES, ORDINARY, STATES, StowTags

UNEXPLAINED_CODE = len(CAUSES) + 1
_BITS = (1 << np.arange(len(CAUSES)))[:, None]
_NO_DEMAND = CAUSES.index("no_demand")


class _Demand(Op):
    state_name = "stow-demand"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.memory = {
            "since": np.full((len(batch), len(CAUSES)), NOT_TIMING, np.int64),
            "demand": np.zeros(len(batch), bool),
            "first": np.zeros(len(batch), np.int64),
        }

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        *_, night, stowed, source = inputs
        present = inputs.values[: len(CAUSES)].transpose(1, 0, 2) != 0
        ages = time_true(present.reshape(-1, len(rows)), rows.observed, self.memory["since"].reshape(-1))
        demand = present.any(axis=1)
        cause = (ages.reshape(present.shape).argmax(axis=1) + 1) * demand
        first = latest(cause, demand != previous(demand, self.memory["demand"]), self.memory["first"])
        protecting = present[:, len(ORDINARY) :].any(axis=1)
        states = {
            "night": night.true,
            "stowed": protecting & stowed.true,
            "stow_demanded": protecting,
            "no_demand": present[:, _NO_DEMAND],
            "low_sun": demand,
            "stowed_unexplained": stowed.true,
        }
        state = np.select(list(states.values()), [STATES.index(name) for name in states])
        in_stow = np.where(is_usable(stowed.quality), stowed.true, demand) & ~night.true
        charged = np.where(demand, cause, UNEXPLAINED_CODE) * in_stow
        good = np.zeros(demand.shape, np.uint8)
        shown = np.where(is_substitute(source.quality), uncertain(Reason.SUBSTITUTED), np.uint8(GOOD))
        results = [(demand, good), (charged, shown)]
        # A demand stands whatever else is unknown, but nobody can vouch for its absence.
        shown = np.where(demand, shown, source.quality)
        # Night is known only from the clock.
        shown = np.where(protecting, shown, np.maximum(shown, night.quality))
        results += [(result, shown) for result in (demand, first, cause, (present * _BITS).sum(axis=1), state)]
        return [Series(values.astype(np.float64), quality) for values, quality in results]


@dataclass(frozen=True)
class Demand:
    tags: StowTags
    demand: Ref
    stowed: Ref | None
    charged: Ref
    """The code of the cause that its time in stow counts for; 0 while it tracks, and at night."""


def publish_demand(
    graph: Graph,
    prefix: str,
    causes: Mapping[str, Ref],
    night: Ref,
    stowed: Ref | None,
    source: Ref,
    where: Where,
    field_stowed: Ref | None = None,
) -> Demand:
    """`source` has the quality of the readings behind the demand; see `doubt`.

    A row without position feedback of its own is taken to be where the field is.
    """
    flags = [causes.get(cause) or graph.constant(0) for cause in CAUSES]
    inputs = [*flags, night, stowed or field_stowed or graph.constant(np.nan), source]
    plain, charged, demand, first, cause, present, state = graph.apply(_Demand, inputs, outputs=7, key=prefix)

    def publish(name: str, ref: Ref, description: str, labels: tuple[str, ...] = (), flags: bool = False) -> str:
        tag = f"{prefix}.{name}"
        graph.publish(tag, ref, where, unit="", description=description, labels=labels, flags=flags, compact=True)
        return tag

    tags = StowTags(
        publish("demand", demand, "1 while stow is demanded"),
        publish("first_cause", first, "The cause that began the stow demand", ("none", *CAUSES)),
        publish("cause", cause, "The oldest of the present causes of stow", ("none", *CAUSES)),
        publish("causes", present, "All present causes of stow", CAUSES, flags=True),
        publish("state", state, "Whether it should track, and if not, why", STATES),
        publish("stowed", stowed, "1 while it is in its stow position") if stowed else None,
    )
    return Demand(tags, plain, stowed, charged)
