"""Holds an answer to the OpenAPI description."""

import re
from functools import cache
from urllib.parse import urlsplit

import jsonschema

from daq.catalogue import CATALOGUE
from daq.web.openapi import openapi


def _closed(node):
    """The published schemas allow new keys; here an answer may have none that is not described."""
    if isinstance(node, list):
        return [_closed(item) for item in node]
    if not isinstance(node, dict):
        return node
    closing = {"additionalProperties": False} if node.get("type") == "object" and "properties" in node else {}
    return closing | {key: _closed(value) for key, value in node.items()}


@cache
def _described():
    return _closed(openapi(CATALOGUE))


def assert_described(method, path, status, data):
    paths = _described()["paths"]
    fitting = [each for each in paths if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", each), urlsplit(path).path)]
    operation = next((paths[each][method.lower()] for each in fitting if method.lower() in paths[each]), None)
    if operation is None or (status >= 400 and path != "/healthz"):
        schema = {"$ref": "#/components/schemas/Problem"}
    else:
        schema = operation["responses"]["101" if status == 101 else "200"]["content"]["application/json"]["schema"]
    jsonschema.Draft202012Validator(schema | {"components": _described()["components"]}).validate(data)
