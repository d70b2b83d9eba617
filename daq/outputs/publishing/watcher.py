"""Turns scans, alarm events, reloads and stalls into updates."""

import asyncio
import threading
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from daq.config.outputs import PublisherSettings
from daq.core.block import Block, positions
from daq.core.events import Event
from daq.core.quality import HELD, Reason, bad
from daq.core.tags import TagInfo
from daq.core.times import SECOND
from daq.engine.engine import Engine
from daq.engine.standing import alarm_statuses
from daq.live import LivePlant
from daq.outputs.publishing.layout import ALARMS, Layout
from daq.outputs.publishing.updates import AlarmUpdate, Condition, Heartbeat, Mailbox, Snapshot, Status

SECONDS_BETWEEN_CHECKS = 0.2


class _Columns:
    """Some columns of the last scan."""

    def __init__(self, infos: Mapping[str, TagInfo]) -> None:
        self._infos = infos
        self._tags: tuple[str, ...] | None = None
        self._columns = np.empty(0, np.int64)

    def row(self, latest: Block) -> Snapshot:
        if latest.tags is not self._tags:
            self._tags, known = latest.tags, positions(latest.tags)
            self._columns = np.array([known.get(info.name, -1) for info in self._infos.values()], np.int64)
        # Just after a reload, the last scan lacks the new tags.
        quality = np.where(self._columns < 0, bad(Reason.NO_DATA), latest.quality[-1, self._columns] & ~np.uint8(HELD))
        return Snapshot(self._infos, latest.values[-1, self._columns], quality, int(latest.times[-1]))

    def all_bad(self, reason: Reason, time: int) -> Snapshot:
        count = len(self._infos)
        return Snapshot(self._infos, np.full(count, np.nan), np.full(count, bad(reason)), time)


class Watcher:
    """A new watcher begins with the whole present state. `wake_reader` is called whenever the mailbox has more."""

    def __init__(self, live: LivePlant, settings: PublisherSettings, wake_reader: Callable[[], object]) -> None:
        self.mailbox = Mailbox()
        self._live, self._settings, self._wake_reader = live, settings, wake_reader
        self._engine: Engine | None = None
        self._abnormal: set[str] = set()
        self._condition: Condition | None = None
        self._scan = self._values_sent = self._beat_sent = -(2**63)
        self._scans = 0
        self._stopped = False
        self._lock = threading.Lock()
        self._check(())

    async def run(self) -> None:
        end = self._live.listen(self._check)
        try:
            # Events that came since the first check were not heard.
            self._take_alarms()
            self._wake_reader()
            while True:
                self._check(())
                await asyncio.sleep(SECONDS_BETWEEN_CHECKS)
        finally:
            end()

    def stop(self) -> None:
        self._stopped = True
        self._check(())

    def notice_stall(self) -> None:
        """Reports a stall from a publisher's own thread, since whatever holds up the scans holds up `run` too."""
        with self._lock:
            if self._condition == "online" and not self._live.scanning:
                self._offer_bad(Reason.STALE)
                self._announce("stalled")

    def _check(self, events: Sequence[Event]) -> None:
        with self._lock:
            self._gather(events)

    def _gather(self, events: Sequence[Event]) -> None:
        live, mailbox = self._live, self.mailbox
        if reloaded := live.engine is not self._engine:
            self._engine, self._layout = live.engine, Layout.of(live.engine, self._settings)
            self._stow, self._values = _Columns(self._layout.stow), _Columns(self._layout.values)
            mailbox.layout.append(self._layout)
            self._take_alarms()
        latest = live.latest
        condition: Condition = "stalled" if not live.scanning else "online" if len(latest) else "starting"
        condition = "offline" if self._stopped else condition
        changed = reloaded or condition != self._condition
        scanned = condition == "online" and latest.times[-1] != self._scan
        if condition == "online" and (changed or scanned):
            self._take_scan(latest, changed)
        elif changed:
            self._offer_bad(Reason.NO_DATA if condition == "starting" else Reason.STALE)
        for event in events:
            if event.kind == "alarm":
                details = event.details
                update = AlarmUpdate(details["state"], details["priority"], details["description"], event.time)
                self._post(ALARMS + event.subject, update)
        if changed:
            self._announce(condition)
        if changed or scanned or events:
            self._wake_reader()

    def _offer_bad(self, reason: Reason) -> None:
        self.mailbox.stow.offered.append(self._stow.all_bad(reason, self._live.now()))
        self.mailbox.values.offered.append(self._values.all_bad(reason, self._live.now()))

    def _announce(self, condition: Condition) -> None:
        self._condition = condition
        self.mailbox.status.append(Status(condition, self._live.now()))

    def _take_scan(self, latest: Block, at_once: bool) -> None:
        time, every, beat = int(latest.times[-1]), self._settings.every, min(self._settings.every, SECOND)
        self.mailbox.stow.offered.append(self._stow.row(latest))
        if at_once or time // every != self._values_sent // every:
            self._values_sent = time
            self.mailbox.values.offered.append(self._values.row(latest))
        if time != self._scan:
            self._scan, self._scans = time, self._scans + 1
            if time // beat != self._beat_sent // beat:
                self._beat_sent = time
                self.mailbox.heartbeat.append(Heartbeat(self._scans % 2**32, time))

    def _take_alarms(self) -> None:
        before, self._abnormal = self._abnormal, set()
        for status in alarm_statuses(self._live.engine, only_abnormal=True):
            self._post(
                ALARMS + status.name, AlarmUpdate(status.state, status.priority, status.description, status.since)
            )
        for path in before - self._abnormal:
            self._post(path, AlarmUpdate("normal", None, self._layout.alarms.get(path, ""), None))

    def _post(self, path: str, update: AlarmUpdate) -> None:
        if path in self._layout.alarms:
            self.mailbox.alarms[path] = update
            (self._abnormal.discard if update.state == "normal" else self._abnormal.add)(path)
