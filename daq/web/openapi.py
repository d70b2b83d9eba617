"""The OpenAPI description, made from the types that the routes themselves use."""

import inspect
import re
from functools import cache
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from daq.core.catalogue import Catalogue
from daq.web.answers import JSON
from daq.web.process import release
from daq.web.routing import WEBSOCKET, Route, all_routes
from daq.web.shapes import Problem

_PATH_PARAMETER = re.compile(r"\{(\w+)(?::[^}]*)?\}")
_FILE = {"type": "string", "format": "binary"}
_INTRODUCTION = """\
Values are in the standard unit of their kind, and times carry their offset. Later releases may add routes, keys and
message types: ignore those that you do not know. `x-role` is the lowest role that may use a route. Where no users are
configured, the daemon listens on loopback only and needs no credentials."""


class _Schemas(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def answers_of(route: Route) -> dict[str, Any]:
    """The type of a route's answer, by media type."""
    return dict(route.gives) or {JSON: route.types["return"]}


@cache
def openapi(catalogue: Catalogue) -> dict[str, Any]:
    types = [Problem]
    for route in all_routes(catalogue):
        types += [*answers_of(route).values(), *filter(None, [route.types.get("body")])]
    found, definitions = TypeAdapter.json_schemas(
        [(kind, "validation", TypeAdapter(kind)) for kind in dict.fromkeys(types)],
        ref_template="#/components/schemas/{model}",
        schema_generator=_Schemas,
    )
    schemas = {kind: schema for (kind, _), schema in found.items()}
    paths: dict[str, dict[str, Any]] = {}
    for route in all_routes(catalogue):
        paths.setdefault(_PATH_PARAMETER.sub(r"{\1}", route.path), {})[route.method.lower()] = _operation(
            route, schemas
        )
    return {
        "openapi": "3.1.0",
        "info": {"title": "heliodaq", "version": release(), "description": _INTRODUCTION},
        "paths": paths,
        "components": {
            "schemas": definitions["$defs"],
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer", "description": "From `daq token`."},
                "session": {
                    "type": "apiKey",
                    "in": "cookie",
                    "name": "daq_session",
                    "description": "From a login. Its name ends in the port, as in `daq_session_8080`.",
                },
            },
        },
    }


def _operation(route: Route, schemas: dict[Any, Any]) -> dict[str, Any]:
    summary, _, description = (inspect.getdoc(route.handler) or "").partition("\n\n")
    content = {media: {"schema": schemas[kind]} for media, kind in answers_of(route).items()}
    if WEBSOCKET in content:
        success = {"101": {"description": "Each message of the WebSocket.", "content": {JSON: content[WEBSOCKET]}}}
    else:
        success = {"200": {"description": "Done.", "content": content}}
    operation: dict[str, Any] = {
        "operationId": route.operation,
        "tags": [route.topic],
        "summary": summary,
        "description": description,
        "x-role": route.role,
        "security": [{"token": []}, {"session": []}] if route.role else [],
        "parameters": _parameters(route),
        "responses": success
        | {"default": {"description": "Refused.", "content": {JSON: {"schema": schemas[Problem]}}}},
    }
    if body := route.types.get("body"):
        operation["requestBody"] = {"required": True, "content": {JSON: {"schema": schemas[body]}}}
    elif route.takes:
        operation["requestBody"] = {"required": True, "content": {route.takes: {"schema": _FILE}}}
    return operation


def _parameters(route: Route) -> list[dict[str, Any]]:
    parameters: list[dict[str, Any]] = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "string"}}
        for name in _PATH_PARAMETER.findall(route.path)
    ]
    if query := route.types.get("query"):
        model = query.model_json_schema(schema_generator=_Schemas)
        for name, schema in model["properties"].items():
            about = {"description": schema.pop("description", ""), "required": name in model.get("required", ())}
            parameters.append({"name": name, "in": "query", **about, "explode": False, "schema": schema})
    return parameters
