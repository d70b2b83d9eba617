"""What all requests share, and what a route gets for one request."""

import asyncio
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

from aiohttp import web

from daq.config.web import WebSettings, person_name
from daq.core.errors import InputError
from daq.core.events import Action
from daq.live import LivePlant
from daq.web.access import Access, User
from daq.web.guards import Guard
from daq.web.limits import ConcurrencyLimit
from daq.web.push import Hub
from daq.web.shapes import ActionBody, Outcome, journal_entry
from daq.web.tag_index import TagIndex, check_patterns

P = ParamSpec("P")
T = TypeVar("T")


class Context:
    def __init__(self, live: LivePlant) -> None:
        self.live = live
        self.instance = secrets.token_hex(8)
        self.started = live.now()
        self.access = Access(live)
        self.guard = Guard(WebSettings())
        self.hub = Hub(live, lambda: self.index)
        self.reads = ConcurrencyLimit("readings of the history", at_once=2, waiting=100)
        self.exports = ConcurrencyLimit("exports", at_once=2, waiting=0)
        self.reports = ConcurrencyLimit("reports", at_once=1, waiting=8)
        self._index = TagIndex(live.engine)
        live.listen(self._follow_reload)  # Or a replaced plant would stay in memory until the next request.

    def _follow_reload(self, _events: object = None) -> None:
        if self._index.engine is not self.live.engine:
            self._index = TagIndex(self.live.engine)

    @property
    def index(self) -> TagIndex:
        self._follow_reload()
        return self._index


@dataclass(frozen=True)
class Call:
    request: web.Request
    context: Context
    user: User | None
    """None only on a route that is open to anyone."""

    @property
    def live(self) -> LivePlant:
        return self.context.live

    @property
    def path(self) -> Mapping[str, str]:
        """The parts of the route's path that stand in braces."""
        return self.request.match_info

    def now(self) -> int:
        """The time on the history's clock, which runs ahead of the system's after that has stepped back."""
        return max(self.live.now(), self.live.engine.last_time or 0)

    def author(self, body: ActionBody) -> str:
        try:
            return (self.user and self.user.name) or person_name(body.by)
        except ValueError as error:
            raise InputError(f"by: say who does this; {error}") from None

    async def act(self, kind: str, target: str, body: ActionBody, details: Mapping[str, Any] | None = None) -> Outcome:
        """Takes an action in the user's name, and returns once it is on disk."""
        check_patterns([target])
        by = self.author(body)
        events = await self.live.submit(kind, target, by, body.comment, details)
        self.context.hub.announce([Action(self.now(), kind, target, by, body.comment, details or {})])
        return Outcome(by=by, events=[journal_entry(event) for event in events])

    async def read(self, function: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
        """Runs a function that reads the history, in a thread."""
        async with self.context.reads.passage():
            return await asyncio.to_thread(function, *arguments, **keywords)

    async def compute(self, function: Callable[..., T], *arguments: Any) -> T:
        """Runs a report or an analysis in the worker process. Everything passed must pickle."""
        async with self.context.reports.passage():
            if self.request.transport is None:
                raise ConnectionResetError("the client left while it waited")
            return await self.live.in_worker(function, *arguments)
