"""A read-only OPC UA server. It has a thread and an event loop of its own, so no client can hold up a scan."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from daq.live import LivePlant
from daq.outputs.base import BaseOutput, Undelivered, explain, wait_for
from daq.outputs.opcua.access import ReadOnlyCore, read_only_server
from daq.outputs.opcua.nodes import NAMESPACE, Nodes
from daq.outputs.opcua.settings import OpcuaSettings
from daq.outputs.publishing.watcher import SECONDS_BETWEEN_CHECKS, Watcher

_WRITES_BETWEEN_PAUSES = 100


class OpcuaOutput(BaseOutput):
    def __init__(self, name: str, settings: OpcuaSettings) -> None:
        super().__init__(name, settings)
        self._settings = settings
        self._loop: asyncio.AbstractEventLoop | None = None
        self._updated = asyncio.Event()
        self._closing = False
        # Made now, so that it does not compete with the first scans. It can be used once.
        self._unused: ReadOnlyCore | None = ReadOnlyCore()

    async def finish(self) -> None:
        """Clients learn of the end from their connection."""

    async def serve(self, live: LivePlant) -> None:
        self._closing, self._updated = False, asyncio.Event()
        watcher, home, outcome = (
            Watcher(live, self._settings, self._wake_server),
            asyncio.get_running_loop(),
            Future[None](),
        )
        places = live.engine.plant.path.parent, live.folder / f"opcua-{self.name}"

        def work() -> None:
            try:
                outcome.set_result(asyncio.run(self._serve_clients(watcher, home, *places)))
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=work, name=f"opcua-{self.name}", daemon=True).start()
        ended = asyncio.wrap_future(outcome)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(watcher.run())
                await asyncio.wait([ended])
                raise Undelivered(explain(ended.exception() or Exception("the server has ended")))
        finally:
            self._closing = True
            self._wake_server()
            # A successor may need the port.
            with suppress(Exception):
                await asyncio.shield(ended)

    def _wake_server(self) -> None:
        if loop := self._loop:
            with suppress(RuntimeError):  # It has just closed.
                loop.call_soon_threadsafe(self._updated.set)

    async def _serve_clients(
        self, watcher: Watcher, home: asyncio.AbstractEventLoop, plant_folder: Path, own_files: Path
    ) -> None:
        self._loop = asyncio.get_running_loop()
        await self._check_address()
        self._unused = self._unused or ReadOnlyCore()
        server = await read_only_server(self._unused, self._settings, plant_folder, own_files)
        self._unused = None
        nodes = Nodes(server, await server.register_namespace(NAMESPACE))
        await self._show_updates(watcher, nodes)
        await server.start()
        try:
            home.call_soon_threadsafe(self.succeeded)
            while not self._closing:
                await wait_for(self._updated, SECONDS_BETWEEN_CHECKS)
                self._updated.clear()
                watcher.notice_stall()
                await self._show_updates(watcher, nodes)
        finally:
            await server.stop()

    async def _check_address(self) -> None:
        """Tries the port first, or the costly set-up would be repeated for as long as the port is taken."""
        host, _, port = self._settings.listen.rpartition(":")
        loop = asyncio.get_running_loop()
        try:
            (await loop.create_server(asyncio.Protocol, host.strip("[]"), int(port), start_serving=False)).close()
        except OSError as error:
            raise Undelivered(f"cannot listen on {self._settings.listen}: {explain(error)}") from None

    async def _show_updates(self, watcher: Watcher, nodes: Nodes) -> None:
        written = 0
        while not self._closing and (found := watcher.mailbox.pop()):
            await nodes.show(*found)
            if (written := written + 1) % _WRITES_BETWEEN_PAUSES == 0:
                await asyncio.sleep(0)
