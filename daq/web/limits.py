"""Keeps clients from taking more than their share."""

import asyncio
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from daq.web.errors import too_busy

_LOGIN_WINDOW_SECONDS = 300
_TRIES_PER_NAME, _TRIES_PER_ADDRESS = 5, 30
_MOST_ADDRESSES = 10_000


class ConcurrencyLimit:
    """Lets a few pieces of work run at once and a few more wait, and refuses the rest."""

    def __init__(self, what: str, at_once: int, waiting: int) -> None:
        self._what, self._room = what, at_once + waiting
        self._running = asyncio.Semaphore(at_once)

    @asynccontextmanager
    async def passage(self) -> AsyncIterator[None]:
        if not self._room:
            raise too_busy(f"too many {self._what} are under way; try again in a moment")
        self._room -= 1
        try:
            async with self._running:
                yield
        finally:
            self._room += 1


class LoginAttempts:
    """Counted by address, so that nobody can lock an operator out from another machine. Times are seconds."""

    def __init__(self) -> None:
        self._by_address: dict[str, list[tuple[float, str]]] = {}

    def begin(self, address: str, name: str, now: float) -> None:
        """An attempt counts as failed until it has succeeded, so many at once gain nothing."""
        recent = [each for each in self._by_address.pop(address, ()) if now - each[0] < _LOGIN_WINDOW_SECONDS]
        self._by_address[address] = recent
        if len(self._by_address) > _MOST_ADDRESSES:
            del self._by_address[next(iter(self._by_address))]
        for tries, most in (
            ([each for each in recent if each[1] == name], _TRIES_PER_NAME),
            (recent, _TRIES_PER_ADDRESS),
        ):
            if len(tries) >= most:
                wait = math.ceil(tries[0][0] + _LOGIN_WINDOW_SECONDS - now)
                raise too_busy(f"too many failed logins; try again in {wait} s", wait)
        recent.append((now, name))

    def succeeded(self, address: str, name: str) -> None:
        self._by_address[address] = [each for each in self._by_address.get(address, ()) if each[1] != name]
