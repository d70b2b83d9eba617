"""Present values, and what is known about tags."""

from collections import deque
from functools import partial
from typing import Literal, cast

import numpy as np
from aiohttp import web
from pydantic import Field

from daq.core.block import positions
from daq.core.quality import level_name, reason_name
from daq.core.tags import TagInfo
from daq.web.answers import JSON, long_json_answer
from daq.web.context import Call
from daq.web.description import Calibration, calibrations_of
from daq.web.routing import Routes
from daq.web.shapes import RequestModel, Shape, Words
from daq.web.tag_index import TagSummary, summary
from daq.web.values import Level, Value, is_flawed, present_row, present_values, values_in

_MOST_INPUTS, _MOST_USERS = 300, 100
_AS_SPELT = str.maketrans({"°": "deg", "º": "deg", "²": "2", "³": "3"})

routes = Routes("values", "Live values")


class ValuesQuery(RequestModel):
    tags: Words = []
    """Tags, and patterns in which `*` stands for part of one name. Default: all."""


@routes.get("/api/v1/values", "viewer", gives={JSON: dict[str, Value]})
async def values(call: Call, query: ValuesQuery) -> web.Response:
    """The values of the last scan, by tag.

    Before the first scan, and when scans have stalled, every value is bad.
    """
    await call.context.index.match_ahead(query.tags)
    tags, unknown = call.context.index.select(query.tags)
    if unknown:
        raise call.context.index.unknown(unknown[0])
    live, engine = call.live, call.live.engine
    return await long_json_answer(tags or engine.tags, partial(values_in, present_row(live), engine.infos, live))


class TagsQuery(RequestModel):
    search: str = Field(default="", max_length=200)
    """Words that must all occur in the name, the description, the unit or the instrument, in any case."""
    tags: Words = []
    """Only these tags and patterns."""
    origin: Literal["point", "diagnostic", "computed"] | None = None
    link: str = ""
    """Only the points of this source or device."""
    flawed: bool = False
    """Only those that are bad or uncertain now. "Not applicable" is no flaw."""
    limit: int = Field(default=100, ge=1, le=10_000)
    offset: int = Field(default=0, ge=0)


class Tags(Shape):
    tags: list[TagSummary]
    total: int
    """How many fit, before `offset` and `limit`."""


@routes.get("/api/v1/tags", "viewer")
async def tags(call: Call, query: TagsQuery) -> Tags:
    """Search the tags. The best fits come first; without `search`, they are in the plant's order."""
    await call.context.index.match_ahead(query.tags)
    index, words = call.context.index, set(query.search.lower().translate(_AS_SPELT).split())
    names = index.select(query.tags)[0] if query.tags else index.engine.tags
    if query.link:
        asked, prefix = set(names), f"{query.link}."
        names = [tag for tag, point in index.points.items() if tag in asked and f"{point.link}.".startswith(prefix)]
    found = [info for info in map(index.info, names) if query.origin in (None, info.origin)]
    if query.flawed:
        row = present_row(call.live)
        flawed = {row.tags[at] for at in np.flatnonzero(is_flawed(row.quality))}
        found = [info for info in found if info.name in flawed]
    for word in words:
        found = [info for info in found if word in index.search_text(info)]
    if words:
        found.sort(key=lambda info: (sum(word not in info.name.lower() for word in words), len(info.name)))
    return Tags(tags=[summary(info) for info in found[query.offset :][: query.limit]], total=len(found))


class RawReading(Shape):
    value: float | None
    """The reading as it was delivered, before scale, unit and calibration; a rejected one too."""
    quality: Level
    reason: str | None


class PointDetails(Shape):
    """Where a tag is read."""

    link: str
    """Its source or device; empty for the daemon's own."""
    address: str
    unit: str
    """What the source delivers, after `scale` and `offset`."""
    scale: float
    offset: float
    range: list[float] | None
    raw: RawReading
    calibrations: list[Calibration]


class TagDetails(TagSummary):
    now: Value
    inputs: list[str]
    """The tags that it is computed from directly."""
    formula: str | None
    """The formula of a signal that has one."""
    point: PointDetails | None


class TagTree(TagDetails):
    upstream: dict[str, TagDetails]
    """Its inputs, and theirs, down to the points: the 300 nearest. Ask for one that is missing by its own name."""
    used_by: list[str]
    """The first 100 tags that are computed from it directly."""


@routes.get("/api/v1/tags/{tag}", "viewer")
async def tag(call: Call) -> TagTree:
    """One tag, with its inputs down to the raw readings, all from the same scan."""
    infos, name = call.live.engine.infos, call.path["tag"]
    found, waiting = {name: call.context.index.info(name)}, deque([name])
    while waiting:
        for source in found[waiting.popleft()].inputs:
            if source in infos and source not in found and len(found) <= _MOST_INPUTS:
                found[source] = infos[source]
                waiting.append(source)
    now = present_values(call.live, list(found))
    details = {each: _details(call, info, now[each]) for each, info in found.items()}
    users = [info.name for info in infos.values() if name in info.inputs][:_MOST_USERS]
    return cast(TagTree, {**details.pop(name), "upstream": details, "used_by": users})


def _details(call: Call, info: TagInfo, now: Value) -> TagDetails:
    signal = call.live.engine.plant.settings.signals.get(info.name)
    return {
        **summary(info),
        "now": now,
        "inputs": list(info.inputs),
        "formula": signal.formula if signal else None,
        "point": _point(call, info.name),
    }


def _point(call: Call, name: str) -> PointDetails | None:
    if not (point := call.context.index.points.get(name)):
        return None
    row, settings = call.live.latest_raw, point.settings
    raw = RawReading(value=None, quality="bad", reason="stale" if len(row) else "no-data")
    if len(row) and call.live.scanning:
        cell = -1, positions(row.tags)[name]
        value, code = float(row.values[cell]), int(row.quality[cell])
        raw = RawReading(
            value=value if np.isfinite(value) else None, quality=level_name(code), reason=reason_name(code)
        )
    return PointDetails(
        link=point.link,
        address=point.address,
        unit=settings.unit or "",
        scale=settings.scale,
        offset=settings.offset,
        range=list(settings.range) if settings.range else None,
        raw=raw,
        calibrations=calibrations_of(call.live.engine, name),
    )
