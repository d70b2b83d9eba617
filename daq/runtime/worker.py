"""A second process for reports and analyses, so that they cannot delay a scan."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

import structlog

T = TypeVar("T")

_IDLE_SECONDS = 300
_NICENESS = 10


def _set_up() -> None:
    os.nice(_NICENESS)
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    threading.Thread(target=_end_with_the_daemon, daemon=True).start()


def _end_with_the_daemon() -> None:
    if daemon := multiprocessing.parent_process():
        daemon.join()
        os._exit(0)


class Worker:
    """It starts when first needed, and gives its memory back after some idle minutes."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._idle: asyncio.TimerHandle | None = None
        self._busy = 0

    async def call(self, function: Callable[..., T], *arguments: Any) -> T:
        loop = asyncio.get_running_loop()
        if self._idle:
            self._idle.cancel()
        self._pool = pool = self._pool or ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), _set_up)
        self._busy += 1
        try:
            return await loop.run_in_executor(pool, function, *arguments)
        except BrokenProcessPool:
            if pool is self._pool:
                self.close()
            raise
        finally:
            self._busy -= 1
            if not self._busy and self._pool:
                self._idle = loop.call_later(_IDLE_SECONDS, self.close)

    def close(self) -> None:
        if self._idle:
            self._idle.cancel()
        if pool := self._pool:
            self._pool, processes = None, list((pool._processes or {}).values())
            pool.shutdown(wait=False, cancel_futures=True)
            for process in processes:
                process.terminate()
