"""How a module in `routes` declares its part of the API.

    routes = Routes("alarms", "Alarms")

    @routes.post("/api/v1/alarms/{name}/ack", "operator")
    async def acknowledge(call: Call, body: ActionBody) -> Outcome:
        '''The summary. Further paragraphs are the description.'''
        return await call.act("alarm.ack", call.path["name"], body)

A parameter called `body` or `query` is checked against its type, a subclass of `Given`. What is returned goes out as
JSON, and its type describes the answer. A route that returns an aiohttp response lists its media types in `gives`.
"""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from daq.config.web import Role
from daq.core.catalogue import Catalogue, RouteModule

Handler = Callable[..., Awaitable[Any]]
H = TypeVar("H", bound=Handler)

WEBSOCKET = "websocket"
"""The key in `gives`, for the type of a stream's messages."""


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    role: Role | None
    """The lowest that may use it; None for anyone, logged in or not."""
    operation: str
    """Its id in the OpenAPI description, which generated clients use as a name."""
    topic: str
    handler: Handler
    gives: Mapping[str, Any]
    """The type of the answer, by media type."""
    takes: str | None = None
    """The media type of a body that is a file. The handler reads it from the request, and limits its size."""

    @cached_property
    def types(self) -> dict[str, Any]:
        """The types of `body`, `query` and `return`."""
        return get_type_hints(self.handler, include_extras=True)


class Routes:
    def __init__(self, name: str, topic: str) -> None:
        """The ids of its operations start with `name`, which must therefore never change."""
        self.name, self._topic = name, topic
        self.declared: list[Route] = []

    def get(self, path: str, role: Role | None, gives: Mapping[str, Any] | None = None) -> Callable[[H], H]:
        return self._declare("GET", path, role, gives)

    def post(
        self, path: str, role: Role | None, gives: Mapping[str, Any] | None = None, takes: str | None = None
    ) -> Callable[[H], H]:
        return self._declare("POST", path, role, gives, takes)

    def _declare(
        self, method: str, path: str, role: Role | None, gives: Mapping[str, Any] | None, takes: str | None = None
    ) -> Callable[[H], H]:
        def declare(handler: H) -> H:
            self.declared.append(
                Route(method, path, role, f"{self.name}_{handler.__name__}", self._topic, handler, gives or {}, takes)
            )
            return handler

        return declare


@cache
def all_routes(catalogue: Catalogue) -> list[Route]:
    shared = (f"daq.web.routes.{path.stem}" for path in Path(__file__).with_name("routes").glob("[a-z]*.py"))
    found = (import_module(name).routes for name in (*shared, *(each.module for each in catalogue.of(RouteModule))))
    return [route for routes in sorted(found, key=lambda routes: routes.name) for route in routes.declared]
