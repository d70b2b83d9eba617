"""An alarm on one condition."""

from collections.abc import Sequence

import numpy as np

from daq.config.base import Where
from daq.core.alarms import LONGEST_SHELF, Priority
from daq.core.quality import GOOD, Reason, is_usable, uncertain
from daq.engine.alarms.delays import delay_memory, delayed, is_lost, is_substitute
from daq.engine.alarms.machine import ALARM_REGISTER, Alarm, Alarms, Conditions, enrol
from daq.engine.arithmetic import judge
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Rows, Series
from daq.engine.running import latch

MOST_TAGS_NAMED = 20


class _OnCondition(Alarms):
    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._delays = batch.column("on_delay", np.int64), batch.column("off_delay", np.int64)
        self.memory |= delay_memory(len(batch)) | {"suppressed": np.zeros(len(batch), bool)}

    def conditions(self, rows: Rows, inputs: Inputs) -> Conditions:
        when, clear, suppress, value, _ = inputs
        substitute = is_substitute(inputs.quality[[0, 1, 4]]).any(axis=0)
        # An unknown plant state hides no alarm that can be judged; with both unknown, there is nothing to tell.
        suppressed = latch(suppress.true, suppress.false | is_usable(when.quality), self.memory["suppressed"])
        absent = when.false & ~substitute
        present, gone = when.true & ~suppressed, absent & clear.true
        active = delayed(present, absent | suppressed, gone, self._delays, rows.observed, self.memory)
        unknown = is_lost(when.quality) | substitute | (active & is_lost(clear.quality))
        return Conditions(active, suppressed, np.zeros(active.shape, bool), unknown, value.values)


def any_substitute(inputs: Inputs) -> Series:
    """No value, but the mark of a substitute while any input has it."""
    found = is_substitute(inputs.quality).any(axis=0)
    return Series(np.zeros(found.shape), np.where(found, uncertain(Reason.SUBSTITUTED), np.uint8(GOOD)))


def add_alarm(
    graph: Graph,
    name: str,
    when: Ref,
    where: Where,
    *,
    description: str,
    priority: Priority = "medium",
    kind: str = "formula",
    action: str = "",
    clear: Ref | None = None,
    suppress: Ref | None = None,
    value: Ref | None = None,
    on_delay: int = 0,
    off_delay: int = 0,
    latch: bool = False,
    tags: Sequence[str] | None = None,
    groups: Sequence[str] = (),
    longest_shelf: int = LONGEST_SHELF,
    process: bool = False,
) -> None:
    """Raised while `when` is true; cleared once it is false and `clear` is true. While it is bad, nothing changes.

    `name` keys its state across reloads and releases. `value` is what an annunciation reports. `tags` are shown with
    it, and a substitute in any of them keeps it from clearing; by default they are the tags of the conditions. For a
    `process` alarm, supervision speaks up when the condition cannot be judged.
    """
    if tags is None:
        tags = tuple(dict.fromkeys((*when.tags, *(clear.tags if clear else ()))))
    # A window or a worse input can cover up a substitute's mark on its way to the condition, so look at the tags too.
    sources = [graph.published[tag] for tag in tags if tag in graph.published] or [graph.constant(0)]
    source = sources[0] if len(sources) == 1 else judge(graph, any_substitute, *sources)
    value = value or graph.constant(np.nan)
    named = tuple(tags[:MOST_TAGS_NAMED])
    alarm = Alarm(name, description, priority, kind, action, named, value.unit, tuple(groups), latch, longest_shelf)
    inputs = [when, clear or graph.constant(1), suppress or graph.constant(0), value, source]
    enrol(graph, _OnCondition, alarm, inputs, where, on_delay=on_delay, off_delay=off_delay)
    if process:
        graph.facts[ALARM_REGISTER].process_conditions[name] = when
