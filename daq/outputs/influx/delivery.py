"""What each answer of the server means for the lines that were sent."""

import asyncio
import re
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from daq.outputs.base import Undelivered
from daq.outputs.influx.lines import cut
from daq.outputs.influx.routes import ACCEPTED, Reply, Write

LARGEST_BODY = 1_000_000
_SMALLEST_LIMIT = 1000
_REQUESTS_AT_ONCE = 3
_TOO_LARGE = 413
_DROPPED = re.compile(r"dropped[= ](\d{1,9})")
_TOO_OLD = re.compile(r"(beyond|outside)( of)?( the)? retention", re.IGNORECASE)
_ADVICE = {
    401: "the token or login is refused",
    403: "the token or login may not write here",
    404: "no such bucket or database (InfluxDB before 1.8 needs 'database', not 'bucket')",
    429: "the server is overloaded",
    503: "the server is unavailable",
}


class Refusal(NamedTuple):
    number: int
    reason: str
    lines: bytes
    """The refused lines; empty where the server only said how many it dropped."""


class Delivery:
    """The lines of one batch that are still to be sent. After a failure it goes on where it stopped."""

    def __init__(self, probe: Callable[[], bytes]) -> None:
        self.refusals: list[Refusal] = []
        self.limit = LARGEST_BODY
        self.accepted = False
        """Whether the server took any of this batch."""
        self._probe = probe
        self._probed = False
        self._queues: list[deque[bytes]] = []

    def __bool__(self) -> bool:
        return any(self._queues)

    def load(self, in_any_order: bytes, in_order: bytes) -> None:
        pieces = cut(in_any_order, self.limit)
        shares: Iterable[list[bytes]] = (pieces[first::_REQUESTS_AT_ONCE] for first in range(_REQUESTS_AT_ONCE))
        self._queues = [deque(share) for share in (*shares, cut(in_order, self.limit)) if share]
        self.accepted = False

    async def send(self, write: Write, at_once: bool) -> None:
        """Until the server is known to work, `at_once` is false, so that a retry costs it one request."""
        self._probed = False
        if at_once:
            outcomes = await asyncio.gather(*(self._drain(q, write) for q in self._queues), return_exceptions=True)
            for outcome in filter(None, outcomes):
                raise outcome
        for queue in self._queues:
            await self._drain(queue, write)

    async def _drain(self, queue: deque[bytes], write: Write) -> None:
        while queue:
            lines = queue[0]
            again = cut(lines, self.limit) if len(lines) > self.limit else [lines]
            if len(again) == 1:
                again = await self._judge(lines, await write(lines), write)
            queue.popleft()
            queue.extendleft(reversed(again))

    async def _judge(self, lines: bytes, reply: Reply, write: Write) -> list[bytes]:
        """Returns what must be sent again, in smaller pieces."""
        if reply.status == ACCEPTED:
            self.accepted = True
            return []
        count, reason = lines.count(b"\n"), f"HTTP {reply.status}: {reply.message}"
        if dropped := _dropped(reply, lines, count):
            self.accepted |= dropped < count
            self.refusals.append(Refusal(dropped, reason, lines if count == 1 else b""))
            return []
        if reply.status not in (400, _TOO_LARGE, 422):
            raise _failure(reply)
        # A wrong organisation, or a proxy, gets every request refused. That is no reason to give up any line.
        if not self._probed:
            if (answer := await write(self._probe())).status != ACCEPTED:
                raise _failure(answer)
            self._probed = True
        if count == 1:
            self.refusals.append(Refusal(1, reason, lines))
            return []
        if reply.status == _TOO_LARGE:
            self.limit = min(self.limit, max(len(lines) // 2, _SMALLEST_LIMIT))
        if _TOO_OLD.search(reply.message):
            lines = b"".join(sorted(lines.splitlines(keepends=True), key=_time))
        middle = lines.rfind(b"\n", 0, len(lines) // 2) + 1 or lines.index(b"\n") + 1
        return [lines[:middle], lines[middle:]]


def _dropped(reply: Reply, lines: bytes, count: int) -> int:
    """How many lines are refused for good while the others are stored; 0 if the answer does not tell."""
    message = reply.message.lower()
    if "partial write" in message and "unable to parse" not in message:
        if (found := _DROPPED.search(message)) and int(found[1]):
            return min(int(found[1]), count)
        if reply.status >= 500:
            return count
    if _TOO_OLD.search(message) and len(set(map(_time, lines.splitlines()))) == 1:
        return count
    return 0


def _time(line: bytes) -> int:
    return int(line.rpartition(b" ")[2])


def _failure(reply: Reply) -> Undelivered:
    advice = "not a database's answer; check the address" if reply.status < 400 else _ADVICE.get(reply.status)
    cause = ": ".join(filter(None, (f"HTTP {reply.status}", advice, reply.message)))
    return Undelivered(cause, reply.retry_after)
