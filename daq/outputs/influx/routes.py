"""One write, by either HTTP route. Nothing here retries."""

import asyncio
import gzip
import ssl
from base64 import b64encode
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from importlib import import_module
from typing import NamedTuple, TypeAlias

import aiohttp

from daq.core.times import MILLISECOND, SECOND
from daq.outputs.base import header_value
from daq.outputs.http import naming_the_proxy
from daq.outputs.influx.settings import InfluxSettings
from daq.outputs.influx.window import MOST_REQUESTS
from daq.outputs.proxy import proxy_url

ACCEPTED = 204
_LONGEST_REPLY = 65_536


class Reply(NamedTuple):
    status: int
    message: str = ""
    retry_after: str | None = None


Write: TypeAlias = Callable[[bytes], Awaitable[Reply]]


class Route:
    def __init__(self, settings: InfluxSettings) -> None:
        self._settings = settings
        self._headers = {"Content-Encoding": "gzip"} if settings.compress else {}
        self.credentials = ""
        if settings.token:
            self.credentials = header_value(settings.token, "token")
            self._headers["Authorization"] = f"Token {self.credentials}"
        elif settings.username:
            login = f"{settings.username}:{settings.password.reveal() if settings.password else ''}"
            self.credentials = b64encode(login.encode()).decode()
            self._headers["Authorization"] = f"Basic {self.credentials}"
        if settings.bucket:
            import_module("influxdb_client.client.influxdb_client_async")  # Now, so that no scan waits for it.

    @asynccontextmanager
    async def open(self, tls: ssl.SSLContext) -> AsyncIterator[Write]:
        async with self._version_2(tls) if self._settings.bucket else self._version_1(tls) as write:

            async def explained(lines: bytes) -> Reply:
                with naming_the_proxy():
                    return await write(lines)

            yield explained

    async def _packed(self, lines: bytes) -> bytes:
        # The client's own compression is level 9, on the event loop.
        return await asyncio.to_thread(gzip.compress, lines, 1) if self._settings.compress else lines

    @asynccontextmanager
    async def _version_2(self, tls: ssl.SSLContext) -> AsyncIterator[Write]:
        from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync
        from influxdb_client.rest import ApiException

        settings = self._settings
        options = {"timeout": settings.timeout / MILLISECOND, "ssl_context": tls, "allow_redirects": False}
        options |= {"connection_pool_maxsize": MOST_REQUESTS, "proxy": proxy_url(settings)}
        async with InfluxDBClientAsync(settings.url, org=settings.org or "-", **options) as client:
            client.api_client.default_headers.update(self._headers)
            api = client.write_api()

            async def write(lines: bytes) -> Reply:
                try:
                    accepted = await api.write(settings.bucket, record=await self._packed(lines))
                except ApiException as error:
                    text = error.message.decode(errors="replace") if isinstance(error.message, bytes) else error.message
                    return Reply(error.status, str(text)[:_LONGEST_REPLY], error.retry_after)
                return Reply(ACCEPTED if accepted else 200)

            yield write

    @asynccontextmanager
    async def _version_1(self, tls: ssl.SSLContext) -> AsyncIterator[Write]:
        settings = self._settings
        names = {"db": settings.database, "rp": settings.retention_policy, "precision": "ns"}
        query = {key: value for key, value in names.items() if value}
        async with aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=tls),
            proxy=proxy_url(settings),
            headers=self._headers | {"Content-Type": "text/plain; charset=utf-8"},
            timeout=aiohttp.ClientTimeout(total=settings.timeout / SECOND),
        ) as session:

            async def write(lines: bytes) -> Reply:
                url, body = f"{settings.url}/write", await self._packed(lines)
                async with session.post(url, params=query, data=body, allow_redirects=False) as reply:
                    text = (await reply.content.read(_LONGEST_REPLY)).decode(errors="replace")
                    return Reply(reply.status, text, reply.headers.get("Retry-After"))

            yield write
