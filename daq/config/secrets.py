"""What is left out of a plant file that is stored. The rest must load, compute the same, and be stored unchanged."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from daq.config.base import ENVIRONMENT_VARIABLE

REDACTED = "REDACTED"

Span: TypeAlias = tuple[int, int]
"""Where something stands in the file's text."""

SENDING_SECTIONS = ("outputs", "notifications")
"""They change no result, so nothing needs their addresses and headers later."""

_IN_ADDRESSES = (
    re.compile(r"(://[^/\s:@]*:)(?!\$\{)[^\s/]+(?=@)"),
    re.compile(r"(?i)([?&]\w{0,30}(?:token|password|secret|key|sig)=)[\w%.~+/=-]+"),
)
_COMMENT = re.compile("#[^\n\x85\u2028\u2029]*")
_BEFORE_A_VALUE = re.compile(r"(?:[&!]\S*\s+|#.*\s+)*(?:[|>].*)?")
_SERVER = re.compile(r"(?i)(https?://[\w.:\[\]-]+)(?=[/?#]|$)")


class Scalar(str):
    """A value of one of the `SENDING_SECTIONS`."""

    span: Span
    stand_in: str | None = None
    """What is stored in its place. The variables in it are then not stored either."""
    needed: bool = False
    """Whether another section uses it too, through an alias."""


def mark_needed(node: Any) -> None:
    if isinstance(node, Scalar):
        node.needed = True
    for inner in node if isinstance(node, list) else _values(node):
        mark_needed(inner)


def without_credentials(text: str) -> str:
    """The text without the password in an address's login, or a token in its query."""
    for pattern in _IN_ADDRESSES:
        text = pattern.sub(rf"\1{REDACTED}", text)
    return text


def storable_variable(value: str, before: str, after: str) -> str:
    """What may be stored of an environment variable that is filled in between these two texts."""
    before, after = (ENVIRONMENT_VARIABLE.sub("x", text) for text in (before, after))
    is_login = before.endswith("://") and after.startswith("@")
    # Where any text gives the same result, it is a password or a token.
    if is_login or without_credentials(f"{before}a{after}") == without_credentials(f"{before}b{after}"):
        return REDACTED
    return without_credentials(value)


def withhold(root: dict[str, Any], http_kinds: Sequence[str]) -> Iterator[Scalar]:
    """Gives a stand-in to each value that may be a secret without looking like one, as a chat service's address is."""
    for section in SENDING_SECTIONS:
        for entry in (entry for entry in _values(root.get(section)) if isinstance(entry, dict)):
            url = entry.get("url")
            if isinstance(url, Scalar) and not url.needed:
                server = _SERVER.match(url)
                if url[server.end() :].strip("/") if server else entry.get("kind") in http_kinds:
                    url.stand_in = f"{server[1]}/{REDACTED}" if server else f"https://{REDACTED}"
                    yield url
            for value in _values(entry.get("headers")):
                if isinstance(value, Scalar) and not value.needed:
                    value.stand_in = REDACTED
                    yield value


def _values(node: Any) -> Iterable[Any]:
    return node.values() if isinstance(node, dict) else ()


def comments(text: str, values: Iterable[Span]) -> Iterator[Span]:
    """`values` are the scalars that hold a # themselves, in their order."""
    done = 0
    for start, end in (*values, (len(text), len(text))):
        opening = _BEFORE_A_VALUE.match(text, start, end)
        yield from (found.span() for found in _COMMENT.finditer(text, done, opening.end() if opening else start))
        done = end


def redacted(text: str, values: dict[Span, str], comments: Iterable[Span]) -> str:
    """The text with stand-ins for these values, and only the # of each comment. Every line keeps its number."""
    changes = dict.fromkeys(comments, "#")
    for (start, end), stand_in in values.items():
        changes[start, end] = " " * text[start].isspace() + f'"{stand_in}"' + "\n" * text.count("\n", start, end)
    pieces, done = [], 0
    for (start, end), new in sorted(changes.items()):
        if start >= done:
            pieces += [text[done:start], new]
            done = end
    return without_credentials("".join(pieces) + text[done:])
