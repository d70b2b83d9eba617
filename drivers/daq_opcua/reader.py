"""Reads nodes so that slow ones cost only themselves.

A gateway answers a read once it has asked every device in it, so a PLC that is switched off holds up the whole request.
The nodes of a late request are therefore set apart and sorted in the background: a few at a time, or at once when the
late reply shows which of them failed.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from asyncua import ua

from daq.core.arrays import Bools, Ints
from daq.core.link import LONGEST_PAUSE_SECONDS, growing_pause
from daq.core.times import SECOND
from daq_opcua.plan import OpcUaPlan
from daq_opcua.samples import Samples
from daq_opcua.session import Session
from daq_opcua.statuses import CODE_BITS, FIRST_BAD, NODE_SLOW

SHORTEST_PATIENCE = 1.0
"""A poll waits for one interval, and at least these seconds, before it asks whether the server still answers."""
QUICK_SECONDS = 0.25
"""Nodes that add less than this to a request are quick."""
FIRST_PAUSE = 1.0
_LONGEST_CACHE_SECONDS = 5.0
_LONGEST_WAIT = 60.0
"""A reply that is too late for its values still tells which nodes failed."""
_MOST_UNDER_WAY = 8
"""A late request may hold one of the server's threads."""
_MOST_LATE_TRIALS = 16
_MOST_TRIED_SINGLY = 32
_SIGNS_OF_LIFE = 3
_LAST_USABLE = (ua.StatusCodes.UncertainLastUsableValue, ua.StatusCodes.UncertainNoCommunicationLastUsableValue)
_GOLDEN_RATIO = 0.618034


@dataclass
class _Retry:
    due: float
    count: int = 0
    quick_in_a_row: int = 0


class Reader:
    """What it has learnt of the nodes outlives sessions. A place is a node's number in `items`."""

    def __init__(self, plan: OpcUaPlan, items: Sequence[bytes]) -> None:
        settings, count = plan.settings, len(items)
        self.apart: Bools = np.zeros(count, bool)
        """The nodes that polls leave out."""
        self.slow: Bools = np.zeros(count, bool)
        """Those of them that are known to be slow."""
        self._items = np.array(items, object)
        self._interval, self._timeout = plan.interval / SECOND, settings.timeout / SECOND
        self._stamped = settings.timestamp == "source"
        # With a whole interval, the cache could hand out the previous poll's value again.
        usual_age = min(self._interval / 2, _LONGEST_CACHE_SECONDS)
        self._max_age = usual_age if settings.max_age is None else settings.max_age / SECOND
        self._patience = self._least_patience = max(self._interval, SHORTEST_PATIENCE)
        self._suspects: deque[tuple[Ints, int]] = deque()
        """Nodes yet to be sorted, and how many to try at once."""
        self._failure = np.zeros(count, np.uint32)
        """The status with which a node was slow. Nodes that share one are taken to share a device."""
        self._retries: dict[int, _Retry] = {}
        self._asked_at, self._replied_at = np.zeros(count), np.full(count, -np.inf)
        self._answered_at, self._answer_asked_at = np.full(count, -np.inf), np.full(count, -np.inf)
        """Of the last reply that was used: when it came, and when it was asked for."""
        self._answers: list[tuple[float, Ints, Samples]] = []
        self._under_way: dict[asyncio.Task[bool], float] = {}
        self._session: Session | None = None
        self._work, self._sorted = asyncio.Event(), asyncio.Event()
        self._overtakes = False
        """The server has answered a request while an earlier one waited."""
        self._stalls = self._late_in_a_row = 0

    async def read(self, session: Session, places: Ints) -> list[tuple[Ints, Samples]]:
        """The answers that have come since the last call, oldest first. Raises if the server itself does not answer."""
        first = session is not self._session
        if first:
            self._session, self._answers = session, []
            session.run(self._sort_out(session))
        elif self._stalls:
            # A server that takes requests in turn must not be given the slow one again.
            await session.namespaces()
        began, usual, size = time.monotonic(), places[~self.apart[places]], session.limit.size
        answered = [await self._read_usual(session, usual[at : at + size]) for at in range(0, len(usual), size)]
        self._stalls = 0
        if len(usual) and self._is_quick(session, time.monotonic() - began):
            self._patience = self._least_patience
        if self._suspects and (first or not all(answered)):
            with suppress(TimeoutError):
                await asyncio.wait_for(self._sorted.wait(), self._timeout if first else self._interval / 2)
        # Nodes that are slow but answer in time are read as often as they allow.
        lagging = places[self.apart[places] & (self._answer_asked_at[places] >= self._asked_at[places])]
        if self._overtakes and len(lagging := lagging[np.isin(self._failure[lagging], (0, NODE_SLOW))]):
            reply = self._ask(session, lagging, self._max_age)
            if self._interval > self._timeout:  # By the next poll the answer would be too old to use.
                await asyncio.wait([reply], timeout=min(self._timeout, self._interval / 2))
        answers, self._answers = self._answers, []
        return [(nodes, found) for came, nodes, found in answers if came > began - self._timeout]

    def distrust(self, nodes: Bools) -> None:
        """Has nodes tried in the background before a poll reads them."""
        self._suspect(np.flatnonzero(nodes & ~self.apart))

    def overdue(self, now: float) -> Bools:
        return self._answered_at < now - self._timeout - self._interval

    def _is_quick(self, session: Session, seconds: float) -> bool:
        return seconds < self._quick(session)

    def _quick(self, session: Session) -> float:
        return min(QUICK_SECONDS + 2 * session.round_trip, self._timeout)

    def _ask(self, session: Session, places: Ints, max_age: float) -> asyncio.Task[bool]:
        self._asked_at[places] = now = time.monotonic()
        task = session.run(self._fetch(session, places, max_age, now))
        self._under_way[task] = now
        task.add_done_callback(self._under_way.pop)
        return task

    async def _fetch(self, session: Session, places: Ints, max_age: float, began: float) -> bool:
        """Whether a reply came within the timeout."""
        items, wait = self._items[places].tolist(), max(self._timeout, _LONGEST_WAIT)
        try:
            found = await session.read(items, stamped=self._stamped, max_age=max_age, timeout=wait)
        except (TimeoutError, ua.uaerrors.BadTimeout):
            return False
        self._replied_at[places] = now = time.monotonic()
        in_time = now - began <= session.timeout
        newest = self._answer_asked_at[places] <= began
        kept = newest if in_time else newest & (found.statuses >= FIRST_BAD)
        self._answers.append((now, used := places[kept], found.where(kept)))
        self._answered_at[used], self._answer_asked_at[used] = now, began
        if not self._is_quick(session, now - began):
            codes = found.statuses & CODE_BITS
            failed = newest & ((codes >= FIRST_BAD) | np.isin(codes, _LAST_USABLE))
            for code in set(codes[failed].tolist()) - {ua.StatusCodes.BadNodeIdUnknown}:
                self._hold_back(places[failed & (codes == code)], code)
        return in_time

    async def _read_usual(self, session: Session, places: Ints) -> bool:
        """Whether the nodes were answered. If not, they are now apart."""
        alone, reply = not self._under_way, self._ask(session, places, self._max_age)
        await asyncio.wait([reply], timeout=min(self._patience + 2 * session.round_trip, session.timeout))
        if not reply.done():
            try:
                await self._see_whether_overtaken(session, reply)
            except TimeoutError:
                # It may be the link, unless this request has silenced a server that had just answered, twice.
                self._stalls += alone or not self._stalls
                if self._stalls > 1:
                    self._suspect(places)
                raise
        if reply.done() and reply.result():
            return True
        self._suspect(places[self._failure[places] == 0])
        return False

    async def _see_whether_overtaken(self, session: Session, reply: asyncio.Task[bool]) -> None:
        await session.namespaces()
        await asyncio.wait([reply], timeout=0.001)
        self._overtakes |= not reply.done()

    def _suspect(self, places: Ints, step: int | None = None) -> None:
        if len(places):
            self.apart[places], self._failure[places] = True, 0
            self._suspects.append((places, step or math.isqrt(len(places))))
            self._sorted.clear()
            self._work.set()

    def _hold_back(self, places: Ints, failure: int) -> None:
        self.apart[places], self._failure[places] = True, failure
        self._retries.setdefault(failure, _Retry(time.monotonic() + QUICK_SECONDS))
        self._work.set()

    def _admit(self, places: Ints) -> None:
        self.apart[places] = self.slow[places] = False
        self._failure[places] = 0

    async def _sort_out(self, session: Session) -> None:
        while True:
            self._work.clear()
            now = time.monotonic()
            failure = min(self._retries, key=lambda code: self._retries[code].due, default=None)
            pause = None if failure is None else self._retries[failure].due - now
            if (
                len(recent := [task for task, at in self._under_way.items() if at > now - self._timeout])
                >= _MOST_UNDER_WAY
            ):
                await asyncio.wait(recent, timeout=QUICK_SECONDS, return_when=asyncio.FIRST_COMPLETED)
            elif self._suspects:
                await self._try_suspects(session)
            elif failure is not None and pause is not None and pause <= 0:
                await self._try_again(session, failure)
            else:
                with suppress(TimeoutError):
                    async with asyncio.timeout(pause):
                        await self._work.wait()

    async def _trial(self, session: Session, places: Ints) -> tuple[bool, asyncio.Task[bool]]:
        """Whether the nodes are quick, and their request."""
        # What an earlier read has left in the server's cache says nothing about the device.
        since = time.monotonic() - float(self._replied_at[places].max())
        if self.slow[places].all() and (self._asked_at[places] > self._replied_at[places]).any():
            since = 0.0
        reply = self._ask(session, places, min(self._max_age, since / 2))
        await asyncio.wait([reply], timeout=self._quick(session))
        return reply.done() and reply.result(), reply

    async def _wait_for_server(self, session: Session, reply: asyncio.Task[bool]) -> None:
        """Slow requests must not pile up in a server that takes them in turn."""
        while not reply.done():
            with suppress(TimeoutError):
                return await self._see_whether_overtaken(session, reply)
        return None

    async def _try_suspects(self, session: Session) -> None:
        """A quick trial costs little and a late one much, so the suspects are tried in small steps."""
        places, step = self._suspects[0]
        places = places[self.apart[places] & (self._failure[places] == 0)]
        if self._late_in_a_row >= _MOST_LATE_TRIALS and not self.overdue(time.monotonic())[places].any():
            # Where many nodes are slow and yet answer in time, finding each one would only load the server.
            self._hold_back(places, NODE_SLOW)
            places = places[:0]
        if not len(places):
            return self._next_suspects()
        tried, rest = places[:step], places[step:]
        quick, reply = await self._trial(session, tried)
        tried = tried[self._failure[tried] == 0]
        self._late_in_a_row = 0 if quick else self._late_in_a_row + 1
        if quick:
            return self._admit(tried)
        if len(tried) == 1:
            self._hold_back(tried, NODE_SLOW)
        else:
            self._suspect(tried, step=1 if step <= _MOST_TRIED_SINGLY else None)
        # A device's nodes tend to be neighbours, so go on from the other end.
        self._suspect(rest[self._failure[rest] == 0][::-1], step)
        self._next_suspects()
        return await self._wait_for_server(session, reply)

    def _next_suspects(self) -> None:
        self._suspects.popleft()
        if not self._suspects:
            self._sorted.set()
            self._late_in_a_row = 0
            if not self.apart.any():
                # No node is slow by itself: the server needs that long for so many.
                self._patience = min(2 * self._patience, self._timeout)

    async def _try_again(self, session: Session, failure: int) -> None:
        """One node stands for all that failed alike. Another is taken each time, far from the last."""
        retry, places = self._retries[failure], np.flatnonzero(self._failure == failure)
        if not len(places):
            del self._retries[failure]
            return
        chosen = int(retry.count * _GOLDEN_RATIO % 1 * len(places))
        quick, reply = await self._trial(session, places[chosen : chosen + 1])
        retry.quick_in_a_row = retry.quick_in_a_row + 1 if quick else 0
        if quick:
            self._admit(places[chosen : chosen + 1])
            if retry.quick_in_a_row >= _SIGNS_OF_LIFE:
                del self._retries[failure]
                self._suspect(np.flatnonzero(self._failure == failure))
            return
        self.slow[places] = True
        await self._wait_for_server(session, reply)
        pause = growing_pause(retry.count, FIRST_PAUSE, LONGEST_PAUSE_SECONDS)
        retry.due, retry.count = time.monotonic() + pause, retry.count + 1
