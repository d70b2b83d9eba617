"""Looks for damage in values that nobody is reading, so that it is found while a backup still has them."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import suppress

from daq.history import HistoryError
from daq.history.integrity import check_values
from daq.live import LivePlant

_SECONDS_BETWEEN_ROUNDS = 7 * 86400
_SHARE_OF_A_CORE = 0.02


async def scrub(live: LivePlant) -> None:
    """Checks the history at each start, and then weekly. The recorder reports what is found."""
    while True:
        steps = check_values(live.history)
        with suppress(HistoryError):  # A history that cannot be read has its alarm already.
            while (seconds := await asyncio.to_thread(_cost_of_next, steps)) is not None:
                await asyncio.sleep(seconds / _SHARE_OF_A_CORE)
        await asyncio.sleep(_SECONDS_BETWEEN_ROUNDS)


def _cost_of_next(steps: Iterator[object]) -> float | None:
    began = time.thread_time()
    return None if next(steps, None) is None else time.thread_time() - began
