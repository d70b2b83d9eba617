"""What a publisher has yet to send, most urgent first. A newer update replaces an older one, so nothing piles up."""

from collections import OrderedDict, deque
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from daq.core.alarms import AlarmState, Priority
from daq.core.arrays import Floats, Qualities
from daq.core.quality import BAD
from daq.core.tags import TagInfo
from daq.core.times import SECOND
from daq.outputs.publishing.layout import HEARTBEAT, STATUS, Layout

REFRESH = 10 * SECOND
"""A value that has not changed goes out again this often, for whoever has just begun to listen."""

Condition: TypeAlias = Literal["starting", "online", "stalled", "offline"]


class Status(NamedTuple):
    condition: Condition
    time: int


class Heartbeat(NamedTuple):
    scans: int
    time: int


class AlarmUpdate(NamedTuple):
    state: AlarmState
    priority: Priority | None
    description: str
    time: int | None


class Reading(NamedTuple):
    info: TagInfo
    value: float | None
    quality: int
    time: int


Update: TypeAlias = Layout | Status | Heartbeat | AlarmUpdate | Reading


class Snapshot(NamedTuple):
    infos: Mapping[str, TagInfo]
    values: Floats
    quality: Qualities
    time: int


class _Changes:
    """Compares rows only when they are asked for, so offering one costs the scan nothing."""

    def __init__(self, refresh: int | None) -> None:
        self.offered = deque[Snapshot](maxlen=1)
        self._refresh = refresh
        self._sent: Snapshot | None = None
        self._readings: Iterator[tuple[str, Reading]] = iter(())

    def pop(self) -> tuple[str, Reading] | None:
        while not (found := next(self._readings, None)) and self.offered:
            self._readings = self._changed(self.offered.pop())
        return found

    def _changed(self, row: Snapshot) -> Iterator[tuple[str, Reading]]:
        sent, self._sent = self._sent, row
        changed = np.ones(len(row.values), bool)
        due = self._refresh and sent and row.time // self._refresh != sent.time // self._refresh
        if sent and sent.infos is row.infos and not due:
            changed = (row.quality != sent.quality) | ((row.values != sent.values) & (row.quality < BAD))
        paths = list(row.infos) if changed.any() else []
        for at in np.flatnonzero(changed).tolist():
            quality = int(row.quality[at])
            value = float(row.values[at]) if quality < BAD else None
            yield paths[at], Reading(row.infos[paths[at]], value, quality, row.time)


class Mailbox:
    """One thread may fill it while another empties it: each step that both share is a single call into C."""

    def __init__(self) -> None:
        self.layout = deque[Layout](maxlen=1)
        self.stow = _Changes(None)
        self.alarms = OrderedDict[str, AlarmUpdate]()
        self.status = deque[Status](maxlen=1)
        self.heartbeat = deque[Heartbeat](maxlen=1)
        self.values = _Changes(REFRESH)
        self._held: tuple[str, Update] | None = None

    def pop(self) -> tuple[str, Update] | None:
        found, self._held = self._held or self._most_urgent(), None
        # Looked at last, so that no update overtakes the layout that it belongs to.
        if self.layout:
            self._held = found
            return "", self.layout.pop()
        return found

    def _most_urgent(self) -> tuple[str, Update] | None:
        if found := self.stow.pop():
            return found
        if self.alarms:
            return self.alarms.popitem(last=False)
        # After the state, so that "online" never vouches for what an earlier run left behind.
        if self.status:
            return STATUS, self.status.pop()
        if self.heartbeat:
            return HEARTBEAT, self.heartbeat.pop()
        return self.values.pop()
