"""The daemon's life: start, reload, stop."""

import asyncio
import gc
import signal
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import Any

import structlog

from daq.core.errors import InputError
from daq.engine.engine import Engine
from daq.history.writer import HistoryWriter
from daq.outputs.checks import output_mistakes
from daq.runtime import systemd
from daq.runtime.corrections import serve_recalculations
from daq.runtime.interpreter import GarbageCollection, building_a_plant, tune
from daq.runtime.plants import read_plant
from daq.runtime.polling import unchanged_sources
from daq.runtime.reporting import write_reports
from daq.runtime.resume import resume
from daq.runtime.scanning import Scanner
from daq.runtime.scrubbing import scrub
from daq.runtime.tasks import stop
from daq.runtime.turning_back import turn_back_when_ahead
from daq.web.server import WebServer

_DRAIN_SECONDS = 5

log = structlog.get_logger()


class Daemon:
    def __init__(self, scanner: Scanner, web: WebServer) -> None:
        self.scanner, self.web, self.memory = scanner, web, GarbageCollection()
        self.essential: list[asyncio.Task[None]] = []
        """If one of these ends, the daemon must end too, so that its supervisor starts it again."""

    async def reload(self) -> None:
        """The new plant is built and checked in full while the old one runs. A bad file changes nothing."""
        with building_a_plant():
            await self._replace_plant()
            await self._after_a_scan()
            self.memory.settle()

    async def _after_a_scan(self) -> None:
        """Just after a scan, work has a whole period to itself. A slow scan has time enough at any moment."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.scanner.next_scan(), 1.5)

    async def _replace_plant(self) -> None:
        scanner = self.scanner
        try:
            engine = await asyncio.to_thread(lambda: Engine(read_plant(scanner.engine.plant.path)))
            engine.plant.refuse_mistakes(await asyncio.to_thread(output_mistakes, engine))
            outputs = await asyncio.to_thread(scanner.delivery.prepare, engine.plant)
            unchanged = await asyncio.to_thread(unchanged_sources, scanner.engine.plant, engine.plant)
            await self.web.configure(engine.plant)
        except Exception as error:
            scanner.reload_refusal = str(error) if isinstance(error, InputError) else f"internal error: {error!r}"
            log.error("reload refused; the plant runs on as before", cause=scanner.reload_refusal)
            scanner.note("reload-refused", cause=scanner.reload_refusal)
            return
        await self._after_a_scan()
        scanner.reload_refusal = ""
        async with scanner.stamping:
            scanner.switch_to(engine, "reloaded", unchanged)
        await scanner.delivery.switch_to(outputs, scanner)


@asynccontextmanager
async def running(engine: Engine, folder: Path) -> AsyncIterator[Daemon]:
    """A started daemon. Leaving the block stores the last state and stops everything in order."""
    engine.plant.refuse_mistakes(output_mistakes(engine))
    async with AsyncExitStack() as stack:
        stack.callback(gc.unfreeze)
        writer = stack.enter_context(HistoryWriter(folder, engine.plant.settings.history, set_aside=True))
        await asyncio.to_thread(resume, engine, writer.history)
        scanner = Scanner(engine, writer)
        stack.callback(scanner.recorder.close)
        stack.callback(scanner.worker.close)
        outputs = scanner.delivery.prepare(engine.plant)
        daemon = Daemon(scanner, WebServer(scanner))
        stack.push_async_callback(daemon.web.close)
        await daemon.web.configure(engine.plant)

        daemon.essential.append(asyncio.create_task(scanner.recorder.run(), name="recorder"))
        stack.push_async_callback(stop, daemon.essential[-1])
        stack.push_async_callback(scanner.delivery.close)
        stack.push_async_callback(_store_last_state, daemon)
        stack.push_async_callback(scanner.acquisition.close)
        scanner.switch_to(engine, "started")
        await scanner.delivery.switch_to(outputs, scanner)
        del engine  # After a reload, nothing may keep the first plant in memory.
        daemon.memory.settle()
        scanner.clock.start(time.monotonic_ns())
        daemon.essential.append(asyncio.create_task(scanner.run(), name="scan"))
        stack.push_async_callback(stop, daemon.essential[-1])
        for chore in (serve_recalculations, write_reports, scrub, turn_back_when_ahead):
            daemon.essential.append(asyncio.create_task(chore(scanner), name=chore.__name__))
            stack.push_async_callback(stop, daemon.essential[-1])
        yield daemon


async def _store_last_state(daemon: Daemon) -> None:
    scanner = daemon.scanner
    # After a failure in mid-scan the state is half updated; the history alone gives the right one.
    failed = any(task.done() and not task.cancelled() for task in daemon.essential)
    scanner.note("stopped", state=None if failed else scanner.engine.save())
    with suppress(TimeoutError):
        async with asyncio.timeout(_DRAIN_SECONDS):
            await scanner.recorder.end_upkeep()
            await scanner.recorder.drained()


async def serve(
    engine: Engine,
    folder: Path,
    started: Callable[[Daemon], object] = lambda _: None,
    asked_to_stop: Callable[[], object] = lambda: None,
) -> None:
    """Runs until SIGTERM or SIGINT. SIGHUP reloads the plant file."""
    loop, stopping, reload_wanted = asyncio.get_running_loop(), asyncio.Event(), asyncio.Event()
    starting = asyncio.current_task()

    def begin_to_stop() -> None:
        if not stopping.is_set():
            stopping.set()
            asked_to_stop()
            if starting:  # Resuming can take minutes, and leaves nothing to store.
                starting.cancel()

    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, begin_to_stop)
    loop.add_signal_handler(signal.SIGHUP, reload_wanted.set)

    async def reload_on_request(daemon: Daemon) -> None:
        while await reload_wanted.wait():
            reload_wanted.clear()
            await daemon.reload()

    async with AsyncExitStack() as stack:
        try:
            daemon = await stack.enter_async_context(running(engine, folder))
        except asyncio.CancelledError:
            if stopping.is_set():
                return
            raise
        starting = None
        del engine
        systemd.notify("READY=1")
        started(daemon)
        own = [asyncio.create_task(stopping.wait()), asyncio.create_task(reload_on_request(daemon))]
        try:
            done, _ = await asyncio.wait([*own, *daemon.essential], return_when=asyncio.FIRST_COMPLETED)
        finally:
            systemd.notify("STOPPING=1")
            await stop(*own)
        for task in done:
            task.result()


def run_loop(main: Coroutine[Any, Any, None]) -> None:
    import uvloop

    tune()
    uvloop.run(main)
