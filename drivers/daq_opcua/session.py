"""One connection to a server.

asyncua's own supervisor is not started: its probe drops slow servers, its reconnect keeps old namespace indexes, and
it does not notice a failed renewal of the channel.
"""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from asyncua import Client, ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import nodeid_from_binary, struct_from_binary

from daq_opcua.faults import FAULTS, LinkFault, decoding, describe
from daq_opcua.nodes import Node
from daq_opcua.requests import EncodedList, ReadRequest, read_item
from daq_opcua.samples import Samples, decode_results

DEFAULT_BATCH = 1000
CLOSING_SECONDS = 2.0
_MOST_UNANSWERED = 1000
_TOO_MUCH = {
    getattr(ua.StatusCodes, name)
    for name in (
        "BadTooManyOperations",
        "BadRequestTooLarge",
        "BadResponseTooLarge",
        "BadEncodingLimitsExceeded",
        "BadTcpMessageTooLarge",
    )
}

T = TypeVar("T")


def _standard_item(number: int) -> bytes:
    return read_item(Node(0, number).encode() or b"")


_NAMESPACES = _standard_item(ua.ObjectIds.Server_NamespaceArray)
_LIMITS = [
    _standard_item(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead),
    _standard_item(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall),
]


class BatchLimit:
    """How many nodes go into a request. It outlives sessions, since some servers hang up on a large one."""

    def __init__(self, setting: int | None) -> None:
        self.chosen_by_user = setting is not None
        self.size = setting or DEFAULT_BATCH


class Session:
    def __init__(self, client: Client, timeout: float, limit: BatchLimit) -> None:
        self.client = client
        self.timeout = timeout
        self.left_open = False
        """The server may still hold this session."""
        self.fault: Exception | None = None
        """What ended one of its background tasks."""
        self.response_time = 0.0
        self.limit = limit
        self._round_trips: deque[float] = deque(maxlen=8)
        self._tasks: set[asyncio.Task[Any]] = set()
        self._protocol: Any = None
        self._has_channel = False

    @property
    def round_trip(self) -> float:
        """The seconds that the server and the link need lately for a read that asks no device."""
        return min(self._round_trips, default=0.0)

    async def open_channel(self) -> None:
        await self.client.connect_socket()
        self._protocol = self.client.uaclient.protocol
        await self.client.send_hello()
        await self._ask_for_channel(renew=False)
        self._has_channel = True

    async def _ask_for_channel(self, *, renew: bool) -> None:
        try:
            await self.client.open_secure_channel(renew)
        except AssertionError:
            # This is how asyncua reports a refusal, after it has closed the socket.
            raise ConnectionError from None

    async def start(self) -> None:
        """Called once the session is logged in."""
        self.run(self._renew_channel())
        self.run(self._keep_alive())
        if not self.limit.chosen_by_user:
            stated = (await self.read(_LIMITS)).values
            self.limit.size = int(stated[stated >= 1].min(initial=self.limit.size))

    def run(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Runs a task in the background until the session closes. If it fails, so does the next request."""

        def ended(task: asyncio.Task[T]) -> None:
            self._tasks.discard(task)
            if not task.cancelled() and isinstance(error := task.exception(), Exception):
                self.fault = self.fault or (error if isinstance(error, LinkFault) else LinkFault(describe(error)))

        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(ended)
        return task

    async def _renew_channel(self) -> None:
        while True:
            await asyncio.sleep(max(0.75 * self.client.secure_channel_timeout / 1000, 0.1))
            try:
                await self._ask_for_channel(renew=True)
            except FAULTS as error:
                raise LinkFault(f"the secure channel was not renewed: {describe(error)}") from error
            self.client.uaclient.revolve_security_token()

    async def _keep_alive(self) -> None:
        """Polls may be further apart than the session's timeout."""
        while True:
            await asyncio.sleep(max(self.client.session_timeout / 1000 / 3, 0.1))
            with suppress(TimeoutError):
                await self.namespaces()

    async def call(self, request: Any, *, timeout: float | None = None) -> Buffer:
        """The reply after its header. A `timeout` replaces the session's, and 0 waits for ever."""
        if self.fault:
            raise self.fault
        # asyncua remembers each request until its reply comes or the connection ends.
        if len(self._protocol._callbackmap) > _MOST_UNANSWERED:
            raise LinkFault(f"the server has left {_MOST_UNANSWERED} requests unanswered")
        began = time.monotonic()
        reply = await self._protocol.send_request(request, self.timeout if timeout is None else timeout)
        if timeout is None:
            self.response_time = time.monotonic() - began
        with decoding():
            nodeid_from_binary(reply)
            header = struct_from_binary(ua.ResponseHeader, reply)
        header.ServiceResult.check()
        return reply

    async def in_batches(self, count: int, send: Callable[[slice], Awaitable[None]]) -> None:
        """Calls `send` for each part of a list, with smaller parts if the server finds one too large."""
        done = 0
        while done < count:
            size = min(self.limit.size, count - done)
            try:
                await send(slice(done, done + size))
                done += size
            except ua.UaStatusCodeError as error:
                if error.code not in _TOO_MUCH or size == 1:
                    raise
                self.limit.size = (size + 1) // 2

    async def read(
        self, items: Sequence[bytes], *, stamped: bool = False, max_age: float = 0.0, timeout: float | None = None
    ) -> Samples:
        """A sample for each `read_item`. A `max_age` of 0 seconds makes a gateway ask its devices."""
        parts: list[Samples] = []
        stamps = ua.TimestampsToReturn.Source if stamped else ua.TimestampsToReturn.Neither

        async def send(part: slice) -> None:
            nodes = EncodedList.of(items[part])
            reply = await self.call(
                ReadRequest(MaxAge=1000 * max_age, TimestampsToReturn=stamps, NodesToRead=nodes), timeout=timeout
            )
            parts.append(decode_results(reply.read(len(reply)), len(nodes)))

        await self.in_batches(len(items), send)
        return Samples.joined(parts)

    async def namespaces(self) -> tuple[str, ...]:
        table = (await self.read([_NAMESPACES])).others.get(0)
        self._round_trips.append(self.response_time)
        if not isinstance(table, list):
            raise LinkFault("the server does not give its table of namespaces")
        return tuple(str(uri or "") for uri in table)

    async def close(self) -> None:
        """Says goodbye if the server still listens. The socket is released whatever happens."""
        try:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            with suppress(*FAULTS):
                if self.left_open and self._protocol.transport:
                    with suppress(ua.UaStatusCodeError):
                        request = ua.CloseSessionRequest(DeleteSubscriptions=True)
                        await self._protocol.send_request(request, min(self.timeout, CLOSING_SECONDS))
                    self.left_open = self._protocol.transport is None
                if self._has_channel and self._protocol.transport:
                    await self._protocol.close_secure_channel()
                    await asyncio.sleep(0)  # uvloop sends at the end of the loop's turn
        finally:
            protocol = self._protocol or self.client.uaclient.protocol
            if protocol and protocol.transport:
                # Not `close`, which would wait for ever to flush to a peer that has gone.
                protocol.transport.abort()
