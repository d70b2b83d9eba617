"""Node ids as people write them, and as they go on the wire."""

import base64
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias
from urllib.parse import unquote
from uuid import UUID

Identifier: TypeAlias = int | str | UUID | bytes

MAX_IDENTIFIER_LENGTH = 4096
_NODE = re.compile(r"(?:(?:ns ?= ?(\d{1,5})|nsu ?= ?([^;]+?)) *; *)?([isgb]) ?=(.+)", re.ASCII | re.DOTALL | re.I)
# How UaExpert shows an id: NS2|String|TT101.
_BARRED = re.compile(r"NS(\d{1,5})\|(Numeric|String|Guid)\|(.+)", re.ASCII | re.I)


@dataclass(frozen=True, slots=True)
class Node:
    namespace: int | str
    """An index, which holds for one session only, or a URI."""
    identifier: Identifier

    def __str__(self) -> str:
        match self.identifier:
            case int():
                name = f"i={self.identifier}"
            case str():
                name = f"s={self.identifier}"
            case UUID():
                name = f"g={self.identifier}"
            case bytes():
                name = f"b={base64.b64encode(self.identifier).decode()}"
        if isinstance(self.namespace, str):
            return f"nsu={self.namespace.replace('%', '%25').replace(';', '%3B')};{name}"
        return f"ns={self.namespace};{name}" if self.namespace else name

    def encode(self, namespaces: Sequence[str] = ()) -> bytes | None:
        """Its binary form (OPC 10000-6, 5.2.2.9) on a server with this table. None if the URI is not in it."""
        index = self.namespace if isinstance(self.namespace, int) else _index_of(self.namespace, namespaces)
        if index is None:
            return None
        match self.identifier:
            case int():
                return struct.pack("<BHI", 2, index, self.identifier)
            case UUID():
                return struct.pack("<BH", 4, index) + self.identifier.bytes_le
            case str():
                form, content = 3, self.identifier.encode(errors="surrogateescape")
            case bytes():
                form, content = 5, self.identifier
        return struct.pack("<BHi", form, index, len(content)) + content


def _index_of(uri: str, namespaces: Sequence[str]) -> int | None:
    if uri in namespaces:
        return namespaces.index(uri)
    # A URI with its own %20 is usually copied as it stands, without the further escape that the standard asks for.
    found = [index for index, known in enumerate(namespaces) if unquote(known) == uri]
    return found[0] if len(found) == 1 else None


def parse_node(text: str) -> Node:
    """Raises `ValueError` with a message for the user."""
    text = text.lstrip()
    if barred := _BARRED.fullmatch(text):
        text = f"ns={barred[1]};{barred[2][0].lower().replace('n', 'i')}={barred[3]}"
    found = _NODE.fullmatch(text)
    if not found:
        raise ValueError(
            f'{text[:80]!r} is not a node id; write it in quotes, as "nsu=urn:plant;s=TT101" or "ns=2;i=7". '
            "`daq browse` lists a server's nodes"
        )
    index, uri, form, name = found.groups()
    if int(index or 0) > 0xFFFF:
        raise ValueError(f"a namespace index is at most 65535, found {index}")
    if len(name) > MAX_IDENTIFIER_LENGTH:
        raise ValueError(f"a node's identifier is at most {MAX_IDENTIFIER_LENGTH} characters long")
    return Node(unquote(uri) if uri else int(index or 0), _identifier(form.lower(), name))


def _identifier(form: str, name: str) -> Identifier:
    try:
        if form == "s":
            name.encode()
            return name
        if form == "g":
            return UUID(name.strip())
        if form == "b":
            return base64.b64decode(name.strip(), validate=True)
        if re.fullmatch(r"[0-9]{1,10}", name.strip()) and int(name) <= 0xFFFFFFFF:
            return int(name)
    except ValueError:
        pass
    expected = {"i": "a whole number up to 4294967295 (a name goes after s=)", "g": "a GUID", "b": "base64"}
    raise ValueError(f"expected {expected.get(form, 'text')} after {form}=, found {name[:60]!r}")
