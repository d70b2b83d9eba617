"""The plant file's JSON Schema, made from the settings of this release and of the installed drivers."""

import ast
import inspect
import sys
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from daq.config.sections import plant_model
from daq.config.sources import driver_names, load_driver
from daq.core.catalogue import Catalogue
from daq.core.times import HOUR, MINUTE, format_duration

_SPELLERS: dict[str, Callable[[int], str]] = {
    "duration": format_duration,
    "HH:MM": lambda time: f"{time // HOUR:02}:{time % HOUR // MINUTE:02}",
}
"""How users write what is held in nanoseconds, by the title of its type."""
_SCALARS = ["string", "number", "boolean"]
_FILLED_IN = {"type": "string", "pattern": r"\$[({]"}
_REPEAT = {"description": "Writes this entry out once for each value, with $(n) filled in: 300, 001..300 or [a, b]."}


@cache
def _classes_in(module: str) -> dict[str, ast.ClassDef]:
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (OSError, TypeError):
        return {}
    return {node.name: node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)}


def _docstring(model: type, key: str) -> str | None:
    """The text under a key's declaration. Pydantic can find it too, but only as each class loads, in every command."""
    owner = next(each for each in model.__mro__ if key in inspect.get_annotations(each))
    written = _classes_in(owner.__module__).get(owner.__name__)
    for pair in pairwise(written.body if written else ()):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))) if name == key:
                return inspect.cleandoc(text)
    return None


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def emit_warning(self, kind: Any, detail: str) -> None:
        """A default that JSON cannot hold is left out, and the key's text states it."""

    def encode_default(self, dft: Any) -> Any:
        return super().encode_default(str(dft) if hasattr(dft, "relative") else dft)

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        result = super().default_schema(schema)
        kinds = [result, *result.get("anyOf", []), result.get("items", {}), *result.get("prefixItems", [])]
        spell = next((_SPELLERS[kind["title"]] for kind in kinds if kind.get("title") in _SPELLERS), None)
        if spell and (default := result.get("default")) is not None:
            result["default"] = list(map(spell, default)) if isinstance(default, list) else spell(default)
        return result

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        result = super().model_schema(schema)
        for key, field in schema["cls"].model_fields.items():
            if not field.description and (text := _docstring(schema["cls"], key)):
                result["properties"][field.alias or key]["description"] = text
        validators = schema["cls"].__pydantic_decorators__.model_validators.values()
        return result | ({"x-short-form": True} if any(each.info.mode != "after" for each in validators) else {})

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value


def exact_schema(catalogue: Catalogue) -> dict[str, Any]:
    """The types as they are meant, for the reference."""
    drivers: dict[str, type[BaseModel]] = {name: load_driver(name).settings for name in driver_names()}
    models: list[type[BaseModel]] = [plant_model(catalogue), *drivers.values()]
    refs, shared = models_json_schema([(model, "validation") for model in models], schema_generator=_Generator)
    definitions = shared["$defs"]
    for name, model in drivers.items():
        source = definitions[refs[model, "validation"]["$ref"].rpartition("/")[2]]
        source["properties"]["driver"] = {"const": name, "description": "The driver."}
    plant = definitions.pop(models[0].__name__)
    sources = [refs[model, "validation"] for model in drivers.values()]
    plant["properties"]["sources"]["additionalProperties"] = {"anyOf": sources}
    return {**plant, "title": "heliodaq plant file", "$defs": definitions}


def editor_schema(catalogue: Catalogue) -> dict[str, Any]:
    """It completes keys and catches misspelt ones, and accepts every way of writing a value that the loader does."""
    schema: dict[str, Any] = _lenient(exact_schema(catalogue))
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _lenient(node: Any) -> Any:
    if isinstance(node, list):
        return [_lenient(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {
        "anyOf" if key == "oneOf" else key: _lenient_child(key, value)
        for key, value in node.items()
        if key not in ("discriminator", "propertyNames")
    }
    kind, about = node.get("type"), {key: node[key] for key in ("description", "default") if key in node}
    if "properties" in node:
        node["properties"] |= {"repeat": _REPEAT, "<<": {}}
        # A point list can give the points, and an anchor any key.
        node["required"] = [key for key in node.get("required", []) if key in ("version", "kind", "driver")]
        node["type"] = ["object", "null", *([*_SCALARS, "array"] if node.pop("x-short-form", False) else [])]
    elif kind == "object":
        node["type"] = ["object", "null"]
    elif kind == "array" and "items" in node:
        return {**about, "anyOf": [node, node["items"]]}
    elif "enum" in node:
        return {**about, "anyOf": [node, _FILLED_IN]}
    elif kind not in (None, "null", "array") and "const" not in node:
        node["type"] = _SCALARS
    return node


def _lenient_child(key: str, value: Any) -> Any:
    if key in ("properties", "$defs"):
        return {name: _lenient(child) for name, child in value.items()}
    return value if key == "default" else _lenient(value)
