"""The syntax of formulas: text in, tree out. What the names and functions mean is the engine's business."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from daq.core.errors import InputError
from daq.core.times import DURATION, parse_duration

MAX_LENGTH = 20_000
MAX_DEPTH = 40


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Duration:
    nanoseconds: int


@dataclass(frozen=True)
class Name:
    tag: str


@dataclass(frozen=True)
class Pattern:
    """A quoted tag, in which `*` may stand for part of a name."""

    text: str


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Prefix:
    operator: str
    operand: Expression


@dataclass(frozen=True)
class Chain:
    """Operands of one precedence, left to right. A long sum is one chain, so it adds no depth."""

    first: Expression
    rest: tuple[tuple[str, Expression], ...]


Expression: TypeAlias = Number | Duration | Name | Pattern | Call | Prefix | Chain

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LEVELS = (("or",), ("and",), COMPARISONS, ("+", "-"), ("*", "/", "%"))
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|0[xX][0-9a-fA-F]+"
_TOKEN = re.compile(rf"(?:{_NUMBER})(?![\w.])|[\w.]+|\"[^\"]*\"|'[^']*'|\*\*|[<>=!]=|&&|\|\||\S")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "≥": ">=", "≤": "<=", "“": '"', "”": '"'})
_SPELLINGS = {"**": "^", "&&": "and", "||": "or", "AND": "and", "OR": "or", "NOT": "not", "!": "not"}


@lru_cache(maxsize=256)
def parse(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula may have at most {MAX_LENGTH} characters")
    parser = _Parser([_SPELLINGS.get(token, token) for token in _TOKEN.findall(text.translate(_TYPOGRAPHY))])
    expression = parser.level(0, 0)
    if parser.peek():
        raise parser.unexpected("an operator")
    return expression


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self._tokens = tokens
        self._at = 0

    def peek(self) -> str:
        return self._tokens[self._at] if self._at < len(self._tokens) else ""

    def _take(self, *wanted: str) -> str:
        if self.peek() not in wanted:
            return ""
        self._at += 1
        return self._tokens[self._at - 1]

    def unexpected(self, wanted: str) -> InputError:
        found = f"found '{self.peek()}'" if self.peek() else "but the formula ends"
        after = f" after '{self._tokens[self._at - 1]}'" if self._at else ""
        hints = {"=": "; to compare, write ==", ",": "; write decimals with a point"}
        hint = hints.get(self.peek(), "")
        if not self.peek() and self._tokens.count("(") > self._tokens.count(")"):
            hint = "; inside { }, put quotes around a formula that has a comma"
        return InputError(f"expected {wanted}{after}, {found}{hint}")

    def level(self, level: int, depth: int) -> Expression:
        if level == len(_LEVELS):
            return self._signed(depth)
        if _LEVELS[level] is COMPARISONS and self._take("not"):
            return Prefix("not", self.level(level, _deeper(depth)))
        first = self.level(level + 1, depth)
        rest = []
        while operator := self._take(*_LEVELS[level]):
            rest.append((operator, self.level(level + 1, depth)))
        return Chain(first, tuple(rest)) if rest else first

    def _signed(self, depth: int) -> Expression:
        if sign := self._take("-", "+"):
            operand = self._signed(_deeper(depth))
            if sign == "+":
                return operand
            return Number(-operand.value) if isinstance(operand, Number) else Prefix("-", operand)
        base = self._atom(depth)
        return Chain(base, (("^", self._signed(_deeper(depth))),)) if self._take("^") else base

    def _atom(self, depth: int) -> Expression:
        if self._take("("):
            inner = self.level(0, _deeper(depth))
            self._close()
            return inner
        token = self.peek()
        if len(token) > 1 and token[0] in "\"'":
            self._at += 1
            return Pattern(token[1:-1])
        if not re.fullmatch(rf"{_NUMBER}|\w+(\.\w+)*", token) or token in ("and", "or", "not"):
            raise self.unexpected("a tag, a number or '('")
        self._at += 1
        if re.fullmatch(_NUMBER, token):
            return _number(token)
        if DURATION.fullmatch(token):
            return Duration(parse_duration(token))
        if not self._take("("):
            return Name(token)
        arguments = [self.level(0, _deeper(depth))]
        while self._take(","):
            arguments.append(self.level(0, depth + 1))
        self._close()
        return Call(token, tuple(arguments))

    def _close(self) -> None:
        if not self._take(")"):
            raise self.unexpected("')'")


def _number(token: str) -> Number:
    value = float(int(token[:200], 16)) if token[:2].lower() == "0x" else float(token)
    if not math.isfinite(value):
        raise InputError(f"the number {token[:40]} is too large")
    return Number(value)


def _deeper(depth: int) -> int:
    if depth >= MAX_DEPTH:
        raise InputError(f"a formula may be nested at most {MAX_DEPTH} deep")
    return depth + 1
