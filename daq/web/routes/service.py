"""The daemon itself: its plant, its health and its API."""

import asyncio
from contextlib import suppress
from typing import Any

from aiohttp import web

from daq.core.errors import InputError
from daq.core.times import iso
from daq.web.answers import JSON, json_answer
from daq.web.context import Call
from daq.web.description import Description, description_of
from daq.web.metrics import metrics_text
from daq.web.openapi import openapi
from daq.web.process import release, resident_bytes
from daq.web.routing import Routes
from daq.web.shapes import Shape, Stamp, stamp
from daq.web.values import present_row

routes = Routes("service", "The daemon")


class Health(Shape):
    scanning: bool


@routes.get("/healthz", None, gives={JSON: Health})
async def health(call: Call) -> web.Response:
    """Liveness: 200 while scans complete, and 503 when they have stalled."""
    return json_answer(Health(scanning=call.live.scanning), 200 if call.live.scanning else 503)


@routes.get("/metrics", "viewer", gives={"text/plain": str})
async def metrics(call: Call) -> web.Response:
    """The daemon's health in Prometheus's text format."""
    kind = "text/plain; version=0.0.4; charset=utf-8"
    return web.Response(body=metrics_text(call.context).encode(), headers={"Content-Type": kind})


@routes.get("/api/v1/plant", "viewer")
async def plant(call: Call) -> Description:
    """What the plant is made of, and which tags tell about each part."""
    return description_of(call.context.index)


class OutputStatus(Shape):
    name: str
    online: bool | None
    backlog_seconds: float | None


class Status(Shape):
    version: str
    revision: str
    time: Stamp
    started: Stamp
    scanning: bool
    last_scan: Stamp | None
    scan_time_seconds: float | None
    """What the last scan took to compute and store."""
    overruns: int | None
    troubles: dict[str, str]
    """What is wrong with the daemon itself, by subject: `reload`, `history`, `clock` or an output's name."""
    outputs: list[OutputStatus]
    history_start: Stamp | None
    history_end: Stamp | None
    disk_free_gb: float | None
    memory_bytes: int | None
    open_pages: int


@routes.get("/api/v1/status", "viewer")
async def status(call: Call) -> Status:
    """How the daemon is doing."""
    live, extent = call.live, None
    with suppress(InputError):  # The troubles say why.
        extent = await call.read(live.history.extent)
    row, description = present_row(live), description_of(call.context.index)
    overruns = row.number("daq.overruns")
    return Status(
        version=release(),
        revision=description["revision"],
        time=iso(live.now()),
        started=iso(call.context.started),
        scanning=live.scanning,
        last_scan=stamp(row.time) if len(live.latest) else None,
        scan_time_seconds=row.number("daq.scan_time"),
        overruns=None if overruns is None else int(overruns),
        troubles=dict(live.troubles),
        outputs=[
            OutputStatus(
                name=output["name"],
                online=None if (online := row.number(output["online"])) is None else bool(online),
                backlog_seconds=row.number(output["backlog"]),
            )
            for output in description["outputs"]
        ],
        history_start=stamp(extent[0]) if extent else None,
        history_end=stamp(extent[1]) if extent else None,
        disk_free_gb=row.number("daq.disk_free"),
        memory_bytes=resident_bytes(),
        open_pages=len(call.context.hub.mailboxes),
    )


@routes.get("/api/v1/openapi.json", None)
async def api_description(call: Call) -> dict[str, Any]:
    """This description, in OpenAPI 3.1."""
    return await asyncio.to_thread(openapi, call.live.engine.plant.catalogue)
