"""Takes each request through the guards, the role check and validation to its route, and turns errors into JSON."""

import asyncio
import re
from collections.abc import Callable
from datetime import tzinfo
from types import SimpleNamespace
from typing import Any, cast
from urllib.parse import unquote

import orjson
import structlog
from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from daq.config.web import is_loopback
from daq.core.errors import InputError, NotFound, Refused, suggest
from daq.live import READ_ONLY, NotStored
from daq.web.access import LOCAL_USER
from daq.web.address import INSTANCE_HEADER
from daq.web.answers import encode, json_answer
from daq.web.context import Call, Context
from daq.web.errors import Denied
from daq.web.guards import SAFE_HEADERS
from daq.web.routing import Route, all_routes
from daq.web.shapes import RequestModel

MAX_BODY_BYTES = 64 * 1024
_BODY_SECONDS = 10
_WORTH_COMPRESSING = 4096
_WORDING = {
    404: "there is no such route; /api/v1/openapi.json lists them",
    405: "this route does not take this method",
    413: f"the request is larger than the limit of {MAX_BODY_BYTES // 1024} KiB",
}

log = structlog.get_logger()


def build_application(context: Context) -> web.Application:
    failed: set[tuple[object, type]] = set()

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            context.guard.check(request)
            if request.headers.get(INSTANCE_HEADER, context.instance) != context.instance:
                raise Denied(421, "the daemon of that folder has stopped, and another has its address now")
            return await handler(request)
        except Exception as error:
            denial = _as_denial(error)
            if denial.status == 500 and (fault := (request.match_info.route, type(error))) not in failed:
                failed.add(fault)
                log.exception("a request failed", path=request.path)
            # A message may quote bytes of the request that were not UTF-8.
            return json_answer({"error": str(denial).encode(errors="replace").decode()}, denial.status, denial.headers)

    application = web.Application(middlewares=[guarded], client_max_size=MAX_BODY_BYTES)
    application.on_response_prepare.append(_add_safe_headers)
    for route in all_routes(context.live.engine.plant.catalogue):
        application.router.add_route(route.method, route.path, _serving(route, context))
        if route.method == "GET" and not route.path.startswith("/api/"):
            application.router.add_route("HEAD", route.path, _serving(route, context))
    return application


async def _add_safe_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in SAFE_HEADERS.items():
        response.headers.setdefault(name, value)
    response.headers["Server"] = "heliodaq"


def _as_denial(error: Exception) -> Denied:
    match error:
        case Denied():
            return error
        case web.HTTPException():
            allowed = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else {}
            return Denied(error.status, _WORDING.get(error.status) or error.text or error.reason, allowed)
        case NotFound():
            return Denied(404, str(error))
        case Refused():
            return Denied(409, str(error))
        case InputError():
            return Denied(400, str(error))
        case NotStored():
            return Denied(503, str(error))
        case ConnectionError() | web.RequestPayloadError():
            return Denied(400, "the request was cut short")
    return Denied(500, "internal error; the daemon's log has the details")


def _serving(route: Route, context: Context) -> Callable[[web.Request], Any]:
    async def serve(request: web.Request) -> web.StreamResponse:
        content = await _content(request) if route.method == "POST" and not route.takes else b""
        user = context.access.identify(request)
        if route.role and not user:
            sent = request.headers.get("Authorization", "").lower().startswith("bearer")
            message = "this token is not known" if sent else "log in, or send a token"
            raise Denied(401, message, {"WWW-Authenticate": "Bearer"})
        if route.role and user and not user.may(route.role):
            if context.live.recorded:
                raise Denied(403, READ_ONLY)
            raise Denied(403, f"this needs the role {route.role}, and {user.name} has the role {user.role}")
        zone, given = context.live.engine.plant.site.timezone, {}
        if "query" in route.types:
            given["query"] = _checked(route.types["query"], _query(request), zone)
        if "body" in route.types:
            given["body"] = _checked(route.types["body"], _json_object(content), zone)
        result = await route.handler(Call(request, context, user), **given)
        return _compressed(request, result if isinstance(result, web.StreamResponse) else json_answer(result))

    return serve


async def answer_directly(context: Context, method: str, path: str, given: dict[str, Any]) -> Any:
    """The JSON that a route gives for a query or a body, for a command in this process. A refusal is raised."""
    plant = context.live.engine.plant
    for route in all_routes(plant.catalogue):
        found = re.fullmatch(re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", route.path), path)
        if found and route.method == method:
            request = cast(
                web.Request, SimpleNamespace(match_info={k: unquote(v) for k, v in found.groupdict().items()})
            )
            taken = route.types.keys() & {"query", "body"}
            checked = {name: _checked(route.types[name], given, plant.site.timezone) for name in taken}
            return orjson.loads(encode(await route.handler(Call(request, context, LOCAL_USER), **checked)))
    raise NotFound(_WORDING[404])


def _compressed(request: web.Request, response: web.StreamResponse) -> web.StreamResponse:
    """Only over a network is it worth the time."""
    large = isinstance(response, web.Response) and (response.content_length or 0) > _WORTH_COMPRESSING
    if large and "Vary" not in response.headers and not is_loopback(request.remote or ""):
        response.enable_compression()
    return response


async def _content(request: web.Request) -> bytes:
    if (request.content_length or 0) > MAX_BODY_BYTES:
        raise Denied(413, _WORDING[413])
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            return await request.read()
    except TimeoutError:
        raise Denied(408, f"the request did not arrive within {_BODY_SECONDS} s") from None


def _query(request: web.Request) -> dict[str, str]:
    """A parameter that is given twice is a list; one that is empty is left out."""
    joined = {key: ",".join(filter(None, request.query.getall(key))) for key in set(request.query)}
    return {key: value for key, value in joined.items() if value}


def _json_object(content: bytes) -> dict[str, Any]:
    try:
        data = orjson.loads(content.removeprefix(b"\xef\xbb\xbf").strip() or b"{}")
    except orjson.JSONDecodeError as error:
        raise InputError(f"the body is not JSON in UTF-8: {error}") from None
    if not isinstance(data, dict):
        raise InputError('the body must be a JSON object, such as {"by": "Ana"}')
    return data


def _checked(model: type[RequestModel], data: dict[str, Any], zone: tzinfo) -> RequestModel:
    try:
        return model.model_validate(data, context={"zone": zone})
    except ValidationError as failure:
        known = [field.alias or name for name, field in model.model_fields.items()]
        mistakes = []
        for error in failure.errors()[:5]:
            key = ".".join(map(str, error["loc"]))[:60]
            if error["type"] == "extra_forbidden":
                mistakes.append(f"unknown key '{key}'" + (suggest(key, known) or f" (known: {', '.join(known)})"))
            elif error["type"] == "missing":
                mistakes.append(f"'{key}' is missing")
            else:
                message = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
                mistakes.append(f"{key}: {message.replace('String should', 'must')}" if key else message)
        raise InputError("; ".join(mistakes)) from None
