"""Small helpers for tasks that have an owner."""

import asyncio
import time
from typing import Any

from daq.core.times import SECOND


async def sleep_until(deadline: int) -> None:
    """Monotonic nanoseconds. It always lets other tasks run, and never returns early."""
    await asyncio.sleep(max(deadline - time.monotonic_ns(), 0) / SECOND)
    while time.monotonic_ns() < deadline:  # uvloop's timers are rounded to a millisecond.
        await asyncio.sleep(0.001)


async def stop(*tasks: asyncio.Task[Any]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
