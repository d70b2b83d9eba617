"""Feeds a planner with alarm events, sends its messages, and keeps its state over a restart.

The history is the record. An event that does not get there is taken as it was heard, so a full disk silences nobody.
"""

import asyncio
import time
from collections import OrderedDict, deque
from collections.abc import Collection, Sequence
from contextlib import suppress

import structlog

from daq.config.notifications import RecipientRules
from daq.core.errors import InputError
from daq.core.events import Event
from daq.core.times import SECOND
from daq.engine.engine import Engine
from daq.engine.standing import alarm_statuses
from daq.history import History, HistoryError, Store
from daq.live import BACK_FILLED_EVENTS, REPLAYED_UNTIL, LivePlant
from daq.outputs.base import BaseOutput, Undelivered, wait_for
from daq.outputs.notifying.planner import Notice, Planner
from daq.outputs.notifying.wording import Message
from daq.outputs.selection import Selection

log = structlog.get_logger()

RECIPIENT_KEY = "notifications."
"""With a recipient's name, the key under which the store keeps what that recipient has been told."""
_FORMAT = 1
_COMMIT_SECONDS = 2
_EVENTS_AT_ONCE = 1000
_EVENTS_REMEMBERED = 30_000
_ATTEMPTS_WHEN_REJECTED = 6


class Rejected(Undelivered):
    """The recipient objects to this message, and may take the next."""


class Notifier(BaseOutput):
    """A subclass writes `send`."""

    def __init__(self, name: str, rules: RecipientRules) -> None:
        super().__init__(name, rules)
        self._rules, self._selection = rules, Selection(rules.alarms)
        self._planner = Planner(rules)
        self._cursor: int | None = None
        self._heard = deque[Event](maxlen=_EVENTS_REMEMBERED)
        self._taken = OrderedDict[str, bool]()
        """The latest events, and whether each has been read from the history."""
        self._engine: Engine | None = None
        self._selected: set[str] = set()
        self._unsaved = False
        self._next_time: int | None = None
        self._rejections = 0
        self._live: LivePlant | None = None

    async def send(self, live: LivePlant, message: Message) -> str:
        """Sends a message, and returns what went wrong if only some of its readers got it."""
        raise NotImplementedError

    @property
    def backlog(self) -> float:
        """Notices that wait for their digest are not late."""
        if self._live and self.online is False and self._planner.waiting:
            return max(0.0, (self._live.now() - self._planner.waiting[0].time) / SECOND)
        return 0.0

    async def run(self, live: LivePlant) -> None:
        def hear(events: Sequence[Event]) -> None:
            self._heard.extend(event for event in events if event.kind == "alarm")
            if self._heard or (self._next_time and live.now() >= self._next_time):
                self.wake.set()

        self._live, end = live, live.listen(hear)
        try:
            await super().run(live)
        finally:
            end()
            await self._save(live)

    async def serve(self, live: LivePlant) -> None:
        if self._cursor is None:
            await asyncio.to_thread(self._load, live.history)
        while True:
            self.wake.clear()
            await self._take_events(live)
            self._unsaved |= self._planner.tick(live.now(), lambda: _unacknowledged(live.engine))
            await self._save(live)
            if notices := self._planner.message(live.now()):
                await self._deliver(live, notices)
                continue
            self._next_time = self._planner.next_time(live.now())
            self.settle()
            await wait_for(self.wake, self._next_time and max(self._next_time - live.now(), 0) / SECOND)

    def _load(self, history: History) -> None:
        saved, position = history.stored(RECIPIENT_KEY + self.name), history.position()
        if saved and saved["format"] > _FORMAT:
            raise InputError("its stored state is from a newer heliodaq; rename the recipient to start anew")
        self._planner, self._unsaved = Planner(self._rules, saved), not saved
        self._taken.update(dict.fromkeys(saved["heard"] if saved else (), False))
        self._cursor = min(max(saved["cursor"], history.stored(REPLAYED_UNTIL, 0)), position) if saved else position

    async def _take_events(self, live: LivePlant) -> None:
        if live.engine is not self._engine:
            self._engine, self._selected = live.engine, set(self._selection.alarms(live.engine))
            self._planner.keep_only(self._selected)
        # What is sent before it is committed would be raised, and sent, again after a crash.
        deadline = time.monotonic() + _COMMIT_SECONDS
        while True:
            committed = asyncio.ensure_future(live.committed())
            try:
                await self._take_stored(live)
                while self._heard and not self._is_new(self._heard[0]):
                    self._heard.popleft()
                if not self._heard or "history" in live.troubles or time.monotonic() >= deadline:
                    break
                await asyncio.wait([committed], timeout=deadline - time.monotonic())
            finally:
                committed.cancel()
        while self._heard:
            self._take(self._heard.popleft(), stored=False)
            if len(self._heard) % _EVENTS_AT_ONCE == 0:
                await asyncio.sleep(0)

    async def _take_stored(self, live: LivePlant) -> None:
        with suppress(HistoryError):  # The history raises that alarm itself, and it is heard.
            while True:
                after = self._cursor or 0
                found, self._cursor = await asyncio.to_thread(
                    live.history.events_after, after, "alarm", _EVENTS_AT_ONCE
                )
                if not found:
                    break
                back_filled = await asyncio.to_thread(live.history.stored, BACK_FILLED_EVENTS, [])
                for position, event in found:
                    if not any(first <= position <= last for first, last in back_filled):
                        self._take(event, stored=True)

    def _wants(self, event: Event) -> bool:
        return event.subject in self._selected or event.subject in self._selection

    def _is_new(self, event: Event) -> bool:
        return self._wants(event) and _key(event) not in self._taken

    def _take(self, event: Event, stored: bool) -> None:
        if not self._wants(event):
            return
        if (key := _key(event)) not in self._taken:
            self._planner.take(event)
            self._unsaved = True
        self._taken[key] = stored or self._taken.get(key, False)
        if len(self._taken) > _EVENTS_REMEMBERED:
            self._taken.popitem(last=False)

    async def _deliver(self, live: LivePlant, notices: list[Notice]) -> None:
        message = await asyncio.to_thread(Message.of, live.engine.plant.site, self.name, notices)
        try:
            async with asyncio.timeout(self._rules.timeout / SECOND):
                trouble = await self.send(live, message)
        except Rejected as error:
            self._rejections += 1
            if self._rejections < _ATTEMPTS_WHEN_REJECTED:
                raise
            trouble = str(error)
        self._planner.sent(notices, live.now())
        self._rejections, self._unsaved = 0, True
        if trouble:
            self.refused += 1
            self.failed(trouble)
            log.error("a notification was refused", output=self.name, subject=message.subject, cause=self.trouble)
        else:
            self.succeeded()

    async def _save(self, live: LivePlant) -> None:
        if not self._unsaved or self._cursor is None:
            return
        heard = [key for key, stored in self._taken.items() if not stored]
        state = {"format": _FORMAT, "cursor": self._cursor, "heard": heard, **self._planner.save()}
        with suppress(HistoryError):  # On a full disk the state goes on in memory.
            await asyncio.to_thread(live.store.set, RECIPIENT_KEY + self.name, state)
            self._unsaved = False


def forget_recipients(store: Store, configured: Collection[str]) -> None:
    """Deletes the state of removed recipients, so that one that returns starts anew. It waits for the disk."""
    for key in store.all():
        if key.startswith(RECIPIENT_KEY) and key.split(".")[1] not in configured:
            store.delete(key)


def _key(event: Event) -> str:
    return f"{event.time} {event.subject} {event.details.get('trigger')}"


def _unacknowledged(engine: Engine) -> set[str]:
    return {status.name for status in alarm_statuses(engine, only_abnormal=True) if status.state == "unacknowledged"}
