"""What the engine is made of: operations that each compute many like nodes at once.

Arrays here are (nodes, rows). An operation's output must not depend on how the rows were cut into blocks: whatever it
needs from earlier rows goes into `memory`, and `daq.engine.running` has the loop-free ways to carry it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Bools, Floats, Ints, Qualities
from daq.core.events import Action, Event
from daq.core.quality import is_usable
from daq.core.tags import matching
from daq.core.times import SECOND, local_days


class Series(NamedTuple):
    values: Floats
    quality: Qualities

    @property
    def true(self) -> Bools:
        """Known to hold. A bad value is neither true nor false."""
        holds: Bools = is_usable(self.quality) & (self.values != 0)
        return holds

    @property
    def false(self) -> Bools:
        fails: Bools = is_usable(self.quality) & (self.values == 0)
        return fails


@dataclass(frozen=True)
class Inputs:
    """All inputs stacked as (inputs, nodes, rows). Unpack it to get each as a `Series`. Never write to it."""

    values: Floats
    quality: Qualities

    def __iter__(self) -> Iterator[Series]:
        return map(Series, self.values, self.quality)


@dataclass
class Rows:
    """The rows being computed. Each array is (rows,), so it broadcasts against values."""

    times: Ints
    spans: Ints
    observed: Ints
    """The sum of all spans so far. Time delays with it: neither a gap nor a step of the clock moves it."""
    elapsed: Ints
    """The same with the gaps, for the age of a reading."""
    steps: Ints
    """Time since the row before: the span, plus any gap."""
    zone: tzinfo
    clock_doubtful: Bools | bool = False
    """The daemon could not vouch for the row's time."""
    events: list[Event] = field(default_factory=list)
    """Append here, in an order that within one row does not depend on the other rows."""

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def after_gap(self) -> Bools:
        return self.steps > self.spans

    @cached_property
    def seconds(self) -> Floats:
        return self.spans / SECOND

    @cached_property
    def days(self) -> Ints:
        return local_days(self.times, self.zone)


@dataclass(frozen=True)
class Batch:
    """The nodes that one operation computes."""

    keys: Sequence[str]
    shared: Any
    parameters: Sequence[Mapping[str, Any]]
    units: Sequence[str] = ()
    """For an operation that `remembers_values`: the unit of each node's first input."""

    def __len__(self) -> int:
        return len(self.keys)

    def column(self, name: str, dtype: Any = np.float64) -> NDArray[Any]:
        """One parameter of every node, as (nodes, 1)."""
        return np.array([parameters[name] for parameters in self.parameters], dtype)[:, None]


class Op:
    """Override `__init__` to take what you need from the batch, and `run`."""

    state_name: ClassVar[str] = ""
    """Set by an operation that remembers. Snapshots hold it, with the nodes' keys and the names in `memory`."""
    remembers_values: ClassVar[bool] = False
    """Its memory is in its input's unit, so a node starts anew when that becomes another kind of quantity."""
    noun: ClassVar[str] = ""
    """Set by an operation that takes actions: "alarm" gets every "alarm.*" whose target is one of its keys."""

    def __init__(self, batch: Batch) -> None:
        self.keys, self.units = batch.keys, batch.units
        self.memory: dict[str, NDArray[Any]] = {}
        """Arrays whose first axis is the nodes."""
        self.notes: dict[str, Any] = {}
        """State that is not numbers: plain JSON values by node key."""

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        """One series per output. The engine then blanks bad values, and marks infinity and NaN as not applicable."""
        raise NotImplementedError

    def save(self) -> dict[str, NDArray[Any]]:
        return self.memory

    def restore(self, saved: Mapping[str, NDArray[Any]], theirs: Ints, ours: Ints) -> None:
        """Take over the saved nodes `theirs` as the nodes `ours`. It is called once per saved batch that has any."""
        for name, array in self.memory.items():
            if name in saved and saved[name].shape[1:] == array.shape[1:]:
                array[ours] = saved[name][theirs]

    @cached_property
    def nodes(self) -> dict[str, int]:
        return {key: node for node, key in enumerate(self.keys)}

    def targets(self, action: Action) -> list[int]:
        if action.target in self.nodes:
            return [self.nodes[action.target]]
        return [self.nodes[key] for key in matching(action.target, self.keys)] if "*" in action.target else []

    def refusal(self, action: Action, node: int) -> str | None:
        """Why the action cannot be taken now, if it cannot."""
        raise NotImplementedError

    def act(self, action: Action, node: int) -> Sequence[Event]:
        raise NotImplementedError
