"""Takes many alarms through their states. Conditions are arrays; Python runs only where something changes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from daq.config.base import Where
from daq.core.alarms import LONGEST_SHELF, PRIORITIES, VERBS, AlarmStatus, Priority
from daq.core.arrays import Bools, Floats
from daq.core.events import Action, Event
from daq.core.tags import matching
from daq.core.times import format_duration, iso
from daq.engine.alarms.states import RELEASE, SHOWN, TRANSITIONS, State, Trigger, released
from daq.engine.facts import Fact
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import previous

UNKNOWN_FLAG = 16
"""An alarm's output is its `State`, plus this while its condition cannot be judged."""
_LAST = 1_000_000
_NEVER = np.iinfo(np.int64).min
_NEEDS = {
    Trigger.ACK: "there is nothing to acknowledge",
    Trigger.RESET: "there is no latch to reset",
    Trigger.SHELVE: "it cannot be shelved",
    Trigger.UNSHELVE: "it is not shelved",
    Trigger.REMOVE: "it cannot be removed again",
    Trigger.RESTORE: "it is not out of service",
}


@dataclass(frozen=True, slots=True)
class Alarm:
    """What an alarm is, apart from its condition."""

    name: str
    description: str
    priority: Priority = "medium"
    kind: str = "formula"
    action: str = ""
    tags: tuple[str, ...] = ()
    unit: str = ""
    groups: tuple[str, ...] = ()
    latch: bool = False
    longest_shelf: int = LONGEST_SHELF


@dataclass
class Register:
    """Every alarm of the plant."""

    alarms: dict[str, Alarm] = field(default_factory=dict)
    states: list[Ref] = field(default_factory=list)
    process_conditions: dict[str, Ref] = field(default_factory=dict)
    """The conditions whose loss leaves the plant unwatched."""
    ops: list["Alarms"] = field(default_factory=list)


ALARM_REGISTER = Fact(Register)


def enrol(graph: Graph, op: type["Alarms"], alarm: Alarm, inputs: Sequence[Ref], where: Where, **more: Any) -> None:
    register = graph.facts[ALARM_REGISTER]
    if alarm.name in register.alarms:
        graph.mistake(where, f"the alarm '{alarm.name}' is defined twice")
        return
    register.alarms[alarm.name] = alarm
    # Nothing but the counts needs an alarm's result, so all run last, in one array whatever their conditions' depths.
    inputs = [Ref(ref.column, max(ref.depth, _LAST), broken=ref.broken) for ref in inputs]
    register.states += graph.apply(op, inputs, key=alarm.name, alarm=alarm, register=register, **more)


class Conditions(NamedTuple):
    """Each is (nodes, rows)."""

    active: Bools
    """Whether each condition holds, with the delays applied."""
    suppressed: Bools
    worsened: Bools
    unknown: Bools
    value: Floats


class _Moment(NamedTuple):
    time: int
    active: bool
    suppressed: bool
    value: float
    row: int | None = None
    """The row in the block being computed; None between blocks."""


class Alarms(Op):
    """A subclass works out the conditions."""

    state_name = noun = "alarm"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.alarms: list[Alarm] = [parameters["alarm"] for parameters in batch.parameters]
        register: Register = batch.parameters[0]["register"]
        register.ops.append(self)
        # Keeping the register would make a cycle, and a replaced plant would then wait for the collector.
        self._all_alarms = register.alarms
        self._priorities = np.array([PRIORITIES.index(alarm.priority) for alarm in self.alarms], np.uint8)
        count = len(batch)
        self.memory = {
            "state": np.zeros(count, np.uint8),
            "priority": self._priorities.copy(),
            **{name: np.zeros(count, bool) for name in ("was_active", "was_suppressed", "unknown", "awaits_reset")},
            **{name: np.full(count, _NEVER) for name in ("since", "raised", "until")},
            **{name: np.full(count, np.nan) for name in ("value", "raised_value")},
        }

    def conditions(self, rows: Rows, inputs: Inputs) -> Conditions:
        raise NotImplementedError

    def describe(self, node: int, row: int | None) -> tuple[str, tuple[str, ...]]:
        """The description and the related tags, at a row of the present block or else now."""
        return self.alarms[node].description, self.alarms[node].tags

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        memory, now = self.memory, self.conditions(rows, inputs)
        turned = now.active != previous(now.active, memory["was_active"])
        switched = now.suppressed != previous(now.suppressed, memory["was_suppressed"])
        worsened, expired = now.worsened, self._expiries(rows)
        worsened[:, 0] |= self._priorities > memory["priority"]
        memory["priority"][:] = self._priorities
        states = np.repeat(memory["state"][:, None], len(rows), axis=1)
        for cell in np.flatnonzero(turned | switched | worsened | expired).tolist():
            at = node, row = divmod(cell, len(rows))
            moment = _Moment(int(rows.times[row]), now.active[at], now.suppressed[at], float(now.value[at]), row)
            for trigger in self._triggers(node, moment, turned[at], switched[at], worsened[at], expired[at]):
                if trigger in TRANSITIONS[State(memory["state"][node])]:
                    rows.events.append(self._move(node, trigger, moment))
                    states[node, row:] = memory["state"][node]
        memory["unknown"][:], memory["value"][:] = now.unknown[:, -1], now.value[:, -1]
        codes = states + now.unknown * np.uint8(UNKNOWN_FLAG)
        return [Series(codes.astype(np.float64), np.zeros(codes.shape, np.uint8))]

    def _expiries(self, rows: Rows) -> Bools:
        """The first row at or after the end of each shelf."""
        expired = np.zeros((len(self.keys), len(rows)), bool)
        shelved = np.flatnonzero(self.memory["state"] == State.SHELVED.value)
        due = shelved[self.memory["until"][shelved] <= rows.times[-1]]
        expired[due, np.searchsorted(rows.times, self.memory["until"][due])] = True
        return expired

    def _triggers(
        self, node: int, moment: _Moment, turned: bool, switched: bool, worsened: bool, expired: bool
    ) -> Iterator[Trigger]:
        # A release looks at the present conditions itself, so it comes last and nothing is annunciated twice.
        if switched and moment.suppressed:
            yield Trigger.SUPPRESS
        if turned:
            yield Trigger.APPEAR if moment.active else Trigger.LATCH if self.alarms[node].latch else Trigger.CLEAR
        if worsened:
            yield Trigger.WORSEN
        if switched and not moment.suppressed:
            yield Trigger.UNSUPPRESS
        if expired:
            yield Trigger.EXPIRE

    def _move(self, node: int, trigger: Trigger, moment: _Moment, **more: Any) -> Event:
        memory, alarm = self.memory, self.alarms[node]
        before = State(memory["state"][node])
        after = TRANSITIONS[before][trigger]
        if after is RELEASE:
            awaits_reset = alarm.latch and memory["awaits_reset"][node]
            after = released(suppressed=moment.suppressed, active=moment.active, awaits_reset=awaits_reset)
        memory["state"][node] = after
        if after in (State.NORMAL, State.RETURNED):
            memory["awaits_reset"][node] = False
        elif after in (State.UNACKNOWLEDGED, State.ACKNOWLEDGED):
            memory["awaits_reset"][node] = alarm.latch
        if SHOWN[after] != SHOWN[before]:
            memory["since"][node] = moment.time
        annunciation = SHOWN[after] == "unacknowledged" and SHOWN[before] != "unacknowledged"
        description, tags = self.describe(node, moment.row)
        details: dict[str, Any] = {
            "state": SHOWN[after],
            "previous": SHOWN[before],
            "trigger": trigger.value,
            "annunciation": annunciation,
            "priority": alarm.priority,
            "description": description,
            "alarm_kind": alarm.kind,
            "active": bool(moment.active),
            "latched": bool(memory["awaits_reset"][node] and not moment.active),
        }
        if annunciation:
            memory["raised"][node], memory["raised_value"][node] = moment.time, moment.value
            self.notes.pop(alarm.name, None)
            details |= {"value": _number(moment.value), "unit": alarm.unit, "tags": list(tags), "action": alarm.action}
        return Event(moment.time, "alarm", alarm.name, details | more)

    @cached_property
    def _groups(self) -> dict[str, list[int]]:
        """An alarm belongs to its own groups, and to each beginning of its name."""
        groups: dict[str, list[int]] = {}
        for node, alarm in enumerate(self.alarms):
            parts = alarm.name.split(".")
            for name in (*alarm.groups, *(".".join(parts[: length + 1]) for length in range(len(parts)))):
                groups.setdefault(name, []).append(node)
        return groups

    def targets(self, action: Action) -> list[int]:
        if action.target in self._all_alarms:
            return [self.nodes[action.target]] if action.target in self.nodes else []
        names = matching(action.target, self._groups) if "*" in action.target else [action.target]
        return sorted({node for name in names for node in self._groups.get(name, ())})

    def refusal(self, action: Action, node: int) -> str | None:
        verb, name, state = action.kind.partition(".")[2], self.keys[node], State(self.memory["state"][node])
        if verb not in VERBS:
            return f"'{verb}' cannot be done to an alarm; the actions are {', '.join(VERBS)}"
        trigger = Trigger(verb)
        if trigger in TRANSITIONS[state]:
            return _shelf_refusal(action, self.alarms[node]) if trigger is Trigger.SHELVE else None
        if trigger is Trigger.RESET and self.memory["awaits_reset"][node]:
            if self.memory["was_active"][node]:
                return f"'{name}' cannot be reset until its condition is known to have gone"
            return f"'{name}' is {SHOWN[state]}; it can be reset once it is released"
        return f"'{name}' is {SHOWN[state]}, so {_NEEDS[trigger]}"

    def act(self, action: Action, node: int) -> Sequence[Event]:
        memory, trigger = self.memory, Trigger(action.kind.partition(".")[2])
        who = {"by": action.by, "comment": action.comment}
        more = dict(who)
        if trigger is Trigger.SHELVE:
            memory["until"][node] = action.details["until"]
            more["until"] = iso(int(action.details["until"]))
        value = float(memory["value"][node])
        moment = _Moment(action.time, memory["was_active"][node], memory["was_suppressed"][node], value)
        event = self._move(node, trigger, moment, **more)
        self.notes[self.keys[node]] = who
        return [event]

    def statuses(self, only_abnormal: bool) -> Iterator[AlarmStatus]:
        nodes = np.flatnonzero(self.memory["state"]) if only_abnormal else np.arange(len(self.keys))
        names = "state", "since", "raised", "raised_value", "was_active", "unknown", "awaits_reset", "until"
        columns = (self.memory[name][nodes].tolist() for name in names)
        for node, state, since, raised, value, active, unknown, awaits_reset, until in zip(
            nodes.tolist(), *columns, strict=True
        ):
            alarm, (description, tags) = self.alarms[node], self.describe(node, None)
            yield AlarmStatus(
                alarm.name,
                SHOWN[state],
                alarm.priority,
                description,
                alarm.action,
                alarm.kind,
                since=None if since == _NEVER else since,
                raised=None if raised == _NEVER else raised,
                value=_number(value),
                unit=alarm.unit,
                active=active,
                unknown=unknown,
                latched=awaits_reset and not active,
                shelved_until=until if state == State.SHELVED else None,
                tags=tags,
                groups=alarm.groups,
                longest_shelf=alarm.longest_shelf,
                **self.notes.get(alarm.name, {}),
            )


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _shelf_refusal(action: Action, alarm: Alarm) -> str | None:
    until = action.details.get("until")
    if not alarm.longest_shelf:
        return f"'{alarm.name}' may not be shelved"
    if not action.comment.strip():
        return "a shelf needs a reason"
    if not isinstance(until, int | float) or not until > action.time:
        return "a shelf needs an end in the future"
    if until - action.time > alarm.longest_shelf:
        return f"'{alarm.name}' may be shelved for at most {format_duration(alarm.longest_shelf)} at once"
    return None
