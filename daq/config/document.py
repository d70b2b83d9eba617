"""YAML as plain data that remembers its lines. Every scalar stays text, or None if it is empty."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import yaml

from daq.config import secrets
from daq.config.base import SECRET_KEY, Where
from daq.core.encoding import decode_text, encoding_of
from daq.core.errors import FileMistakes, Mistake

MAX_BYTES = 32 * 2**20
MAX_DEPTH = 30
MAX_VALUES = 3_000_000
USUAL_TEXT, MAX_LONG_TEXT = 200, 2_000_000
"""Characters: what any value may have, and what all values together may have beyond that."""

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INVISIBLE = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None, "\x1a": None})
_GARBLED_WORD = re.compile(r"\b[À-ÿ]{2,}\b")
"""A word of accented letters alone: what Cyrillic or Greek becomes when it is read as Windows-1252."""


class Place(NamedTuple):
    file: str
    line: int


_place = lru_cache(maxsize=64)(Place)


class Map(dict[str, Any]):
    __slots__ = ("places",)

    def __init__(self) -> None:
        self.places: dict[str, Place] = {}

    def add(self, key: str, value: Any, place: Place) -> None:
        self[key] = value
        self.places[key] = place


class Items(list[Any]):
    __slots__ = ("places",)

    def __init__(self) -> None:
        self.places: list[Place] = []

    def add(self, value: Any, place: Place) -> None:
        self.append(value)
        self.places.append(place)


def has(node: Any, step: str | int) -> bool:
    if isinstance(node, list):
        return isinstance(step, int) and step < len(node)
    return isinstance(node, dict) and step in node


def locate(root: Any, where: Where, start: Place) -> Place:
    """The line of `where`, or of as much of it as the file has."""
    place, node = start, root
    for step in where:
        if not has(node, step):
            break
        places: Any = getattr(node, "places", None)
        place, node = places[step] if places else place, node[step]
    return place


def spell(where: Where) -> str:
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in where).removeprefix(".")


class Budget:
    """Stops a file that aliases or repeats blow up to more values than any plant has."""

    def __init__(self) -> None:
        self._left, self._text_left = MAX_VALUES, MAX_LONG_TEXT

    def spend(self, values: int, place: Place) -> None:
        self._left -= values
        if self._left < 0:
            raise FileMistakes([Mistake(*place, f"the file expands to more than the limit of {MAX_VALUES:,} values")])

    def spend_text(self, text: str, place: Place) -> None:
        self._text_left -= max(len(text) - USUAL_TEXT, 0)
        if self._text_left < 0:
            limit = f"the limit of {MAX_LONG_TEXT:,} characters beyond the first {USUAL_TEXT} of each"
            raise FileMistakes([Mistake(*place, f"the file's long texts and formulas expand to more than {limit}")])


class Document:
    """One parsed file. Broken syntax raises; lesser mistakes are collected, so that loading can go on."""

    def __init__(self, content: bytes, file: str, http_kinds: Sequence[str] = ()) -> None:
        if len(content) > MAX_BYTES:
            raise FileMistakes([Mistake(file, 0, f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")])
        self.file = file
        self.mistakes: list[Mistake] = []
        self._text = re.sub(r"\r\n?", "\n", decode_text(content)).translate(_INVISIBLE)
        if encoding_of(content) == "cp1252" and (word := _GARBLED_WORD.search(self._text)):
            line = self._text.count("\n", 0, word.start()) + 1
            raise FileMistakes([Mistake(file, line, "the text is not UTF-8, UTF-16 or Windows-1252; save it as UTF-8")])
        self._anchors: dict[str, tuple[Any, int, tuple[int, int] | None]] = {}
        self._secrets: set[tuple[int, int]] = set()
        self._with_hash_sign: list[secrets.Span] = []
        self._sending = False
        self._budget = Budget()
        self._count = 0
        try:
            self.root = self._read_root(iter(yaml.parse(self._text, _Loader)))
        except yaml.YAMLError as error:
            raise FileMistakes([self._syntax_mistake(error)]) from None
        self._anchors.clear()
        self._withheld = {value.span: str(value.stand_in) for value in secrets.withhold(self.root, http_kinds)}

    def text_without_secrets(self) -> str:
        """The text without secrets, and without comments, since no rule can tell which of them holds one."""
        values = self._withheld | dict.fromkeys(self._secrets, f"${{{secrets.REDACTED}}}")
        return secrets.redacted(self._text, values, secrets.comments(self._text, self._with_hash_sign))

    def _read_root(self, events: Iterator[Any]) -> Map:
        roots = []
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(events)
                if (root := self._read(first, events, 0)) is not None:
                    roots.append((root, self._place_of(first)))
        if not roots:
            raise FileMistakes([Mistake(self.file, 0, "the file is empty")])
        if len(roots) > 1:
            raise FileMistakes([Mistake(*roots[1][1], "a second document starts here; remove the '---' above")])
        root, place = roots[0]
        if not isinstance(root, Map):
            raise FileMistakes([Mistake(*place, "expected lines of the form 'key: value'")])
        return root

    def _place_of(self, event: Any) -> Place:
        return _place(self.file, event.start_mark.line + 1)

    def _read(self, event: Any, events: Iterator[Any], depth: int) -> Any:
        place, count_before = self._place_of(event), self._count
        if depth > MAX_DEPTH:
            raise FileMistakes([Mistake(*place, f"nested deeper than the limit of {MAX_DEPTH} levels")])
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), place)
        self._count += 1
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            self.mistakes.append(Mistake(*place, "put quotes around a value that starts with '!'"))
        node: Any
        span = None
        if isinstance(event, yaml.ScalarEvent):
            node = None if not event.style and event.value in ("", "~", "null") else event.value
            span = self._span(event)
            if "#" in event.value:
                self._with_hash_sign.append(_extent(event))
            if self._sending and node:
                node = secrets.Scalar(node)
                node.span = span
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items()
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                node.add(self._read(item, events, depth + 1), self._place_of(item))
        else:
            node = self._read_map(events, depth)
        if event.anchor:
            self._anchors[event.anchor] = node, self._count - count_before, span
        return node

    def _alias(self, anchor: str, place: Place) -> Any:
        if anchor not in self._anchors:
            hint = "define it above with &, or put quotes around a value that starts with *"
            raise FileMistakes([Mistake(*place, f"unknown anchor; {hint}")])
        node, size, _ = self._anchors[anchor]
        self._count += size
        self._budget.spend(size, place)
        if not self._sending:
            secrets.mark_needed(node)
        return node

    def _span(self, event: Any) -> secrets.Span:
        """A value's place in the text, without the anchor, which aliases need."""
        start, end = _extent(event)
        if event.anchor:
            start = self._text.index(f"&{event.anchor}", start) + len(event.anchor) + 1
        return start, end

    def _read_map(self, events: Iterator[Any], depth: int) -> Map:
        node, merged = Map(), []
        while not isinstance(event := next(events), yaml.MappingEndEvent):
            place = self._place_of(event)
            if not isinstance(event, yaml.ScalarEvent):
                raise FileMistakes([Mistake(*place, "a key must be plain text; is a quote or a colon missing?")])
            key, start = event.value, next(events)
            if "#" in key:
                self._with_hash_sign.append(_extent(event))
            if not depth:
                self._sending = key in secrets.SENDING_SECTIONS
            value = self._read(start, events, depth + 1)
            if isinstance(value, str) and SECRET_KEY.search(key) and not re.fullmatch(r"\$\{\w+\}", value):
                span = self._anchors[start.anchor or ""][2] if isinstance(start, yaml.AliasEvent) else self._span(start)
                self._secrets |= {span} if span else set()
            if key == "<<":
                merged += [(other, place) for other in (value if isinstance(value, Items) else [value])]
            elif key in node:
                self.mistakes.append(
                    Mistake(*place, f"duplicate key '{key}'; it is also on line {node.places[key][1]}")
                )
            else:
                node.add(key, value, place)
        for other, place in merged:
            if not isinstance(other, Map):
                self.mistakes.append(Mistake(*place, "'<<' must name an anchor with keys under it"))
                continue
            for key in other:
                if key not in node:
                    node.add(key, other[key], other.places[key])
        return node

    def _syntax_mistake(self, error: yaml.YAMLError) -> Mistake:
        # The library's own text quotes the line, which may hold a secret.
        if not isinstance(error, yaml.MarkedYAMLError) or not error.problem_mark:
            control = re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f]", self._text)
            line = self._text.count("\n", 0, control.start()) + 1 if control else 0
            return Mistake(self.file, line, "a control character is here; is this a text file?")
        lines = self._text.split("\n")
        line = min(error.problem_mark.line + 1, len(lines))
        text, context = lines[line - 1][:1000], error.context_mark
        if re.match(r" *\t", text):
            return Mistake(self.file, line, "this line is indented with a tab; YAML needs spaces")
        hint = "check the indentation, brackets and quotes"
        if re.search(r"[:,\[]\s*[^\s\"']*\$\{", text) or re.search(r":\s+[%@`]", text):
            hint = "put quotes around a value that holds ${...} or starts with %, @ or `"
        elif context and context.line + 1 < line and re.search("flow|quoted|simple key", error.context or ""):
            line, hint = context.line + 1, "is a bracket, a quote or a colon missing on this line?"
        return Mistake(self.file, line, f"not valid YAML ({error.problem}): {hint}")


def _extent(event: Any) -> tuple[int, int]:
    return event.start_mark.index, event.end_mark.index
