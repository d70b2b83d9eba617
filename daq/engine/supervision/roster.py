"""One alarm that watches the quality of many values, and names those that are bad."""

from collections.abc import Mapping, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.config.base import Where
from daq.core.arrays import Bools, Ints, Qualities
from daq.core.quality import BAD, HELD, Reason, bad, is_usable, reason_name
from daq.core.times import SECOND
from daq.engine.alarms.conditions import MOST_TAGS_NAMED
from daq.engine.alarms.delays import delay_memory, delayed, is_lost
from daq.engine.alarms.machine import Alarm, Alarms, Conditions, enrol
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Batch, Inputs, Rows
from daq.engine.running import accumulate, latest, previous

_OFF_DELAY = np.array([[10 * SECOND]])
_MOST_DESCRIBED = 5
_REASONS = 0x1F


class Member(NamedTuple):
    name: str
    value: Ref
    delay: int
    only_once_seen: bool
    """It is no fault that it has never had data."""
    excused: int = 0
    """A bit for each `Reason` that another alarm reports."""


def is_fault(quality: Qualities) -> Bools:
    fault: Bools = is_lost(quality) & ((quality | HELD) != (bad(Reason.OUT_OF_SERVICE) | HELD))
    return fault


class _Suspects(NamedTuple):
    """The members that are bad or were so lately, sorted by node. The last two are (suspects, rows)."""

    nodes: Ints
    places: Ints
    faulty: Bools
    quality: Qualities


class _Roster(Alarms):
    """While all is well, a scan costs a few passes over one byte per member."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        rosters: list[Sequence[Member]] = [parameters["members"] for parameters in batch.parameters]
        self._names = [[member.name for member in members] for members in rosters]
        shape = len(batch), batch.shared
        self._delays, self._only_once_seen = np.zeros(shape, np.int64), np.zeros(shape, bool)
        self._identities, self._excused = np.zeros(shape, np.uint64), np.zeros(shape, np.uint32)
        for node, members in enumerate(rosters):
            cells = node, slice(len(members))
            self._delays[cells] = [member.delay for member in members]
            self._only_once_seen[cells] = [member.only_once_seen for member in members]
            self._excused[cells] = [member.excused for member in members]
            self._identities[cells] = [_identity(f"{self.alarms[node].kind}/{member.name}") for member in members]
        self._each = delay_memory(*shape) | {"seen": np.zeros(shape, bool), "quality": np.zeros(shape, np.uint8)}
        self._suspects: _Suspects | None = None

    def conditions(self, rows: Rows, inputs: Inputs) -> Conditions:
        each, quality = self._each, inputs.quality[1:].transpose(1, 0, 2)
        linked = is_usable(inputs.quality[0]) & (inputs.values[0] != 0)
        one_row = len(rows) == 1
        worst, best = (quality[..., 0],) * 2 if one_row else (quality.max(axis=2), quality.min(axis=2))
        suspect = (worst >= BAD) & linked.any(axis=1)[:, None] | each["pending"] | each["active"]
        count, worsened = np.zeros(linked.shape), np.zeros(linked.shape, bool)
        self._suspects = None
        if suspect.any():
            at = nodes, places = np.nonzero(suspect)
            before = each["active"][at]
            faulty, reasons = self._judge(rows, at, quality[at], linked[nodes])
            self._suspects = _Suspects(nodes, places, faulty, reasons)
            touched, starts = np.unique(nodes, return_index=True)
            count[touched] = np.add.reduceat(faulty, starts, axis=0, dtype=np.int64)
            worsened[touched] = np.logical_or.reduceat(faulty & ~previous(faulty, before), starts, axis=0)
        each["seen"] |= best < BAD
        active = count > 0
        return Conditions(active, np.zeros(linked.shape, bool), worsened, active & ~linked, count)

    def _judge(self, rows: Rows, at: tuple[Any, ...], quality: Qualities, linked: Bools) -> tuple[Bools, Qualities]:
        memory = {name: array[at] for name, array in self._each.items()}
        seen = accumulate(is_usable(quality), memory["seen"], np.logical_or)
        lost = is_fault(quality)
        excused = self._excused[at][:, None] >> (quality >> 1 & _REASONS) & 1
        present = lost & linked & (excused == 0) & (seen | ~self._only_once_seen[at][:, None])
        faulty = delayed(present, ~present, ~lost, (self._delays[at][:, None], _OFF_DELAY), rows.observed, memory)
        reasons = latest(quality, present, memory["quality"])
        for name, array in self._each.items():
            array[at] = memory[name]
        return faulty, reasons

    def describe(self, node: int, row: int | None) -> tuple[str, tuple[str, ...]]:
        if row is None:
            places = np.flatnonzero(self._each["active"][node])
            reasons = self._each["quality"][node, places]
        elif suspects := self._suspects:
            ours = slice(*np.searchsorted(suspects.nodes, [node, node + 1]))
            faulty = suspects.faulty[ours, row]
            places, reasons = suspects.places[ours][faulty], suspects.quality[ours, row][faulty]
        else:
            return super().describe(node, row)
        if not len(places):
            return super().describe(node, row)
        names = tuple(self._names[node][place] for place in places[:MOST_TAGS_NAMED])
        if len(self._names[node]) == 1 and self.alarms[node].tags:
            return f"{self.alarms[node].description}: {reason_name(reasons[0])}", names
        listed = ", ".join(
            f"{name} ({reason_name(code)})" for name, code in zip(names[:_MOST_DESCRIBED], reasons, strict=False)
        )
        more = f" and {len(places) - _MOST_DESCRIBED} more" if len(places) > _MOST_DESCRIBED else ""
        return f"{self.alarms[node].description}: {listed}{more}", names

    def save(self) -> dict[str, NDArray[Any]]:
        members = self._each | {"identity": self._identities}
        return self.memory | {f"member.{name}": array for name, array in members.items()}

    def restore(self, saved: Mapping[str, NDArray[Any]], theirs: Ints, ours: Ints) -> None:
        super().restore(saved, theirs, ours)
        if "member.identity" in saved:
            _, old, new = np.intersect1d(saved["member.identity"], self._identities, return_indices=True)
            for name, array in self._each.items():
                array.flat[new] = saved[f"member.{name}"].flat[old]


def _identity(name: str) -> int:
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest())


def add_roster(graph: Graph, alarm: Alarm, members: Sequence[Member], linked: Ref, where: Where) -> None:
    """Members are judged only while `linked` is true. One more that fails calls the operator again."""
    # Padded to a power of two, rosters of many sizes run as a few arrays.
    width = 1 << (len(members) - 1).bit_length()
    inputs = [linked, *(member.value for member in members), *[graph.constant(0)] * (width - len(members))]
    enrol(graph, _Roster, alarm, inputs, where, shared=width, members=members)
