"""One connection to a server.

asyncua's own supervisor is not started: its probe drops slow servers, its reconnect keeps old namespace indexes, and
it does not notice a failed renewal of the channel.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from asyncua import Client, ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import nodeid_from_binary, struct_from_binary

from daq_opcua.faults import FAULTS, LinkFault, decoding, describe
from daq_opcua.nodes import Node
from daq_opcua.requests import EncodedList, ReadRequest, read_item
from daq_opcua.samples import Samples, decode_results

DEFAULT_BATCH = 1000
CLOSING_SECONDS = 2.0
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
        self._limit = limit
        self._tasks: list[asyncio.Task[None]] = []
        self._protocol: Any = None
        self._has_channel = False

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
        if not self._limit.chosen_by_user:
            stated = (await self.read(_LIMITS)).values
            self._limit.size = int(stated[stated >= 1].min(initial=self._limit.size))

    def run(self, work: Coroutine[Any, Any, None]) -> None:
        """Runs a task in the background until the session closes. If it fails, so does the next request."""

        def ended(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and isinstance(error := task.exception(), Exception):
                self.fault = self.fault or (error if isinstance(error, LinkFault) else LinkFault(describe(error)))

        self._tasks.append(asyncio.create_task(work))
        self._tasks[-1].add_done_callback(ended)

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

    async def call(self, request: Any, *, patient: bool = False) -> Buffer:
        """The reply after its header. A patient call has no timeout."""
        if self.fault:
            raise self.fault
        began = time.monotonic()
        reply = await self._protocol.send_request(request, 0 if patient else self.timeout)
        if not patient:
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
            size = min(self._limit.size, count - done)
            try:
                await send(slice(done, done + size))
                done += size
            except ua.UaStatusCodeError as error:
                if error.code not in _TOO_MUCH or size == 1:
                    raise
                self._limit.size = (size + 1) // 2

    async def read(self, items: Sequence[bytes], *, stamped: bool = False) -> Samples:
        """A sample for each `read_item`."""
        samples = Samples.blank(len(items))
        stamps = ua.TimestampsToReturn.Source if stamped else ua.TimestampsToReturn.Neither

        async def send(part: slice) -> None:
            nodes = EncodedList.of(items[part])
            reply = await self.call(ReadRequest(TimestampsToReturn=stamps, NodesToRead=nodes))
            samples.update(np.arange(part.start, part.stop), decode_results(reply.read(len(reply)), len(nodes)))

        await self.in_batches(len(items), send)
        return samples

    async def namespaces(self) -> tuple[str, ...]:
        table = (await self.read([_NAMESPACES])).others.get(0)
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
