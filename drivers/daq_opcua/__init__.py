"""Reads OPC UA servers. Importing this package does not load asyncua."""

import asyncio
from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING

from daq.config.points import PointSettings
from daq.config.sources import PlanContext, Point, health_points
from daq.core.driver import Inspection, Readings
from daq.core.driver import Source as Source
from daq.core.link import HEALTH_TAGS as HEALTH_TAGS
from daq_opcua.plan import OpcUaPlan
from daq_opcua.settings import OpcUaPoint, OpcUaSettings

if TYPE_CHECKING:
    from daq_opcua.source import OpcUaSource

_SOURCE_TIME = PointSettings(description="The server's time of the reading, in seconds since 1970")
_CERTIFICATE_DAYS = PointSettings(unit="other:days", description="Days until the first certificate in use expires")


async def _import(module: str) -> None:
    """asyncua takes most of a second to load, which must not hold up the scan or the other sources."""
    await asyncio.to_thread(import_module, module)


class _LazySource:
    """Stands in for the source until its first poll has loaded asyncua."""

    def __init__(self, plan: OpcUaPlan) -> None:
        self._plan = plan
        self._source: OpcUaSource | None = None

    async def poll(self, readings: Readings) -> None:
        if self._source is None:
            await _import("daq_opcua.source")
            from daq_opcua.source import OpcUaSource

            self._source = OpcUaSource(self._plan)
        await self._source.poll(readings)

    async def inspect(self) -> Mapping[int, Inspection]:
        return self._source.inspect() if self._source else {}

    async def close(self) -> None:
        if self._source:
            await self._source.close()


def _address(point: OpcUaPoint) -> str:
    parts = {"index": point.index, "bit": point.bit}
    return str(point.node) + "".join(f", {key} {value}" for key, value in parts.items() if value is not None)


class OpcUaDriver:
    settings = OpcUaSettings
    schemes = ("opc.tcp",)

    def plan(self, name: str, settings: OpcUaSettings, context: PlanContext) -> OpcUaPlan:
        where = ("sources", name)
        for key, message in settings.conflicts():
            context.mistake((*where, key), message)
        if not settings.points:
            context.mistake((*where, "points"), "list at least one point; `daq browse` shows what the server has")
        interval = settings.interval or context.scan
        points, stamps = [], []
        for tag, point in settings.points.items():
            place, text = (*where, "points", tag), point.type == "string"
            if text and point.bit is not None:
                context.mistake((*place, "bit"), "a string has no bits")
            stamp = f"{tag}.source_time" if settings.timestamp == "source" else None
            points.append(Point(tag, point, place, interval, _address(point), name, text=text, stamp_tag=stamp))
            if stamp:
                stamps.append(Point(stamp, _SOURCE_TIME, place, interval, link=name, diagnostic=True))
        points += stamps + health_points(name, where, interval)
        if settings.checks_server or settings.user_certificate:
            points.append(Point(f"{name}.certificate_days", _CERTIFICATE_DAYS, where, interval, diagnostic=True))
        return OpcUaPlan(name, settings, interval, context.folder, points, _LazySource)

    async def browse(self, url: str, options: Mapping[str, str]) -> str:
        await _import("daq_opcua.browse")
        from daq_opcua.browse import browse

        return await browse(url, options)


driver = OpcUaDriver()
