"""Alarms on rows that are not where the demand says that they should be."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from daq.core.alarms import Priority
from daq.core.arrays import ordered_sum
from daq.core.quality import Reason, bad, combine
from daq.core.times import format_duration
from daq.engine.alarms import add_alarm
from daq.engine.alarms.delays import sustained
from daq.engine.arithmetic import across, all_true, compute, judge
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Inputs, Series
from daq.engine.stow.causes import as_known_as, either
from daq.engine.stow.defaults import Entry
from daq.engine.stow.demand import Demand

MOST_ROW_ALARMS = 10
"""With more rows at fault than this, the field's one alarm speaks for them."""


def _unless_the_field_speaks(inputs: Inputs) -> Series:
    lasted, condition, field = inputs
    return Series(
        lasted.values, np.where(lasted.true & field.true, bad(Reason.NOT_APPLICABLE), combine(condition.quality))
    )


def _not(graph: Graph, flag: Ref) -> Ref:
    return compute(graph, np.equal, flag, 0.0)


class _Fault(NamedTuple):
    name: str
    wording: str
    action: str
    field_priority: Priority
    row_priority: Priority
    delay: int


def declare(entry: Entry, field: Demand, rows: Mapping[str, Demand], dni: Ref | None) -> None:
    graph, settings = entry.graph, entry.settings
    placed = {name: (row.demand, row.stowed) for name, row in rows.items() if row.stowed}

    def late(demand: Ref, stowed: Ref) -> Ref:
        return judge(graph, all_true, demand, _not(graph, stowed))

    wording = f"has not reached stow within {format_duration(settings.within)}"
    fault = _Fault("not_stowed", wording, "Stow it by hand, then check its drive.", "critical", "high", settings.within)
    # Where the rows report their positions, theirs are the alarms that say where to go.
    whole = late(field.demand, field.stowed) if field.stowed and not placed else None
    _add_alarms(entry, fault, whole, {name: late(*row) for name, row in placed.items()})
    if dni is None:
        return
    sunny = compute(graph, np.greater, dni, settings.good_sun)

    def idle(demand: Ref, stowed: Ref) -> Ref:
        return judge(graph, all_true, _not(graph, demand), stowed, sunny)

    wording, action = "is stowed in good sun for no known cause", "Find out what holds it in stow, and release it."
    fault = _Fault("idle", wording, action, "medium", "low", settings.idle_for)
    # A field whose rows are each stowed for a cause of their own is not idle.
    demanded = judge(graph, all_true, *(row.demand for row in rows.values())) if rows else field.demand
    whole = idle(either(graph, [field.demand, demanded]), field.stowed) if field.stowed else None
    _add_alarms(entry, fault, whole, {name: idle(*row) for name, row in placed.items()})


def _add_alarms(entry: Entry, fault: _Fault, of_field: Ref | None, of_rows: Mapping[str, Ref]) -> None:
    graph, name = entry.graph, f"{entry.prefix}.{fault.name}"
    add = partial(add_alarm, graph, where=entry.where, kind="stow", action=fault.action)
    lasted = {row: sustained(graph, ref, f"{name}.{row}", on_delay=fault.delay) for row, ref in of_rows.items()}
    count, subject, whole = None, "The field", []
    if of_field:
        whole.append(as_known_as(graph, sustained(graph, of_field, name, on_delay=fault.delay), of_field))
    if len(lasted) > MOST_ROW_ALARMS:
        count, subject = across(graph, ordered_sum, list(lasted.values())), "Much of the field"
        whole.append(compute(graph, np.greater, count, MOST_ROW_ALARMS))
    speaks = either(graph, whole)
    if whole:
        tags = [tag for tag in (f"{entry.prefix}.stowed", f"{entry.prefix}.demand") if tag in graph.published][:1]
        add(
            name,
            speaks,
            description=f"{subject} {fault.wording}",
            priority=fault.field_priority,
            value=count,
            tags=tags,
        )
    for row, flag in lasted.items():
        when, tags = (
            judge(graph, _unless_the_field_speaks, flag, of_rows[row], speaks),
            [f"{entry.prefix}.{row}.stowed"],
        )
        add(f"{name}.{row}", when, description=f"{row} {fault.wording}", priority=fault.row_priority, tags=tags)
