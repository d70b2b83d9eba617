"""What each answer of the server means for the lines that were sent."""

import asyncio
import re
import time
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from daq.outputs.base import Undelivered
from daq.outputs.influx.lines import cut
from daq.outputs.influx.routes import ACCEPTED, Reply, Write
from daq.outputs.influx.window import Window

LARGEST_BODY = 1_000_000
_SMALLEST_LIMIT = 1000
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


@dataclass
class Parcel:
    """Lines for one request, and what became of them. After a failure it goes on where it stopped."""

    unsent: deque[bytes]
    refusals: list[Refusal] = field(default_factory=list)
    accepted: bool = False
    """Whether the server took any of the lines."""
    probed: bool = False


class Delivery:
    """Sends lines until the server has answered for each of them."""

    def __init__(
        self, write: Write, window: Window, probe: Callable[[], bytes], back_off: Callable[[Exception], Awaitable[None]]
    ) -> None:
        self._write, self._window, self._probe, self._back_off = write, window, probe, back_off
        self._limit = LARGEST_BODY

    async def in_any_order(self, lines: bytes, tasks: asyncio.TaskGroup) -> list[asyncio.Task[Parcel]]:
        """Returns once the last request has begun."""
        requests = []
        for piece in cut(lines, self._limit):
            await self._window.enter()
            requests.append(tasks.create_task(self._send(Parcel(deque([piece])))))
        return requests

    async def in_order(self, lines: bytes) -> Parcel:
        await self._window.enter()
        return await self._send(Parcel(deque([lines])))

    async def _send(self, parcel: Parcel) -> Parcel:
        """The caller has entered the window."""
        while True:
            try:
                await self._drain(parcel)
                return parcel
            except Exception as error:
                # One request among many may fail because they are too many. The last to fail speaks for all.
                if self._window.failed() or (isinstance(error, Undelivered) and error.retry_after):
                    await self._back_off(error)
            finally:
                self._window.leave()
            await self._window.enter()

    async def _drain(self, parcel: Parcel) -> None:
        queue, parcel.probed = parcel.unsent, False
        while queue:
            lines = queue[0]
            again = cut(lines, self._limit) if len(lines) > self._limit else [lines]
            if len(again) == 1:
                began = time.monotonic()
                reply = await self._write(lines)
                again = await self._judge(parcel, lines, reply)
                self._window.answered(time.monotonic() - began)
            queue.popleft()
            queue.extendleft(reversed(again))

    async def _judge(self, parcel: Parcel, lines: bytes, reply: Reply) -> list[bytes]:
        """Returns what must be sent again, in smaller pieces."""
        if reply.status == ACCEPTED:
            parcel.accepted = True
            return []
        count, reason = lines.count(b"\n"), f"HTTP {reply.status}: {reply.message}"
        if dropped := _dropped(reply, lines, count):
            parcel.accepted |= dropped < count
            parcel.refusals.append(Refusal(dropped, reason, lines if count == 1 else b""))
            return []
        if reply.status not in (400, _TOO_LARGE, 422):
            raise _failure(reply)
        # A wrong organisation, or a proxy, gets every request refused. That is no reason to give up any line.
        if not parcel.probed:
            if (answer := await self._write(self._probe())).status != ACCEPTED:
                raise _failure(answer)
            parcel.probed = True
        if count == 1:
            parcel.refusals.append(Refusal(1, reason, lines))
            return []
        if reply.status == _TOO_LARGE:
            self._limit = min(self._limit, max(len(lines) // 2, _SMALLEST_LIMIT))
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
