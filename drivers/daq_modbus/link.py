"""One port, shared by every source that names it: one request at a time, and no reply taken for another's."""

import asyncio
import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import structlog

from daq_modbus.duplicates import RecentReplies
from daq_modbus.endpoint import Endpoint
from daq_modbus.failures import Dropped, Malformed, NoReply, Refusal
from daq_modbus.wire import Request, Wire

SHORTEST_CONNECT_TIMEOUT = 3.0
REOPEN_PAUSE = 0.05
"""A gateway with room for one connection needs a moment to notice that the last one closed."""
SHORTEST_DUPLICATE_WAIT = 0.1
PROOF_OF_LIFE_SECONDS = 10.0
"""For this long, one unit's reply shows that another's silence is not the link's fault."""
READ_AHEAD_SECONDS = 0.02
"""A reply is held back for no longer than this, whatever the next unit does."""

log = structlog.get_logger()


@dataclass(frozen=True)
class LinkOptions:
    """How one source uses a link. Times are in seconds."""

    endpoint: Endpoint
    guard: float | None = None
    connect_delay: float = 0.0
    request_delay: float = 0.0
    reconnect_after: float = math.inf
    echo: bool = False


class Link:
    _shared: ClassVar[list["Link"]] = []

    def __init__(self) -> None:
        self.response_time = 0.0
        self.late_units: set[int] = set()
        """Units that have replied after their last request was given up."""
        self.read_early: dict[Request, tuple[bytes, float]] = {}
        """What `read_ahead` got: the data and the response time. Whoever uses one removes it, and `read` drops all."""
        self._loop = asyncio.get_running_loop()
        self._users: list[LinkOptions] = []
        self._connect_delay = self._gap = 0.0
        self._lock = asyncio.Lock()
        self._wire: Wire | None = None
        self._quiet_until = self._closed_at = -math.inf
        self._answering: dict[int, float] = {}
        """The units whose last read was answered, and when."""
        self._unanswered = 0
        self._reopening_logged = False
        self._overdue_units: set[int] = set()
        """Units that may still answer a request that was given up."""
        self._numbering_units: set[int] = set()
        """Units whose last data came under its transaction id."""
        self._recent = RecentReplies()

    @classmethod
    def join(cls, options: LinkOptions) -> "Link":
        # Compared afresh, since a serial port's links lead elsewhere once it is plugged in again.
        key = asyncio.get_running_loop(), options.endpoint.place()
        link = next((link for link in cls._shared if (link._loop, link._users[0].endpoint.place()) == key), None)
        if link is None:
            cls._shared.append(link := cls())
        link._users.append(options)
        link._combine_delays()
        return link

    async def leave(self, options: LinkOptions) -> None:
        self._users.remove(options)
        if self._users:
            self._combine_delays()
            return
        self._shared.remove(self)
        self._close()
        await asyncio.sleep(0)  # The socket closes in the loop's next turn.

    def _combine_delays(self) -> None:
        """A pause that one user needs holds for all. Serial frames stand at least 3.5 characters apart."""
        self._connect_delay = max(user.connect_delay for user in self._users)
        frames = [max(3.5 * user.endpoint.character_seconds, 0.00175) for user in self._users if user.endpoint.rtu]
        self._gap = max(frames + [user.request_delay for user in self._users])

    def hang_up(self) -> None:
        """Close until the next read, unless another source is reading now."""
        if not self._lock.locked():
            self._close()

    def serves_others(self, unit: int) -> bool:
        return any(other != unit for other in self._answering)

    def cost_of_silence(self, options: LinkOptions, timeout: float) -> float:
        """How long a request without a reply keeps the link from others."""
        return timeout + self._guard(options, timeout)

    def busy_for(self) -> float:
        return max(0.0, self._quiet_until - time.monotonic())

    def can_read_ahead(self, options: LinkOptions) -> bool:
        """Only a quick link of one source can, whose replies have proved to carry transaction ids."""
        wire = self._wire
        if not wire or wire.ahead or not 0 < wire.response_time < READ_AHEAD_SECONDS / 2:
            return False
        pauses = self._gap or options.guard or self.busy_for()
        return wire.numbered and not pauses and len(self._users) == 1 and wire is self._open_wire(options)

    async def read_ahead(self, requests: Iterator[tuple[Request, float] | None]) -> None:
        """Sends these one at a time, each with its time-out, at most up to a None.

        The outcome of the last one that was sent comes from `read`, and those before it are in `read_early`.
        """
        async with self._lock:
            if self._wire and (replies := await self._wire.ask_ahead(requests, READ_AHEAD_SECONDS)):
                self.read_early = replies
                units = {request.unit for request in replies}
                self.late_units -= units
                self._overdue_units -= units
                self._numbering_units |= units
                self._count_answers(units)

    async def read(self, options: LinkOptions, request: Request, timeout: float) -> bytes:
        """The bytes of the registers, or one for each bit. Raises a `ReadFailure`."""
        self.read_early.clear()
        async with self._lock:
            try:
                reply = await self._read_reconnecting(options, request, timeout)
            except NoReply as failure:
                self._count_silence(options, request.unit, failure)
                raise
            self._count_answers([request.unit])
        if reply[0] & 0x80:
            raise Refusal(reply[1])
        return request.data(reply)

    async def _read_reconnecting(self, options: LinkOptions, request: Request, timeout: float) -> bytes:
        if self._quiet_until > time.monotonic():
            await self._keep_silence()
        if wire := self._open_wire(options):
            try:
                return await self._read_verified(wire, options, request, timeout)
            except Dropped:
                pass  # A gateway may close an idle connection just as the request leaves.
        return await self._read_verified(await self._open(options, timeout), options, request, timeout)

    async def _wire_after_silence(self, options: LinkOptions, timeout: float) -> Wire:
        """A gateway may take the silence for idleness, and hang up."""
        await self._keep_silence()
        return self._open_wire(options) or await self._open(options, timeout)

    def _open_wire(self, options: LinkOptions) -> Wire | None:
        wire = self._wire
        if not wire or not (wire.ahead or wire.is_active()):
            return None
        return wire if (wire.endpoint, wire.echo) == (options.endpoint, options.echo) else None

    async def _read_verified(self, wire: Wire, options: LinkOptions, request: Request, timeout: float) -> bytes:
        """A reply names no address. Without a transaction id, only its timing tells which request it answers."""
        unit, span, usual = request.unit, request.span, self.response_time
        reply = await self._exchange(wire, options, request, timeout)
        if wire.numbered:
            self._numbering_units.add(unit)
        elif unit in self._numbering_units and reply[0] < 0x80:
            # Its earlier replies were not kept, so only asking again shows whether this repeats one.
            self._numbering_units.remove(unit)
            self._overdue_units.add(unit)
        if wire.numbered and not options.guard:
            self._overdue_units.discard(unit)
            return reply
        if unit in self._overdue_units:
            # This may be the answer to the request that was given up. Let the line fall silent, and ask again.
            self._stay_quiet(self._guard(options, timeout))
            wire = await self._wire_after_silence(options, timeout)
            reply = await self._exchange(wire, options, request, timeout)
            self._overdue_units.discard(unit)
        if self._recent.may_be_duplicate(unit, span, reply):
            # If it is one, the real answer follows.
            self._stay_quiet(min(timeout, max(SHORTEST_DUPLICATE_WAIT, 3 * usual)))
            await self._keep_silence()
            if wire.surplus:
                self._recent.note_duplicate()
            own = [one for one in (reply, *wire.surplus) if not self._recent.repeats_another_read(unit, span, one)]
            reply = own[-1] if own else await self._confirm(options, request, timeout, reply)
        self._recent.note(unit, span, reply, timeout)
        return reply

    async def _confirm(self, options: LinkOptions, request: Request, timeout: float, doubted: bytes) -> bytes:
        """The duplicate may have collided with the request, so that no real answer follows."""
        wire = await self._wire_after_silence(options, timeout)
        reply = await self._exchange(wire, options, request, timeout)
        if reply != doubted:
            self._overdue_units.add(request.unit)
            if self._recent.repeats_another_read(request.unit, request.span, reply):
                raise Malformed("the reply repeats that to another read")
        return reply

    async def _keep_silence(self) -> None:
        if pause := self.busy_for():
            await asyncio.sleep(pause)

    async def _exchange(self, wire: Wire, options: LinkOptions, request: Request, timeout: float) -> bytes:
        if self._quiet_until > time.monotonic():
            await self._keep_silence()
        if self._gap:
            # Stray bytes restart the gap, but a line that never falls silent must not stop the poll.
            latest = time.monotonic() + self._gap + timeout
            while (pause := min(wire.heard_at + self._gap, latest) - time.monotonic()) > 0:
                await asyncio.sleep(max(pause, 0.001))
        self.late_units.discard(request.unit)
        try:
            reply = await wire.ask(request, timeout)
        except Malformed:
            self._unanswered = 0
            raise
        except (NoReply, asyncio.CancelledError) as failure:
            self._overdue_units.add(request.unit)
            if not isinstance(failure, Dropped):
                self._stay_quiet(max(self._gap, self._guard(options, timeout)))
            raise
        self.response_time = wire.response_time
        return reply

    def _guard(self, options: LinkOptions, timeout: float) -> float:
        if options.guard is not None:
            return options.guard
        return timeout if options.endpoint.rtu or (self._wire and not self._wire.numbered) else 0.0

    def _stay_quiet(self, seconds: float) -> None:
        self._quiet_until = max(self._quiet_until, time.monotonic() + seconds)

    def _count_answers(self, units: Iterable[int]) -> None:
        self._answering.update(dict.fromkeys(units, time.monotonic()))
        self._unanswered, self._reopening_logged = 0, False

    def _count_silence(self, options: LinkOptions, unit: int, failure: NoReply) -> None:
        known_silent = self._answering.pop(unit, None) is None
        if known_silent and time.monotonic() - max(self._answering.values(), default=-math.inf) < PROOF_OF_LIFE_SECONDS:
            return
        self._unanswered += 1
        if self._unanswered >= options.reconnect_after:
            if not self._reopening_logged:
                log.warning("reopening the link", address=str(options.endpoint), cause=str(failure))
            self._reopening_logged = True
            self._close()

    async def _open(self, options: LinkOptions, timeout: float) -> Wire:
        self._close()
        if (pause := self._closed_at + REOPEN_PAUSE - time.monotonic()) > 0:
            await asyncio.sleep(pause)
        self._wire = wire = Wire(options.endpoint, self.late_units, echo=options.echo)
        await wire.open(max(timeout, SHORTEST_CONNECT_TIMEOUT))
        self._stay_quiet(self._connect_delay)
        return wire

    def _close(self) -> None:
        if self._wire:
            if self._wire.is_active():
                self._closed_at = time.monotonic()
            self._wire.close()
        self._wire, self._unanswered = None, 0
