"""Lists a server's security and variables as YAML to paste into a plant file."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import yaml
from asyncua import ua
from pydantic import Field, ValidationError

from daq.config.base import ENVIRONMENT_VARIABLE, SECRET_KEY, Integer, Name
from daq.core.errors import InputError, suggest
from daq.core.link import HEALTH_TAGS
from daq.core.tags import MAX_TAG_LENGTH
from daq.core.units import parse_unit
from daq_opcua.certificate import split_chain
from daq_opcua.connector import Connector, offers
from daq_opcua.delivery import TEXT_KINDS, flatten, inspect_sample
from daq_opcua.faults import FAULTS, LinkFault, describe, printable
from daq_opcua.nodes import Node
from daq_opcua.requests import read_item
from daq_opcua.samples import ARRAY, DATE_TIME, NULL, NUMBER_TYPES, Samples
from daq_opcua.session import Session
from daq_opcua.settings import ConnectionSettings, NodeId
from daq_opcua.statuses import NODE_SLOW
from daq_opcua.tree import Entry, walk

ELEMENTS_LISTED = 16
_CACHE_SECONDS = 60
_FILE_KEYS = ("certificate", "private_key", "trust", "user_certificate", "user_key")
# Leaves room for an element's number, a number that makes it unique, and ".source_time".
_LONGEST_TAG = MAX_TAG_LENGTH - 30


class BrowseOptions(ConnectionSettings):
    name: Name = "opcua"
    """The source's name in the output."""
    start: NodeId = Node(0, ua.ObjectIds.ObjectsFolder)
    """The node below which to look."""
    depth: Annotated[Integer, Field(ge=1, le=50)] = 10
    """How many levels to go down."""
    limit: Annotated[Integer, Field(ge=1, le=100_000)] = 1000
    """Most variables to list."""


def _read_options(url: str, options: Mapping[str, str]) -> BrowseOptions:
    known = [key for key in BrowseOptions.model_fields if key != "url"]
    for key in options:
        if key not in known:
            hint = suggest(key, known) or f"; the options are {', '.join(known)}"
            raise InputError(f"unknown option '{printable(key, 60)}'{hint}")
    try:
        return BrowseOptions.model_validate({**options, "url": url})
    except ValidationError as error:
        faults = (f"{one['loc'][0]}: {one['msg'].removeprefix('Value error, ')}" for one in error.errors())
        raise InputError("\n".join(faults)) from None


def _quoted(text: str) -> str:
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=2**31).strip()


def _about_server(endpoints: list[Any]) -> Iterator[str]:
    yield f"Security offered: {offers(endpoints)}"
    logins = {policy.TokenType.name for one in endpoints for policy in one.UserIdentityTokens or ()}
    yield f"Logins offered: {', '.join(sorted(logins)) or 'none'}"
    for content in dict.fromkeys(one.ServerCertificate for one in endpoints if one.ServerCertificate):
        try:
            certificate = split_chain(content)[0]
        except ValueError:
            yield "Its certificate cannot be read."
            continue
        yield f"Certificate: {printable(certificate.subject)}"
        yield f"  for {printable(', '.join(certificate.application_uris)) or 'no application URI'}"
        first, last = certificate.valid_from, certificate.valid_until
        yield f"  valid from {first.isoformat()} to {last.isoformat()}"
        yield f"  server_fingerprint: {certificate.fingerprint}"


def _connection_keys(settings: BrowseOptions, options: Mapping[str, str]) -> Iterator[str]:
    yield "driver: opcua"
    yield f"url: {_quoted(settings.url)}"
    for key in ConnectionSettings.model_fields:
        if (text := options.get(key)) is None:
            continue
        if SECRET_KEY.search(key) and not ENVIRONMENT_VARIABLE.fullmatch(text):
            text = f"${{OPCUA_{key.upper()}}}"
        yield f"{key}: {_quoted(str(Path(text).expanduser().absolute()) if key in _FILE_KEYS else text)}"


class _TagNames:
    def __init__(self, source: str) -> None:
        self._taken = {f"{source}.{name}".lower() for name in (*HEALTH_TAGS, "certificate_days")}
        self._repeats: dict[str, int] = {}

    def new(self, path: tuple[str, ...], suffix: str = "") -> str:
        """A new tag, as a YAML key. Names that differ only in case are told apart too, for spreadsheets."""
        names = [re.sub(r"\W+", "_", name).strip("_") or "node" for name in path]
        wanted = ".".join(names)[-_LONGEST_TAG:].lstrip(".") + suffix
        if wanted[0].isdigit():
            wanted = "_" + wanted  # or a formula would read it as a number
        tag = wanted
        while tag.lower() in self._taken or tag.endswith(".source_time"):
            self._repeats[wanted] = self._repeats.get(wanted, 1) + 1
            tag = f"{wanted}_{self._repeats[wanted]}"
        self._taken.add(tag.lower())
        return _quoted(tag) if re.fullmatch(r"(?i)y|n|yes|no|on|off|true|false|null", tag) else tag


def _words(localized: Any) -> str:
    """A server's text must not pull an environment variable into the plant file."""
    return printable(getattr(localized, "Text", None) or "").strip().replace("${", "$ {")


def _unit(information: Any) -> str:
    text = _words(getattr(information, "DisplayName", None))
    try:
        return text if parse_unit(text).standard else ""
    except InputError:
        return "other:" + text.replace("\\", "/")[:40]


async def _attribute(session: Session, nodes: list[Node | None], attribute: int) -> Samples:
    """A blank sample stands for each None."""
    samples = Samples.blank(len(nodes))
    items = {place: read_item(node.encode() or b"", attribute) for place, node in enumerate(nodes) if node}
    samples.update(np.array(list(items), np.int64), await session.read(list(items.values()), max_age=_CACHE_SECONDS))
    return samples


async def _points(session: Session, entries: list[Entry], table: tuple[str, ...], source: str) -> list[str]:
    nodes: list[Node | None] = [entry.node for entry in entries]
    try:
        values, lines = await _attribute(session, nodes, ua.AttributeIds.Value), []
    except TimeoutError:
        values = Samples.blank(len(nodes), NODE_SLOW)
        lines = ["# The values did not come in time: a device may be off. Arrays still need an `index`."]
    types = (await _attribute(session, nodes, ua.AttributeIds.DataType)).others
    descriptions = (await _attribute(session, nodes, ua.AttributeIds.Description)).others
    units = (await _attribute(session, [entry.unit for entry in entries], ua.AttributeIds.Value)).others
    names = _TagNames(source)
    for place, entry in enumerate(entries):
        node, kind, state = entry.node, int(values.kinds[place]), inspect_sample(values, place).raw
        if (
            isinstance(node.namespace, int)
            and 0 < node.namespace < len(table)
            and table.count(table[node.namespace]) == 1
        ):
            node = Node(table[node.namespace] or node.namespace, node.identifier)
        element = kind & ~ARRAY
        if ENVIRONMENT_VARIABLE.search(str(node)) or re.search("[\ud800-\udfff]", str(node)):
            lines.append(f"# {printable('.'.join(entry.path))} has an id that a plant file cannot hold")
            continue
        if element not in (NULL, DATE_TIME, *NUMBER_TYPES, *TEXT_KINDS):
            lines.append(f"# {printable('.'.join(entry.path))} cannot be a point: {state}")
            continue
        keys = [f"node: {_quoted(str(node))}"]
        if element in TEXT_KINDS or (kind == NULL and types.get(place) in map(ua.NodeId, TEXT_KINDS)):
            keys.append("type: string")
        elif unit := _unit(units.get(place)):
            keys.append(f"unit: {_quoted(unit)}")
        if description := _words(descriptions.get(place)):
            keys.append(f"description: {_quoted(description)}")
        if kind < ARRAY:
            lines.append(f"{names.new(entry.path)}: {{{', '.join(keys)}}}  # {state or 'no value'}")
            continue
        length = len(flatten(values.others[place]))
        for index in range(min(length, ELEMENTS_LISTED)):
            lines.append(f"{names.new(entry.path, f'_{index}')}: {{{', '.join(keys)}, index: {index}}}  # {state}")
        if not 0 < length <= ELEMENTS_LISTED:
            lines.append(f"# {printable('.'.join(entry.path))} has {length} elements")
    return lines


async def _list(session: Session, settings: BrowseOptions) -> list[str]:
    table = await session.namespaces()
    if (encoded := settings.start.encode(table)) is None:
        raise LinkFault(f"the server has no such namespace; it has {printable(', '.join(table), 500)}")
    about = await session.read(
        [read_item(encoded, ua.AttributeIds.NodeClass), read_item(encoded, ua.AttributeIds.BrowseName)]
    )
    is_variable = about.values[0] == ua.NodeClass.Variable
    node = Node(int.from_bytes(encoded[1:3], "little"), settings.start.identifier)
    start = Entry(node, (getattr(about.others.get(1), "Name", None) or "",) if is_variable else ())
    tree = await walk(session, start, settings.depth, settings.limit)
    entries = sorted([start, *tree.variables] if is_variable else tree.variables, key=lambda entry: entry.path[:-1])
    lines = await _points(session, entries, table, settings.name)
    if tree.too_many:
        lines.append(f"# There is more: raise the option limit ({settings.limit}), or choose a start node.")
    if tree.too_deep:
        lines.append(f"# There is more further down: raise the option depth ({settings.depth}).")
    return lines or ["# No variables found."]


async def browse(url: str, options: Mapping[str, str]) -> str:
    settings = _read_options(url, options)
    connector, about = Connector(settings, Path.cwd()), list[str]()
    try:
        # This needs no login, so even a refusal shows the certificate that the next attempt must name.
        about += _about_server(await connector.endpoints())
        if conflicts := [message for _, message in settings.conflicts()]:
            raise LinkFault("; ".join(conflicts))
        session = await connector.connect()
        try:
            points = await _list(session, settings)
        finally:
            await session.close()
    except FAULTS as error:
        raise InputError("\n".join([f"{settings.url}: {describe(error)}", *about])) from None
    keys = [*_connection_keys(settings, options), "points:", *(f"  {line}" for line in points)]
    lines = [*(f"# {line}" for line in about), f"{settings.name}:", *(f"  {key}" for key in keys)]
    return "".join(f"  {line}\n" for line in lines)
