"""Checks data against a model and words every mistake.

What is wrong is mended or left out and the check runs again, so that one mistake hides no other and causes no others.
"""

import re
from collections.abc import Callable, Iterator
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from daq.config.base import SECRET_KEY, Where
from daq.config.document import Items, Map, has
from daq.core.errors import closest, suggest

M = TypeVar("M", bound=BaseModel)

_MAX_ROUNDS = 40
_WORDING = {
    "bool_parsing": "expected true or false",
    "bool_type": "expected true or false",
    "dict_type": "expected keys under it",
    "model_type": "expected keys under it",
    "model_attributes_type": "expected keys under it",
    "list_type": "expected a list, such as [a, b]",
    "tuple_type": "expected a list, such as [0, 100]",
    "string_type": "expected one value, not a list or keys",
}


class Validation:
    def __init__(self, report: Callable[[Where, str], None], left_out: set[str]) -> None:
        """`left_out` gathers the names in whatever is dropped, so that their uses are not reported as well."""
        self._report = report
        self._left_out = left_out
        self._mended: set[Where] = set()

    def run(self, model: type[M], data: Any) -> M | None:
        """Changes `data` as it mends. None if nothing usable is left."""
        for _ in range(_MAX_ROUNDS):
            try:
                return model.model_validate(data)
            except ValidationError as failure:
                errors = failure.errors(include_url=False)
            # A misspelt key also shows as a missing one, so mend the spelling first.
            unknown = [error for error in errors if error["type"] == "extra_forbidden"]
            for error in unknown:
                self._mend_key(model, data, _path(data, error["loc"]))
            if unknown:
                continue
            doomed = {self._judge(model, data, error) for error in errors}
            if () in doomed:
                break
            for path in sorted(doomed, key=lambda path: (len(path), path[-1] if isinstance(path[-1], int) else 0))[
                ::-1
            ]:
                self._drop(data, path)
        self._left_out.update(names_in(data))
        return None

    def _mend_key(self, model: type[BaseModel], data: Any, path: Where) -> None:
        parent, key = _at(data, path[:-1]), str(path[-1])
        if not has(parent, key):
            return
        known = keys_at(model, data, path[:-1])
        meant = closest(key, known - parent.keys())
        # Without the space after its colon, a secret becomes part of its key.
        start = re.split(r"\W", key)[0]
        holds_secret = start != key and SECRET_KEY.search(start.lower())
        if holds_secret or (parent[key] is None and not meant):
            # The key itself is not shown after a secret, since it may be the secret's second half.
            shown = "" if holds_secret or any(SECRET_KEY.search(other) for other in parent) else f" '{key}'"
            hint = "inside { }, write a space after each colon, and quotes around a value that has a comma"
            self._report(path[:-1], f"unknown key{shown}; {hint}")
        else:
            hint = f"did you mean '{meant}'?" if meant else f"the keys here are {', '.join(sorted(known))}"
            self._report(path, f"unknown key '{key}'; {hint}")
        if meant:
            parent[meant] = parent[key]
            if isinstance(parent, Map):
                parent.places[meant] = parent.places[key]
            self._mended.add((*path[:-1], meant))
            del parent[key]
        else:
            self._drop(data, path)

    def _judge(self, model: type[BaseModel], data: Any, error: ErrorDetails) -> Where:
        """Reports the error unless it follows from an earlier one, and says what to leave out."""
        missing = error["type"] == "missing"
        path = _path(data, error["loc"][:-1] if missing else error["loc"])
        if missing:
            key = error["loc"][-1]
            if (*path, key) not in self._mended:
                self._report(path, "the list is too short" if isinstance(key, int) else f"'{key}' is missing")
        elif path and _at(data, path) is None and keys_at(model, data, path[:-1]):
            return path  # A key with nothing after it counts as absent.
        elif not any(mended[: len(path)] == path for mended in self._mended):
            self._report(path, _wording(error, path))
        self._mended.add(path)
        return path

    def _drop(self, data: Any, path: Where) -> None:
        parent = _at(data, path[:-1])
        if not has(parent, path[-1]):
            return
        self._left_out.update(names_in({path[-1]: parent.pop(path[-1])}))
        if isinstance(parent, Items):
            del parent.places[int(path[-1])]


def _wording(error: ErrorDetails, path: Where) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "union_tag_not_found":
        return f"{context['discriminator']} is missing"
    if kind == "union_tag_invalid" and isinstance(given, dict):
        given = given.get(context["discriminator"].strip("'"))
    # A badly indented line may have put a secret in there, so a list or keys are never quoted.
    if isinstance(given, dict | list) and (
        kind in ("literal_error", "union_tag_invalid") or f"'{given}"[:4] in str(context.get("error"))
    ):
        return _WORDING["string_type"]
    if kind in ("literal_error", "union_tag_invalid"):
        choices = str(context.get("expected") or context["expected_tags"])
        word = str(context.get("tag", given))[:60]
        return f"'{word}' is not one of {choices}" + suggest(word, re.findall("'([^']+)'", choices))
    if given is None:
        return "has nothing after it"
    if kind == "value_error":
        return str(context["error"])
    message = _WORDING.get(kind) or error["msg"].replace("Input should", "must").replace(" after validation", "")
    secret = any(SECRET_KEY.search(str(step)) for step in path)
    return f"{message}, found '{given[:60]}'" if isinstance(given, str) and not secret else message


def _path(data: Any, location: tuple[str | int, ...]) -> Where:
    """pydantic's location without the steps that are its own, such as the names of union members."""
    path = []
    for step in location:
        if has(data, step):
            path.append(step)
            data = data[step]
    return tuple(path)


def _at(data: Any, path: Where) -> Any:
    for step in path:
        data = data[step] if has(data, step) else None
    return data


def names_in(node: Any) -> Iterator[str]:
    if isinstance(node, list):
        for item in node:
            yield from names_in(item)
    elif isinstance(node, dict):
        for key, value in node.items():
            if isinstance(value, dict) or value is None:
                yield str(key)
            elif key == "name":
                yield str(value)
            yield from names_in(value)


def _members(annotation: Any, node: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _members(get_args(annotation)[0], node)
    elif origin in (Union, UnionType):
        members = [member for part in get_args(annotation) for member in _members(part, node)]
        yield from [member for member in members if _fits(member, node)] or members
    elif origin is list and not isinstance(node, list):
        yield from _members(get_args(annotation)[0], node)
    else:
        yield annotation


def _fields(annotation: Any) -> dict[str, Any]:
    if get_origin(annotation) or not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return {}
    return {field.alias or name: field.annotation for name, field in annotation.model_fields.items()}


def _fits(member: Any, node: Any) -> bool:
    kind = _fields(member).get("kind")
    return get_origin(kind) is Literal and isinstance(node, dict) and node.get("kind") in get_args(kind)


def keys_at(model: type[BaseModel], data: Any, path: Where) -> set[str]:
    """The keys that the schema allows at `path`; none where the user chooses the names."""
    types: list[Any] = [model]
    for step in path:
        data = _at(data, (step,))
        inner = [get_args(kind)[-1] if get_args(kind) else _fields(kind).get(str(step)) for kind in types]
        types = [member for annotation in inner for member in _members(annotation, data)]
    return {key for kind in types for key in _fields(kind)}
