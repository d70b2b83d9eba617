"""A Modbus server on loopback that misbehaves as a test tells it to. It shares no code with the driver."""

import asyncio
import struct
import time
from contextlib import suppress
from dataclasses import dataclass

TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}


def crc(data):
    register = 0xFFFF
    for byte in data:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ (0xA001 if register & 1 else 0)
    return struct.pack("<H", register)


@dataclass
class Request:
    server: "ScriptedServer"
    writer: asyncio.StreamWriter
    raw: bytes
    transaction: int
    unit: int
    function: int
    address: int
    count: int
    time: float
    connected_at: float

    def frame(self, body, *, transaction=None, unit=None):
        body = bytes([self.unit if unit is None else unit]) + body
        if self.server.rtu:
            return body + crc(body)
        return struct.pack(">HHH", self.transaction if transaction is None else transaction, 0, len(body)) + body

    def registers(self, values, **framing):
        return self.frame(struct.pack(f">BB{len(values)}H", self.function, 2 * len(values), *values), **framing)

    def refusal(self, code, **framing):
        return self.frame(bytes([self.function | 0x80, code]), **framing)

    def answer(self, **framing):
        """What a sound device sends: nothing if the unit is not there, exception 2 if an address is not."""
        if self.unit not in self.server.units:
            return b""
        cells = self.server.units[self.unit]
        values = [cells.get((TABLES[self.function], self.address + index)) for index in range(self.count)]
        if None in values:
            return self.refusal(2, **framing)
        if self.function > 2:
            return self.registers(values, **framing)
        data = sum(bit << index for index, bit in enumerate(values)).to_bytes((self.count + 7) // 8, "little")
        return self.frame(bytes([self.function, len(data)]) + data, **framing)

    def send(self, data):
        self.writer.write(data)


class ScriptedServer:
    """`script(request)` gives the bytes to send, or None for the sound answer. It may be a coroutine function."""

    def __init__(self, scheme="tcp"):
        self.scheme, self.rtu = scheme, scheme != "tcp"
        self.units, self.requests, self.script = {}, [], lambda request: None
        self.connections = self.most_connections = self.port = 0
        self.open = {}

    def set(self, unit, table, address, values):
        cells = self.units.setdefault(unit, {})
        cells.update({(table, address + index): value & 0xFFFF for index, value in enumerate(values)})

    def asked(self):
        """(unit, address, count) of each request since the last call."""
        requests, self.requests = self.requests, []
        return [(request.unit, request.address, request.count) for request in requests]

    async def start(self):
        self._listener = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        self.port = self._listener.sockets[0].getsockname()[1]
        self.url = f"{self.scheme}://127.0.0.1:{self.port}"
        return self

    async def hang_up(self):
        tasks = list(self.open)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks)

    async def stop(self):
        self._listener.close()
        await asyncio.sleep(0.01)
        await self.hang_up()

    async def _serve(self, reader, writer):
        self.open[asyncio.current_task()] = writer
        self.connections += 1
        self.most_connections = max(self.most_connections, len(self.open))
        connected_at = time.monotonic()
        try:
            with suppress(asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
                while True:
                    raw = await reader.readexactly(8 if self.rtu else 12)
                    assert not self.rtu or crc(raw[:6]) == raw[6:]
                    fields = (0, *struct.unpack(">BBHH", raw[:6])) if self.rtu else struct.unpack(">H4xBBHH", raw)
                    request = Request(self, writer, raw, *fields, time.monotonic(), connected_at)
                    assert request.function in TABLES, "the driver sent something other than a read"
                    self.requests.append(request)
                    reply = self.script(request)
                    reply = await reply if asyncio.iscoroutine(reply) else reply
                    writer.write(request.answer() if reply is None else reply)
        finally:
            writer.close()
            del self.open[asyncio.current_task()]
