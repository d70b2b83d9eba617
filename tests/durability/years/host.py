"""A computer whose time passes only when the daemon waits, and whose system clock can be set."""

import asyncio
import selectors
import time

from daq.core.times import SECOND


class Clocks:
    def __init__(self, true):
        self.true, self._booted = true, true
        self.error = 0
        """How far the system clock is ahead of the true time."""

    def boot(self):
        self._booted = self.true

    def monotonic(self):
        return self.true - self._booted + 100 * SECOND

    def wall(self):
        return self.true + self.error

    def install(self, patch):
        patch.setattr(time, "time_ns", self.wall)
        patch.setattr(time, "monotonic_ns", self.monotonic)
        for name in ("monotonic", "thread_time"):
            patch.setattr(time, name, lambda: self.monotonic() / SECOND)


class _Skipping(selectors.SelectSelector):
    def __init__(self, clocks):
        super().__init__()
        self._clocks = clocks

    def select(self, timeout=None):
        assert timeout is not None, "every task waits for another"
        self._clocks.true += int(timeout * SECOND) + 1000
        return []


class Loop(asyncio.SelectorEventLoop):
    """Work for threads is done in the loop, a turn later, so that a seed always gives the same run."""

    def __init__(self, clocks):
        super().__init__(_Skipping(clocks))

    def run_in_executor(self, _, function, *arguments):
        future = self.create_future()

        def work():
            if not future.cancelled():
                try:
                    future.set_result(function(*arguments))
                except Exception as error:
                    future.set_exception(error)

        self.call_soon(work)
        return future
