"""Writes out `repeat` and fills in `${ENVIRONMENT}` variables."""

import operator
import os
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any

from daq.config.base import ENVIRONMENT_VARIABLE, SECRET_KEY
from daq.config.document import Budget, Items, Map, Place
from daq.config.secrets import Scalar, storable_variable
from daq.core import formula
from daq.core.errors import FileMistakes, InputError, Mistake

MAX_REPEATS = 100_000

_PLACEHOLDER = re.compile(r"\$\(((?:[^()]|\([^()]*\))*)\)")
_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
    "%": operator.mod,
}
_parse = lru_cache(maxsize=256)(formula.parse)


class Expansion:
    """Makes a fresh tree, so parts that aliases share can then be changed apart."""

    def __init__(self, mistakes: list[Mistake], environment: Mapping[str, str] = os.environ) -> None:
        self._mistakes = mistakes
        self._environment = environment
        self._budget = Budget()
        self.used: dict[str, str] = {}
        """The environment variables that went into anything but a secret."""

    def expand(self, node: Any, place: Place, variables: Mapping[str, str]) -> Any:
        if isinstance(node, str):
            return self._text(node, place, variables)
        if isinstance(node, Items):
            self._budget.spend(len(node), place)
            items = Items()
            for item, item_place in zip(node, node.places, strict=True):
                for body, inner in self._copies(item, variables):
                    items.add(self.expand(body, item_place, inner), item_place)
            return items
        return self._expand_map(node, place, variables) if isinstance(node, Map) else node

    def _expand_map(self, node: Map, place: Place, variables: Mapping[str, str]) -> Map:
        self._budget.spend(len(node) + 1, place)
        result = Map()
        for key, value in node.items():
            place = node.places[key]
            for body, inner in self._copies(value, variables):
                name = self._text(key, place, inner)
                if name in result:
                    hint = "; put $(n) in the name of a repeated entry" if inner else ""
                    self._mistakes.append(Mistake(*place, f"duplicate key '{name}'{hint}"))
                    break
                secret = isinstance(body, str) and SECRET_KEY.search(key)
                result.add(name, body if secret else self.expand(body, place, inner), place)
        return result

    def _copies(self, node: Any, variables: Mapping[str, str]) -> Iterator[tuple[Any, Mapping[str, str]]]:
        if not isinstance(node, Map) or "repeat" not in node or _has_entry_called_repeat(node):
            yield node, variables
            return
        place = node.places["repeat"]
        try:
            variable, values = _repeat_values(self.expand(node["repeat"], place, variables))
        except InputError as error:
            self._mistakes.append(Mistake(*place, f"repeat: {error}"))
            variable, values = "n", ["1"]
        body = Map()
        for key in node:
            if key != "repeat":
                body.add(key, node[key], node.places[key])
        self._budget.spend(len(values), place)
        for value in values:
            yield body, {**variables, variable: value}

    def _text(self, text: str, place: Place, variables: Mapping[str, str]) -> str:
        self._budget.spend_text(text, place)
        return self._fill(text, place, variables) if "$" in text else text

    def _fill(self, text: str, place: Place, variables: Mapping[str, str]) -> str:
        withheld = isinstance(text, Scalar) and text.stand_in is not None

        def value_of(found: re.Match[str]) -> str:
            self._budget.spend_text(value := _evaluate(found[1].strip(), variables), place)
            return value

        try:
            if variables:
                text = _PLACEHOLDER.sub(value_of, text)
            return ENVIRONMENT_VARIABLE.sub(partial(self._from_environment, withheld), text).replace("$${", "${")
        except FileMistakes:
            raise
        except InputError as error:
            self._mistakes.append(Mistake(*place, str(error)))
            return text

    def _from_environment(self, withheld: bool, found: re.Match[str]) -> str:
        if found[1] not in self._environment:
            raise InputError(f"the environment variable {found[1]} is not set")
        name, value = found[1], self._environment[found[1]]
        if not withheld:
            storable = storable_variable(value, found.string[: found.start()], found.string[found.end() :])
            if storable == value or name not in self.used:
                self.used[name] = storable
        return value


def _has_entry_called_repeat(node: Map) -> bool:
    """It stands among other entries, and has settings under it, not a count or a range."""
    if not all(isinstance(entry, Map) for entry in node.values()):
        return False
    first = next(iter(node["repeat"].values()), "")
    return len(node) == 1 or len(node["repeat"]) != 1 or (isinstance(first, str) and not re.match(r"[\d$]", first))


def _repeat_values(spec: Any) -> tuple[str, list[str]]:
    variable = "n"
    if isinstance(spec, Map) and len(spec) == 1:
        ((variable, spec),) = spec.items()
    if isinstance(spec, list) and spec and all(isinstance(item, str) for item in spec):
        return variable, list(spec)
    found = re.fullmatch(r"(?:(\d{1,9}) *\.\. *)?(\d{1,9})", spec) if isinstance(spec, str) else None
    if not found:
        raise InputError("write a count (300), a range (001..300), a list ([east, west]) or a named one ({row: 1..4})")
    first, last = found[1] or "1", int(found[2])
    if not 0 <= last - int(first) < MAX_REPEATS:
        raise InputError(f"must give from 1 to {MAX_REPEATS:,} copies")
    return variable, [str(number).zfill(len(first)) for number in range(int(first), last + 1)]


def _evaluate(text: str, variables: Mapping[str, str]) -> str:
    if text in variables:
        return variables[text]
    try:
        return str(_whole_number(_parse(text), variables))
    except (KeyError, ValueError, ZeroDivisionError, InputError):
        known = ", ".join(variables)
        raise InputError(f"cannot work out $({text}): it takes whole numbers, + - * / % and {known}") from None


def _whole_number(expression: formula.Expression, variables: Mapping[str, str]) -> int:
    match expression:
        case formula.Number(value) if value.is_integer():
            return int(value)
        case formula.Name(name):
            return int(variables[name])
        case formula.Chain(first, rest):
            result = _whole_number(first, variables)
            for symbol, operand in rest:
                result = _ARITHMETIC[symbol](result, _whole_number(operand, variables))
            return result
    raise ValueError
