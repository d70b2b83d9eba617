"""Feeds a planner with alarm events, sends its messages, and keeps its state over a restart.

The history is the record. An event that does not get there is taken as it was heard, so a full disk silences nobody.
"""

import asyncio
import time
from collections import OrderedDict, deque
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import structlog

from daq.config.notifications import RecipientRules
from daq.config.plant import Plant
from daq.core.errors import InputError
from daq.core.events import Event
from daq.core.times import SECOND
from daq.engine.engine import Engine
from daq.engine.standing import alarm_statuses
from daq.history import History, HistoryError, Store
from daq.live import BACK_FILLED_EVENTS, REPLAYED_UNTIL, LivePlant
from daq.outputs.base import BaseOutput, wait_for
from daq.outputs.notifying.outbox import Outbox, Receipt, Rejected
from daq.outputs.notifying.planner import Notice, Planner, merged
from daq.outputs.notifying.wording import Message
from daq.outputs.selection import Selection

log = structlog.get_logger()

RECIPIENT_KEY = "notifications."
"""With a recipient's name, the key under which the store keeps what that recipient has been told."""
_FORMAT = 2
"""Format 1 lacks `owed` and `memory`."""
_COMMIT_SECONDS = 2
_EVENTS_AT_ONCE = 1000
_EVENTS_REMEMBERED = 30_000
_ATTEMPTS_WHEN_REJECTED = 6


class Recipient(BaseOutput):
    """One entry of `notifications`."""

    async def send_test(self, plant: Plant, now: int) -> Receipt:
        """Makes one attempt, without a daemon or a history."""
        raise NotImplementedError

    def account_for(self, refusal: str, deferral: str, subject: str = "") -> None:
        """Sets the state of health after a message, from what was given up and from what is still owed."""
        if trouble := "; ".join(filter(None, (refusal, deferral))):
            self.failed(trouble)
        else:
            self.succeeded()
        if refusal:
            self.refused += 1
            log.error("a notification was refused", output=self.name, subject=subject, cause=self.safe(refusal))


class Notifier(Recipient):
    """A subclass writes `send`."""

    def __init__(self, name: str, rules: RecipientRules, addresses: Sequence[str] = ("",)) -> None:
        super().__init__(name, rules)
        self._addresses, self._outbox = addresses, Outbox(addresses, merged, {})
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
        self.memory: dict[str, Any] = {}
        """What `send` needs to know of its earlier messages. It is kept over a restart, as JSON."""

    async def send(self, plant: Plant, message: Message, addresses: Sequence[str], now: int) -> Receipt:
        """Sends a message. Only a kind that gave its `addresses` to `__init__` need look at them."""
        raise NotImplementedError

    async def send_test(self, plant: Plant, now: int) -> Receipt:
        message = Message.test(plant.site, self.name, self._rules.priority, now)
        async with asyncio.timeout(self._rules.timeout / SECOND):
            return await self.send(plant, message, self._addresses, now)

    @property
    def backlog(self) -> float:
        """Notices that wait for their digest are not late."""
        oldest = [notices[0].time for notices in (self._planner.waiting, *self._outbox.owed.values()) if notices]
        if self._live and self.online is False and oldest:
            return max(0.0, (self._live.now() - min(oldest)) / SECOND)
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
            if self._outbox.is_due(live.now()):
                self._unsaved = True
                refusal = await self._outbox.catch_up(partial(self._post, live), live.now())
                self.account_for(refusal, self._outbox.trouble)
                await self._save(live)
            if notices := self._planner.message(live.now()):
                await self._deliver(live, notices)
                continue
            times = self._planner.next_time(live.now()), self._outbox.next_time(live.now())
            self._next_time = min(filter(None, times), default=None)
            self.settle()
            await wait_for(self.wake, self._next_time and max(self._next_time - live.now(), 0) / SECOND)

    def _load(self, history: History) -> None:
        saved, position = history.stored(RECIPIENT_KEY + self.name), history.position()
        if saved and saved["format"] > _FORMAT:
            raise InputError("its stored state is from a newer heliodaq; rename the recipient to start anew")
        self._planner, self._unsaved = Planner(self._rules, saved), not saved
        owed, self.memory = ((saved or {}).get(key, {}) for key in ("owed", "memory"))
        self._outbox = Outbox(self._addresses, merged, {to: [Notice(**fields) for fields in owed[to]] for to in owed})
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
        try:
            refusal = await self._outbox.send(notices, partial(self._post, live), live.now())
        except Rejected as error:
            self._rejections += 1
            if self._rejections < _ATTEMPTS_WHEN_REJECTED:
                raise
            refusal = str(error)
        self._planner.sent(notices, live.now())
        self._rejections, self._unsaved = 0, True
        subject = (await self._word(live, notices)).subject if refusal else ""
        self.account_for(refusal, self._outbox.trouble, subject)

    async def _word(self, live: LivePlant, notices: list[Notice]) -> Message:
        return await asyncio.to_thread(Message.of, live.engine.plant.site, self.name, notices)

    async def _post(self, live: LivePlant, notices: list[Notice], addresses: Sequence[str]) -> Receipt:
        """A digest that is rejected may be too long, so it is halved until it lists only its most urgent notice."""
        message = await self._word(live, notices)
        while True:
            try:
                async with asyncio.timeout(self._rules.timeout / SECOND):
                    return await self.send(live.engine.plant, message, addresses, live.now())
            except Rejected:
                if message.listed <= 1:
                    raise
                message = message.halved()

    async def _save(self, live: LivePlant) -> None:
        if not self._unsaved or self._cursor is None:
            return
        heard = [key for key, stored in self._taken.items() if not stored]
        state = {
            "format": _FORMAT,
            "cursor": self._cursor,
            "heard": heard,
            "memory": self.memory,
            **self._planner.save(),
        }
        state["owed"] = {to: [vars(notice) for notice in notices] for to, notices in self._outbox.owed.items()}
        with suppress(HistoryError):  # On a full disk the state goes on in memory.
            await asyncio.to_thread(live.store.set, RECIPIENT_KEY + self.name, state)
            self._unsaved = False


def forget_recipients(store: Store, configured: Collection[str]) -> None:
    """Deletes the state of removed recipients, so that one that returns starts anew. It waits for the disk."""
    for key in store.names():
        if key.startswith(RECIPIENT_KEY) and key.split(".")[1] not in configured:
            store.delete(key)


def _key(event: Event) -> str:
    return f"{event.time} {event.subject} {event.details.get('trigger')}"


def _unacknowledged(engine: Engine) -> set[str]:
    return {status.name for status in alarm_statuses(engine, only_abnormal=True) if status.state == "unacknowledged"}
