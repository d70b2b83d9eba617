"""Pushes values, alarms and events to open pages. Each message is encoded once, and nothing queues without bound."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import structlog

from daq.core.block import Block, positions
from daq.core.errors import InputError
from daq.core.events import Action, Event
from daq.core.quality import is_bad
from daq.core.times import iso
from daq.live import LivePlant
from daq.web.answers import encode
from daq.web.errors import too_busy
from daq.web.messages import (
    MOST_CAUSES,
    MOST_EVENTS,
    MOST_TAGS,
    BeatMessage,
    EventsMessage,
    Message,
    ReloadMessage,
    SubscribedMessage,
    ValuesMessage,
    alarms_message,
)
from daq.web.shapes import JournalEntry, journal_entry
from daq.web.tag_index import TagIndex, summary
from daq.web.values import LEVELS, REASONS, LatestValues, present_row

MOST_CLIENTS = 200
_BEAT_SECONDS = 1.0
_PAUSE_SECONDS = 0.2
_ALARM_REVIEW_SECONDS = 2.0
_ALARM_TIME_SHARE = 0.05

log = structlog.get_logger()


def text_of(message: Message) -> str:
    return encode(message).decode()


class Feed:
    """The tags of one subscription under one revision. Pages that ask for the same share it."""

    def __init__(self, index: TagIndex, patterns: tuple[str, ...]) -> None:
        self.patterns, self.index = patterns, index
        self._tags, unknown = index.select(patterns)
        if len(self._tags) > MOST_TAGS:
            raise InputError(f"a subscription holds at most {MOST_TAGS:,} tags, not {len(self._tags):,}")
        infos, known = [index.info(tag) for tag in self._tags], positions(index.engine.tags)
        self._columns = np.array([known[tag] for tag in self._tags], np.int64)
        self._is_point = np.array([info.origin == "point" for info in infos], bool)
        self._texts = [(index, info.name) for index, info in enumerate(infos) if info.text]
        self.heading = text_of(SubscribedMessage(type="subscribed", tags=list(map(summary, infos)), unknown=unknown))

    def values(self, live: LivePlant, row: LatestValues) -> str:
        codes = row.quality[self._columns]
        lost = is_bad(codes)
        silent = (self._tags[index] for index in np.flatnonzero(lost & self._is_point)[:MOST_CAUSES].tolist())
        message = ValuesMessage(
            type="values",
            time=iso(row.time),
            values=row.values[self._columns].tolist(),
            quality=LEVELS[codes].tolist(),
            reasons=REASONS[codes].tolist(),
            causes={tag: cause for tag in silent if (cause := live.cause(tag))},
            texts={tag: live.texts[tag] for index, tag in self._texts if not lost[index] and tag in live.texts},
        )
        return text_of(message)


class Mailbox:
    """What waits for one client: the newest message of each type, so that a slow one skips the others."""

    def __init__(self) -> None:
        self.feed: Feed | None = None
        self.closed = False
        self._waiting: dict[str, str] = {}
        self._events_waiting = 0
        self._filled = asyncio.Event()

    def put(self, kind: str, text: str) -> None:
        if kind == "subscribed":  # Values in the order of the last subscription must not follow it.
            self._waiting.pop("values", None)
        self._waiting[kind] = text
        self._filled.set()

    def put_events(self, entries: list[JournalEntry], missed: int, text: str) -> None:
        skipped = self._events_waiting if "events" in self._waiting else 0
        if skipped:
            text = text_of(EventsMessage(type="events", events=entries, missed=missed + skipped))
        self._events_waiting = skipped + missed + len(entries)
        self.put("events", text)

    def close(self) -> None:
        self.closed = True
        self._filled.set()

    async def take(self) -> str | None:
        """None once it is closed."""
        while not self._waiting and not self.closed:
            self._filled.clear()
            await self._filled.wait()
        return None if self.closed else self._waiting.pop(next(iter(self._waiting)))


class Hub:
    """It works only while a page is open."""

    def __init__(self, live: LivePlant, index: Callable[[], TagIndex]) -> None:
        self._live, self._index = live, index
        self.mailboxes: set[Mailbox] = set()
        self._task: asyncio.Task[None] | None = None
        self._news = asyncio.Event()
        self._entries: deque[Event | Action] = deque(maxlen=MOST_EVENTS)
        self._entry_count = 0
        self._revision = self._alarms = ""
        self._alarms_changed = False
        self._alarms_at = self._alarms_cost = self._beat_at = 0.0
        self._sent: tuple[Block | None, bool] = None, False

    def join(self) -> Mailbox:
        if len(self.mailboxes) >= MOST_CLIENTS:
            raise too_busy(f"{MOST_CLIENTS} pages are open already")
        if not self.mailboxes:
            self._revision = self._index().revision
            self._review_alarms()
        self.mailboxes.add(mailbox := Mailbox())
        mailbox.put("beat", self._beat())
        mailbox.put("alarms", self._alarms)
        if not self._task or self._task.done():
            self._task = asyncio.create_task(self._run(self._live.listen(self.announce)), name="push")
        return mailbox

    def leave(self, mailbox: Mailbox) -> None:
        self.mailboxes.discard(mailbox)

    def subscribe(self, mailbox: Mailbox, patterns: tuple[str, ...]) -> None:
        index = self._index()
        feeds = (other.feed for other in self.mailboxes if other.feed and other.feed.index is index)
        mailbox.feed = next((feed for feed in feeds if feed.patterns == patterns), None) or Feed(index, patterns)
        mailbox.put("subscribed", mailbox.feed.heading)
        mailbox.put("values", mailbox.feed.values(self._live, present_row(self._live)))

    def announce(self, entries: Sequence[Event | Action]) -> None:
        """Called within the scan, so it only takes note."""
        if self.mailboxes:
            self._entries.extend(entries[-MOST_EVENTS:])
            self._entry_count += len(entries)
            self._alarms_changed |= bool(entries)
            self._news.set()

    async def close(self) -> None:
        for mailbox in self.mailboxes:
            mailbox.close()
        if self._task:
            self._task.cancel()
            await asyncio.gather(self._task, return_exceptions=True)

    async def _run(self, stop_listening: Callable[[], None]) -> None:
        try:
            while self.mailboxes:
                self._news.clear()
                self._publish()
                await asyncio.sleep(_PAUSE_SECONDS)
                if not self._alarms_changed:
                    with suppress(TimeoutError):
                        async with asyncio.timeout(self._beat_at + _BEAT_SECONDS - time.monotonic()):
                            await self._news.wait()
        except Exception:
            log.exception("the push stream failed; pages connect again")
            for mailbox in self.mailboxes:
                mailbox.close()
        finally:
            stop_listening()

    def _publish(self) -> None:
        self._follow_reload()
        self._publish_values()
        self._publish_events()
        # Descriptions and the `unknown` mark change without an event. In a flood the list is costly, and comes rarely.
        pause = max(self._alarms_cost / _ALARM_TIME_SHARE, 0 if self._alarms_changed else _ALARM_REVIEW_SECONDS)
        if time.monotonic() - self._alarms_at >= pause:
            self._review_alarms()
        if time.monotonic() - self._beat_at >= _BEAT_SECONDS - _PAUSE_SECONDS / 2:
            self._beat_at = time.monotonic()
            self._to_all("beat", self._beat())

    def _to_all(self, kind: str, text: str) -> None:
        for mailbox in self.mailboxes:
            mailbox.put(kind, text)

    def _beat(self) -> str:
        live, revision = self._live, self._index().revision
        troubles = dict(live.troubles)
        return text_of(
            BeatMessage(
                type="beat",
                time=iso(live.now()),
                scanning=live.scanning,
                recorded=live.recorded,
                revision=revision,
                troubles=troubles,
            )
        )

    def _follow_reload(self) -> None:
        if (revision := self._index().revision) == self._revision:
            return
        self._revision = revision
        self._to_all("reload", text_of(ReloadMessage(type="reload", revision=revision)))
        for mailbox in self.mailboxes:
            try:
                if mailbox.feed:
                    self.subscribe(mailbox, mailbox.feed.patterns)
            except InputError:
                mailbox.feed = None
                mailbox.close()

    def _publish_values(self) -> None:
        latest, scanning = self._live.latest, self._live.scanning
        if self._sent[0] is latest and self._sent[1] == scanning:
            return
        self._sent, row, texts = (latest, scanning), present_row(self._live), dict[Feed, str]()
        for mailbox in self.mailboxes:
            if feed := mailbox.feed:
                texts[feed] = texts.get(feed) or feed.values(self._live, row)
                mailbox.put("values", texts[feed])

    def _publish_events(self) -> None:
        if not self._entries:
            return
        entries, missed = list(map(journal_entry, self._entries)), self._entry_count - len(self._entries)
        self._entries.clear()
        self._entry_count = 0
        text = text_of(EventsMessage(type="events", events=entries, missed=missed))
        for mailbox in self.mailboxes:
            mailbox.put_events(entries, missed, text)

    def _review_alarms(self) -> None:
        began = time.thread_time()
        before, self._alarms = self._alarms, text_of(alarms_message(self._live.engine))
        self._alarms_changed, self._alarms_at, self._alarms_cost = False, time.monotonic(), time.thread_time() - began
        if self._alarms != before:
            self._to_all("alarms", self._alarms)
