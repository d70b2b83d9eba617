"""One open connection, on pymodbus's transports and framers. No other module imports pymodbus.

Its client is not used for matching replies to requests, because it takes a late or a short reply for the answer.
"""

import asyncio
import logging
import os
import socket
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, ReadDiscreteInputsRequest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest
from pymodbus.transport import CommParams, CommType, ModbusProtocol

from daq_modbus import rtu
from daq_modbus.endpoint import Endpoint
from daq_modbus.failures import Dropped, Malformed, NoReply, Unreachable
from daq_modbus.fields import BIT_TABLES, Span

_REQUESTS: dict[str, Callable[..., ModbusPDU]] = {
    "coil": ReadCoilsRequest,
    "discrete": ReadDiscreteInputsRequest,
    "holding": ReadHoldingRegistersRequest,
    "input": ReadInputRegistersRequest,
}
_LAST_LOOK_SECONDS = 0.002
_MOST_SURPLUS = 64
_TCP_FRAMER = FramerSocket(DecodePDU(is_server=False))
_TCP_HEADER = 7
_TCP_HEAD = _TCP_HEADER + 2
"""The bytes of a reply before its data: the header, the function and the size."""

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


@lru_cache(maxsize=4096)
def _encode(table: str, address: int, count: int) -> bytes:
    request = _REQUESTS[table](address=address, count=count)
    return bytes([request.function_code]) + request.x_encode()


class Request:
    """One read from one unit. Its bytes are worked out once, for all polls."""

    __slots__ = ("_bits", "body", "size", "span", "tcp_frame", "tcp_head", "unit")

    def __init__(self, unit: int, span: Span) -> None:
        self.unit, self.span = unit, span
        self.body = _encode(span.table, span.address, span.count)
        self.size = (span.count + 7) // 8 if span.table in BIT_TABLES else span.cell * span.count
        """The number of data bytes in the answer."""
        answer = bytes((self.body[0], self.size)) + bytes(self.size)
        self.tcp_frame = _TCP_FRAMER.encode(self.body, unit, 0)[2:]
        self.tcp_head = _TCP_FRAMER.encode(answer, unit, 0)[2:_TCP_HEAD]
        """How a faultless answer begins. Like the frame, it lacks the transaction id."""
        self._bits = span.count if span.table in BIT_TABLES else 0

    def data(self, answer: bytes) -> bytes:
        """The bytes of the registers, or one for each bit."""
        if self._bits:
            return np.unpackbits(np.frombuffer(answer[2:], np.uint8), count=self._bits, bitorder="little").tobytes()
        return answer[2:]


_NO_REQUEST = Request(0, Span("holding", 0, 1))
"""What bytes are compared with that come before the first request."""


def _intact(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


class Wire(ModbusProtocol):
    def __init__(self, endpoint: Endpoint, late_units: set[int], *, echo: bool) -> None:
        """A unit is added to `late_units` when a reply of its own comes that nobody waits for."""
        # A pseudo-terminal has no parity bit, and refuses to be given one.
        virtual = endpoint.serial and os.path.realpath(endpoint.host).startswith("/dev/pts/")
        parameters = CommParams(
            comm_type=CommType.SERIAL if endpoint.serial else CommType.TCP,
            host=endpoint.host,
            port=endpoint.port,
            baudrate=endpoint.baud,
            bytesize=8,
            parity="N" if virtual else endpoint.parity,
            stopbits=endpoint.stopbits,
            handle_local_echo=echo,
        )
        super().__init__(parameters, is_server=False)
        self.endpoint = endpoint
        self.echo = echo
        self.numbered = not endpoint.rtu
        """Whether replies carry their request's transaction id. Some TCP devices always send 0."""
        self.heard_at = 0.0
        """When the last bytes came."""
        self.surplus: deque[bytes] = deque(maxlen=_MOST_SURPLUS)
        """Further replies that fit the last request."""
        self.response_time = 0.0
        """Of the reply that `ask` last returned."""
        self.ahead: Request | None = None
        """The last request of `ask_ahead`, until `ask` takes its outcome. It may still be open."""
        self._following: Iterator[tuple[Request, float] | None] | None = None
        self._answered_ahead: dict[Request, tuple[bytes, float]] = {}
        self._request = _NO_REQUEST
        self._framer = FramerRTU(DecodePDU(is_server=False)) if endpoint.rtu else _TCP_FRAMER
        self._transaction = 0
        self._frame = self._head = b""
        """The last request as it was sent, and how its answer begins."""
        self._heads: set[bytes] = set()
        """How the RTU replies begin that were asked for."""
        self._rtu = endpoint.rtu
        self._plain = not (endpoint.rtu or echo)
        """Then bytes bypass pymodbus's record of frames, which nobody reads."""
        self._late_units = late_units
        self._noise = ""
        self._reply: asyncio.Future[bytes] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timeout = self._sent_at = self._due = self._timer_due = 0.0
        self._character_seconds = endpoint.character_seconds

    async def open(self, timeout: float) -> None:
        try:
            async with asyncio.timeout(timeout):
                self.transport, _ = await self.call_create()
        except TimeoutError:
            raise Unreachable(f"cannot connect to {self.endpoint}: no answer in {timeout:g} s") from None
        except Exception as error:  # pyserial also raises termios.error and ValueError.
            raise Unreachable(f"cannot connect to {self.endpoint}: {_explain(error)}") from None
        if self.endpoint.serial:
            await asyncio.sleep(0)  # The transport starts reading in the loop's next turn.
        elif connection := self.transport.get_extra_info("socket"):
            with suppress(OSError):
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)

    async def ask(self, request: Request, timeout: float) -> bytes:
        """The reply without its framing: an exception, or exactly the data that was asked for."""
        ahead, self.ahead = self.ahead, None
        try:
            if self._reply and ahead is not request:
                with suppress(NoReply, Malformed):
                    await self._reply
                self._reply = None
            if self._reply is None:
                if not self.is_active():
                    raise Dropped("the connection was closed by the other side")
                self._reply = self.loop.create_future()
                self._send(request, timeout)
            reply = await self._reply
            self.response_time = self.heard_at - self._sent_at
            return reply
        finally:
            self._reply = None

    async def ask_ahead(
        self, requests: Iterator[tuple[Request, float] | None], seconds: float
    ) -> dict[Request, tuple[bytes, float]]:
        """Sends each request, with its time-out, as the reply before it arrives, for this long.

        Anything but data under the right transaction id ends it. Returns each one's data and response time, except for
        the last request, whose outcome `ask` gives. This spares waking a task for each reply.
        """
        self._answered_ahead = {}
        if (first := next(requests, None)) is None:
            return {}
        self._reply, self._following = self.loop.create_future(), requests
        try:
            self._send(*first)
            await asyncio.wait([self._reply], timeout=seconds)
        except asyncio.CancelledError:
            self._reply = None
            raise
        finally:
            self._following = None
        self.ahead, self.response_time = self._request, 0.0
        return self._answered_ahead

    def _send(self, request: Request, timeout: float) -> None:
        self._request, self._timeout = request, timeout
        if self._rtu:
            self._frame = self._framer.encode(request.body, request.unit, 0)
            self._head = bytes((request.unit, request.body[0], request.size))
            self._heads.add(self._head)
        else:
            self._transaction = self._framer.next_transaction_id(self._transaction)
            number = self._transaction.to_bytes(2)
            self._frame, self._head = number + request.tcp_frame, number + request.tcp_head
        self.recv_buffer = self.sent_buffer = b""
        self._noise = ""
        self.surplus.clear()
        self._sent_at = time.monotonic()
        self._due = self._sent_at + timeout + (request.size + 13) * self._character_seconds
        # A timer for each request would be a tenth of a poll's cost, so one that an earlier request set runs on.
        if self._timer is None or self._due < self._timer_due:
            self._set_timer()
        if self._plain and self.transport:
            self.transport.write(self._frame)  # type: ignore[attr-defined]
        else:
            self.send(self._frame)

    def close(self, reconnect: bool = False) -> None:
        if self._timer and not self._reply:
            self._timer.cancel()
        super().close(reconnect)

    def _set_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, self._timer_due = self.loop.call_later(self._due - time.monotonic(), self._expire), self._due

    def _expire(self, looked_again: bool = False) -> None:
        self._timer = None
        if not self._reply:
            return
        if self._due != self._timer_due:
            self._set_timer()
        elif not looked_again:  # If this process was held up, the reply may be waiting unread.
            self._timer = self.loop.call_later(_LAST_LOOK_SECONDS, self._expire, True)
        else:
            noise = self._noise
            if self.recv_buffer and not noise:
                noise = rtu.describe_rest(self.recv_buffer, self._head) if self._rtu else "the reply was cut short"
            self._fail(NoReply(noise or f"no reply in {self._timeout:.3g} s", damaged=bool(noise)))

    def _fail(self, failure: Exception) -> None:
        if self._reply and not self._reply.done():
            self._reply.set_exception(failure)

    def data_received(self, data: bytes) -> None:
        # The usual reply is whole, alone and faultless, which one comparison shows.
        faultless = data[:_TCP_HEAD] == self._head and len(data) == _TCP_HEAD + self._request.size
        if faultless and self._plain and not self.recv_buffer and self._reply and not self._reply.done():
            self.heard_at, self.numbered = time.monotonic(), True
            self._accept(self._reply, data[_TCP_HEADER:])
        else:
            super().data_received(data)

    def callback_data(self, data: bytes, addr: tuple[Any, ...] | None = None) -> int:
        self.heard_at = time.monotonic()
        if self._rtu:
            return self._take_rtu(data)
        used = 0
        while used < len(data):
            length, unit, transaction, reply = self._framer.decode(data[used:])
            if not length:
                break
            used += length
            if len(reply) < 2:
                self._noise = self._noise or "the reply was damaged"
            else:
                self._match(unit, transaction, reply)
        return used

    def _take_rtu(self, data: bytes) -> int:
        """Bytes that make no frame are kept, since the next ones may complete it."""
        used = 0
        if self._frame and (at := data.find(self._frame)) >= 0 and self._head not in data[:at]:
            if not self.echo:
                self._noise = "the request came back; set `echo: true` if the adaptor echoes"
                return len(data)
            # pymodbus removes an echo only if no noise comes before it.
            used = at + len(self._frame)
        rest, end = data[used:], 0
        for start, end in rtu.frames(rest, self._heads, _intact):
            self._match(rest[start], 0, rest[start + 1 : end - 2])
        return max(used + end, len(data) - 2 * rtu.LONGEST_FRAME)

    def _match(self, unit: int, transaction: int, reply: bytes) -> None:
        outdated = transaction not in (0, self._transaction)
        if (outdated or unit != self._request.unit or not self._reply) and reply[0] < 0x80:
            self._late_units.add(unit)
        if outdated:
            self._noise = "the reply has another request's transaction id"
        elif fault := self._misfit(unit, reply):
            self._noise = fault
            # Without an id it may belong to an earlier request, and the real answer may follow.
            if transaction:
                self._fail(Malformed(fault))
        elif self._reply and not self._reply.done():
            self.numbered = bool(transaction)
            self._accept(self._reply, reply)
        else:
            self.surplus.append(reply)

    def _accept(self, awaited: asyncio.Future[bytes], reply: bytes) -> None:
        if self._following and self.numbered and reply[0] < 0x80 and (following := next(self._following, None)):
            self._answered_ahead[self._request] = self._request.data(reply), self.heard_at - self._sent_at
            request, timeout = following
            self._send(request, timeout)
        else:
            awaited.set_result(reply)

    def _misfit(self, unit: int, reply: bytes) -> str:
        asked, function, size = self._request.unit, self._request.body[0], self._request.size
        # A device that is addressed directly, as 0 or 255, may answer under its own id.
        if unit != asked and (self.endpoint.rtu or asked not in (0, 255)):
            return f"unit {unit} replied to a request for unit {asked}"
        if not self._frame or reply[0] & 0x7F != function:
            return f"the reply is to another function ({reply[0] & 0x7F})"
        if reply[0] < 0x80 and not reply[1] == len(reply) - 2 == size:
            found = len(reply) - 2 if len(reply) - 2 != size else reply[1]
            doubled = found == 2 * size and function > 2
            hint = "; if each address holds 32 bits, set `wide_registers`" if doubled else ""
            return f"the reply has {found} bytes of data, not {size}{hint}"
        return ""

    def callback_disconnected(self, exc: Exception | None) -> None:
        self._fail(Dropped(f"the connection was lost: {_explain(exc)}" if exc else "the other side hung up"))

    def callback_connected(self) -> None:
        """`open` does what there is to do."""

    def callback_new_connection(self) -> ModbusProtocol:
        return self


def _explain(error: BaseException) -> str:
    if "exclusively lock" in str(error):
        return "another program is using the port"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return str(error) or type(error).__name__
