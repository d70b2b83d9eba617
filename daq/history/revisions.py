"""The versions of the plant file. Their texts, files and tag lists are documents, each stored once by its hash."""

import hashlib
import sqlite3
import sys
from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import orjson

from daq.core.errors import NotFound
from daq.core.tags import TagInfo
from daq.core.times import iso
from daq.history.errors import Corrupt, HistoryError
from daq.history.packing import pack, pack_json, to_json, unpack, unpack_json
from daq.history.parts import LATEST
from daq.history.records import Damage, Revision
from daq.history.snapshot import Snapshot

Record = dict[str, Any]

_BYTES_PARSED_AT_ONCE = 100_000


def _load(connection: sqlite3.Connection, digest: str) -> bytes:
    row = connection.execute("SELECT data FROM documents WHERE hash = ?", (digest,)).fetchone()
    return unpack(digest, row and row[0])


def _save(connection: sqlite3.Connection, data: bytes) -> str:
    digest = hashlib.sha256(data).hexdigest()
    try:
        _load(connection, digest)
    except Corrupt:
        connection.execute("REPLACE INTO documents VALUES (?, ?)", (digest, pack(digest, data)))
    return digest


def document(snapshot: Snapshot, digest: str) -> bytes | None:
    try:
        return _load(snapshot.connection, digest)
    except Corrupt:
        snapshot.findings.add(Damage(f"the stored document {digest[:12]}"))
        return None


def records(snapshot: Snapshot) -> Iterator[Record]:
    """The sound ones, newest first. Last come those that only back-fills have used, whose numbers are negative."""
    for number, data in snapshot.connection.execute("SELECT * FROM revisions ORDER BY number DESC"):
        try:
            yield {**unpack_json(f"revision {number}", data), "number": number}
        except Corrupt:
            snapshot.findings.add(Damage(f"revision {number} of the plant file"))


def record(snapshot: Snapshot, number: int | None) -> Record:
    """The newest, unless a number is given."""
    for found in records(snapshot):
        if number in (None, found["number"]):
            return found
    raise NotFound(f"the history has no revision {number}" if number else "the history has no plant file yet")


def in_force(snapshot: Snapshot, position: int) -> tuple[int | None, int]:
    """The number of the revision under which a position was committed, and the last position of that revision.

    One that was stored without its position counts from the beginning.
    """
    until = LATEST
    for found in records(snapshot):
        if found["number"] < 0:
            break
        if found.get("position", 0) < position:
            return found["number"], until
        until = found["position"]
    return None, until


def site_zone(snapshot: Snapshot) -> tzinfo:
    newest = next(records(snapshot), None)
    return zone(newest) if newest else UTC


def site_time(snapshot: Snapshot, time: int) -> str:
    """A time in the site's zone, for a message."""
    return iso(time, site_zone(snapshot))


def zone(found: Record) -> tzinfo:
    name = found["zone"]
    return ZoneInfo(name) if isinstance(name, str) else timezone(timedelta(seconds=name)) if name else UTC


def revision(snapshot: Snapshot, found: Record) -> Revision:
    text = (document(snapshot, found["text"]) or b"").decode()
    return Revision(found["number"], found["time"], text, found["site"], zone(found))


def files(snapshot: Snapshot, found: Record) -> dict[str, bytes]:
    result = {}
    for name, digest in found["files"].items():
        if (data := document(snapshot, digest)) is None:
            raise HistoryError(f"the stored copy of {name} is damaged")
        result[name] = data
    return result


def _shared(value: Any) -> Any:
    return sys.intern(value) if isinstance(value, str) else tuple(value) if isinstance(value, list) else value


def _tag(fields: Record) -> TagInfo:
    known = {key: _shared(value) for key, value in fields.items()}
    return TagInfo(**{key: known[key] for key in known.keys() & TagInfo.__dataclass_fields__})


def _stored_tags(snapshot: Snapshot, digest: str) -> Iterator[Record]:
    """In pieces: parsing takes ten times the text's room, and no other thread can run meanwhile."""
    text, start = document(snapshot, digest) or b"[]", 1
    # This cannot stand inside a string, where the quotes would be escaped.
    while (end := text.find(b'},{"name":', start + _BYTES_PARSED_AT_ONCE)) > 0:
        yield from orjson.loads(b"[%b}]" % text[start:end])
        start = end + 2
    yield from orjson.loads(b"[" + text[start:])


def tags(snapshot: Snapshot, digest: str, without: Container[str] = ()) -> dict[str, TagInfo]:
    stored = _stored_tags(snapshot, digest)
    return {fields["name"]: _tag(fields) for fields in stored if fields["name"] not in without}


def unlisted_tags(snapshot: Snapshot, newest: Record | None, listed: Container[str]) -> dict[str, TagInfo]:
    """When a list of tags is damaged, the stored columns still give their names."""
    if newest and all(document(snapshot, newest[key]) is not None for key in ("tags", "former")):
        return {}
    found: dict[str, TagInfo] = {}
    for (number,) in snapshot.connection.execute("SELECT id FROM layouts ORDER BY id DESC").fetchall():
        if layout := snapshot.layout(number):
            stored_units = layout.units or ("",) * len(layout.tags)
            for name, unit, has_raw in zip(layout.tags, stored_units, layout.has_raw.tolist(), strict=True):
                if name not in listed and name not in found:
                    found[name] = TagInfo(name, unit, origin="point" if has_raw else "computed")
    return found


class Outline(NamedTuple):
    units: dict[str, str]
    earlier_names: dict[str, tuple[str, ...]]
    conversions: dict[str, list[float]]
    """The gain and offset of each point that has a linear one."""

    @classmethod
    def of(cls, infos: Mapping[str, TagInfo]) -> "Outline":
        return cls(
            {name: info.unit for name, info in infos.items()},
            {name: info.was for name, info in infos.items() if info.was},
            {name: list(info.linear) for name, info in infos.items() if info.linear},
        )


def outline(snapshot: Snapshot, digest: str) -> Outline:
    """Part of what `tags` gives, and much quicker."""
    units, renamed, linear = {}, {}, {}
    for fields in _stored_tags(snapshot, digest):
        units[name := sys.intern(fields["name"])] = sys.intern(fields["unit"])
        if fields.get("was"):
            renamed[name] = tuple(fields["was"])
        if fields.get("linear"):
            linear[name] = fields["linear"]
    return Outline(units, renamed, linear)


def save(
    snapshot: Snapshot,
    text: str,
    named: Mapping[str, bytes],
    site: str,
    where: tzinfo,
    infos: Sequence[TagInfo],
    time: int,
    aside: bool = False,
) -> int:
    """The revision's number: that of the newest one, if nothing differs from it.

    One that is kept `aside` serves a back-fill, and never becomes the newest.
    """
    connection = snapshot.connection
    new: Record = {
        "text": _save(connection, text.encode()),
        "files": {name: _save(connection, data) for name, data in named.items()},
        "site": site,
        "zone": getattr(where, "key", None) or int((where.utcoffset(None) or timedelta()).total_seconds()),
        "tags": _save(connection, to_json(list(infos))),
    }
    former: dict[str, TagInfo] = {}
    for earlier in records(snapshot) if aside else ():
        if all(earlier[key] == value for key, value in new.items()):
            return int(earlier["number"])
    if last := next(records(snapshot), None):
        if all(last[key] == value for key, value in new.items()):
            return int(last["number"])
        current = {info.name for info in infos}
        former = tags(snapshot, last["former"], current) | tags(snapshot, last["tags"], current)
    former |= unlisted_tags(snapshot, last, {*former, *(info.name for info in infos)})
    new["former"] = _save(connection, to_json(list(former.values())))
    following = "min(coalesce(min(number), 0), 0) - 1" if aside else "coalesce(max(number), 0) + 1"
    number: int = connection.execute(f"SELECT {following} FROM revisions").fetchone()[0]
    data = pack_json(f"revision {number}", {**new, "time": time, "position": snapshot.head()[0]})
    connection.execute("INSERT INTO revisions VALUES (?, ?)", (number, data))
    return number
