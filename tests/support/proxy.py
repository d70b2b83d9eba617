"""An HTTP proxy on loopback that wants a login, and leads only to loopback."""

import asyncio
from base64 import b64encode
from contextlib import asynccontextmanager, closing, suppress
from urllib.parse import urlsplit

PASSWORD = "hunter2/@ :%"
_LOGIN = b"Basic " + b64encode(f"daq:{PASSWORD}".encode())


async def _copy(reader, writer):
    with closing(writer), suppress(ConnectionError):
        while data := await reader.read(65536):
            writer.write(data)


class ProxyServer:
    def __init__(self):
        self.methods, self._relays = [], []

    def keys(self, password=PASSWORD):
        return f"proxy: '{self.url}', proxy_username: daq, proxy_password: '{password}'"

    async def _serve(self, reader, writer):
        self._relays.append(asyncio.current_task())
        with closing(writer):
            head = await reader.readuntil(b"\r\n\r\n")
            method, target = head.decode().split()[:2]
            address = urlsplit(f"//{target}" if method == "CONNECT" else target)
            if _LOGIN not in head or address.hostname != "127.0.0.1":
                writer.write(b"HTTP/1.1 407 No\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
                await reader.read()
                return
            self.methods.append(method)
            from_server, to_server = await asyncio.open_connection("127.0.0.1", address.port)
            if method == "CONNECT":
                writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
            else:
                to_server.write(head)
            await asyncio.gather(_copy(reader, to_server), _copy(from_server, writer))

    @asynccontextmanager
    async def running(self):
        async with await asyncio.start_server(self._serve, "127.0.0.1", 0) as server:
            self.url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            yield self
            await asyncio.gather(*self._relays, return_exceptions=True)
