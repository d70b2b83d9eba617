"""How many requests may be under way at once."""

import asyncio

MOST_REQUESTS = 32
"""InfluxDB 3 answers once a second, so this many megabytes are all that it can be sent in a second."""
_USUAL_REQUESTS = 3
_SLOW_SECONDS = 3.0


class Window:
    """It opens while answers are quick, and narrows on a slow link, where more requests would only time out together.

    It begins at one, so that each attempt costs a server that is down one request.
    """

    def __init__(self, timeout_seconds: float) -> None:
        self._slow = min(_SLOW_SECONDS, timeout_seconds / 3)
        self._size, self._under_way = 1, 0
        self._turn, self._changed = asyncio.Lock(), asyncio.Event()

    async def enter(self) -> None:
        async with self._turn:
            while self._under_way >= self._size:
                self._changed.clear()
                await self._changed.wait()
            self._under_way += 1

    def leave(self) -> None:
        self._under_way -= 1
        self._changed.set()

    def answered(self, seconds: float) -> None:
        if seconds > self._slow:
            self._size = max(self._size - 1, min(self._size + 1, _USUAL_REQUESTS))
        elif self._turn.locked():
            self._size = min(self._size + 2, MOST_REQUESTS)

    def failed(self) -> bool:
        """Says whether the request that failed is the only one under way."""
        self._size = max(1, min(self._size, self._under_way // 2))
        return self._under_way == 1
