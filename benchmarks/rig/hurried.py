"""`daq run` on a clock that skips the time in which it would only wait.

    python -m benchmarks.rig.hurried run PLANT --data DIR

A line "SECONDS ROWS" on standard input lets that many seconds pass, with a sealing every ROWS rows, and is answered
with the number of sealings so far. In between, the clock runs at its true pace. Threads and sockets are real.
Nothing is imported here that the daemon does not import, since its memory is what is measured.
"""

import asyncio
import runpy
import selectors
import sys
import time
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any

_SECONDS_BETWEEN_LOOKS = 900
"""For due reports and back-fills. At their true pace, a month would be millions of them."""


class SkippingClock(selectors.DefaultSelector):
    def __init__(self) -> None:
        super().__init__()
        self.hurrying, self.jobs, self._skipped = False, 0, 0
        for name in ("time", "monotonic"):
            true = getattr(time, f"{name}_ns")
            setattr(time, f"{name}_ns", lambda true=true: true() + self._skipped)
            setattr(time, name, lambda true=true: (true() + self._skipped) / 1e9)

    def select(self, timeout: float | None = None) -> list[Any]:
        if self.jobs or not self.hurrying or not timeout:
            return super().select(timeout)
        if not (ready := super().select(0)):
            self._skipped += int(timeout * 1e9)
        return ready

    def waits_for(self, work: Callable[..., Awaitable[Any]]) -> Callable[..., Awaitable[Any]]:
        """No time is skipped during this work, since a time-out would pass before another process could answer."""

        async def awaited(*arguments: Any, **keywords: Any) -> Any:
            self.jobs += 1
            try:
                return await work(*arguments, **keywords)
            finally:
                self.jobs -= 1

        return awaited


class Loop(asyncio.SelectorEventLoop):
    """uvloop has a clock of its own, so the standard loop takes its place."""

    def __init__(self, clock: SkippingClock) -> None:
        super().__init__(clock)
        self._in_thread = clock.waits_for(super().run_in_executor)

    def run_in_executor(self, executor: Executor | None, function: Callable[..., Any], *arguments: Any) -> Any:
        if isinstance(executor, ProcessPoolExecutor):
            return super().run_in_executor(executor, function, *arguments)
        return self.create_task(self._in_thread(executor, function, *arguments))


def main() -> None:
    # The clock comes first, since some modules keep the functions that they find in `time`.
    clock = SkippingClock()
    from daq.history import sealing
    from daq.outputs.influx.delivery import Delivery
    from daq.runtime import corrections, daemon
    from daq.runtime.interpreter import tune
    from daq_modbus.source import ModbusSource

    seal, sealings = sealing.seal, 0

    def counted_seal(*arguments: Any) -> Any:
        nonlocal sealings
        sealings += 1
        return seal(*arguments)

    sealing.seal = counted_seal
    ModbusSource.poll, Delivery._drain = clock.waits_for(ModbusSource.poll), clock.waits_for(Delivery._drain)
    corrections._SECONDS_BETWEEN_LOOKS = _SECONDS_BETWEEN_LOOKS
    daemon.write_reports.__defaults__ = (_SECONDS_BETWEEN_LOOKS,)

    def pass_time() -> None:
        seconds, sealing.JOURNAL_ROWS = map(int, sys.stdin.readline().split())
        clock.hurrying = True
        asyncio.get_running_loop().call_later(seconds, answer)

    def answer() -> None:
        clock.hurrying = False
        print(sealings, flush=True)

    def run_loop(serving: Coroutine[Any, Any, None]) -> None:
        tune()
        with asyncio.Runner(loop_factory=partial(Loop, clock)) as runner:
            runner.get_loop().add_reader(sys.stdin, pass_time)
            runner.run(serving)

    daemon.run_loop = run_loop
    runpy.run_module("daq", run_name="__main__")


if __name__ == "__main__":
    main()
