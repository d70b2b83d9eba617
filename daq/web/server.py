"""The HTTP server: start, reconfigure, stop."""

import asyncio
import logging
import socket
from contextlib import suppress

import structlog
from aiohttp import web

from daq.config.plant import Plant
from daq.config.web import WebSettings, is_loopback
from daq.core.errors import InputError
from daq.live import LivePlant
from daq.web import address
from daq.web.access import users_of
from daq.web.application import build_application
from daq.web.context import Context
from daq.web.guards import Guard
from daq.web.listening import Tls, load_tls, open_socket, url_of

MOST_CONNECTIONS = 500
_CLOSING_SECONDS = 1
_IDLE_SECONDS = 75
_HANDSHAKE_SECONDS = 10

log = structlog.get_logger()

# aiohttp would log each malformed request with a traceback that quotes it, token and all. Ours are logged elsewhere.
_silent = logging.Logger("daq.web", logging.CRITICAL + 1)


class _RefusedConnection(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()


class WebServer:
    def __init__(self, live: LivePlant) -> None:
        self._context = Context(live)
        self._runner = web.AppRunner(
            build_application(self._context),
            access_log=None,
            logger=_silent,
            shutdown_timeout=_CLOSING_SECONDS,
            keepalive_timeout=_IDLE_SECONDS,
            auto_decompress=False,
        )
        self._accepting: asyncio.Server | None = None
        self._socket: socket.socket | None = None
        self._settings = WebSettings()
        self._tls: Tls | None = None
        self._noting: asyncio.Task[None] | None = None
        self.url = ""

    async def configure(self, plant: Plant) -> None:
        """Called at the start and before each reload. If it raises `InputError`, nothing has changed."""
        settings, users, tls = plant.settings.web, users_of(plant), load_tls(plant)
        if not self._runner.server:
            await self._runner.setup()
            await self._context.access.resume()
        listener = await self._socket_for(settings)
        # Nothing fails from here on, and the rules change before the socket does.
        self._context.guard = Guard(settings)
        await self._context.access.configure(users, settings.session_length)
        await self._serve_on(listener, settings, tls)

    async def close(self) -> None:
        self._stop_noting()
        if self._socket:
            await self._stop_listening()
            with suppress(OSError):
                if not self._context.live.recorded:
                    (self._context.live.folder / address.FILE_NAME).unlink()
        await self._context.hub.close()
        if self._runner.server:
            await self._runner.cleanup()

    async def _socket_for(self, settings: WebSettings) -> socket.socket:
        if not self._socket:
            return open_socket(settings)
        port, wanted = self._socket.getsockname()[1], settings.address[1]
        if settings.address == self._settings.address and (settings.listen is None or wanted in (0, port)):
            return self._socket
        if wanted != port:
            return open_socket(settings)
        # The same port on another address can be taken only once it is given up.
        await self._stop_listening()
        try:
            return open_socket(settings)
        except InputError:
            await self._serve_on(open_socket(self._settings), self._settings, self._tls)
            raise

    def _protocol(self) -> asyncio.Protocol:
        """Clients must never use up the file descriptors that instruments and the history need."""
        server = self._runner.server
        return server() if server and len(server.connections) < MOST_CONNECTIONS else _RefusedConnection()

    async def _stop_listening(self, keep: socket.socket | None = None) -> None:
        if self._accepting:
            self._accepting.close()
        if self._socket and self._socket is not keep:
            self._socket.close()
        self._accepting = self._socket = None
        await asyncio.sleep(0)

    async def _serve_on(self, listener: socket.socket, settings: WebSettings, tls: Tls | None) -> None:
        if listener is not self._socket or tls or self._tls:
            await self._stop_listening(keep=listener)
            # It gets a copy of the socket, so that the port stays open while a new certificate is put in.
            self._accepting = await asyncio.get_running_loop().create_server(
                self._protocol,
                sock=listener.dup(),
                ssl=tls.context if tls else None,
                ssl_handshake_timeout=_HANDSHAKE_SECONDS if tls else None,
            )
        self._socket, self._settings, self._tls = listener, settings, tls
        if (url := url_of(listener, bool(tls))) != self.url:
            self.url = url
            log.info("listening", url=url, address=listener.getsockname()[0])
            if not tls and not is_loopback(settings.address[0]):
                log.warning("passwords and tokens cross the network in the clear; set web.certificate")
        if self._context.live.recorded:
            return
        note = address.Address(url, self._context.instance, tls.certificate if tls else None)
        self._stop_noting()
        try:
            address.leave_address(self._context.live.folder, note)
            left = True
        except OSError as error:
            log.warning("for now, commands need --url to find this daemon", cause=error.strerror)
            left = False
        self._noting = asyncio.create_task(self._keep_note(note, left))

    async def _keep_note(self, note: address.Address, left: bool) -> None:
        """A commit shows that the disk has room again, or that a deleted folder is back."""
        folder = self._context.live.folder
        while True:
            await self._context.live.committed()
            with suppress(OSError):
                if not left or ("history" in self._context.live.troubles and not (folder / address.FILE_NAME).exists()):
                    address.leave_address(folder, note)
                    left = True

    def _stop_noting(self) -> None:
        if self._noting:
            self._noting.cancel()
