"""Runs the OPC UA driver alone, from the text of a plant file."""

import asyncio
import time
from contextlib import asynccontextmanager

import yaml

from daq.core.driver import Readings
from daq.core.quality import level_name, reason_name
from daq.runtime.plants import load_plant

SITE = {"name": "Test", "latitude": 37, "longitude": -2, "elevation": 500, "timezone": "UTC"}


def plan_source(folder, url, points, **settings):
    """A point is a node id, or its keys."""
    points = {tag: {"node": point} if isinstance(point, str) else point for tag, point in points.items()}
    source = {"driver": "opcua", "url": url, "interval": "100ms", "timeout": "30s", **settings, "points": points}
    path = folder / "plant.yaml"
    path.write_text(yaml.safe_dump({"version": 1, "site": SITE, "sources": {"dcs": source}}, sort_keys=False))
    return load_plant(path).sources["dcs"]


class Polled:
    def __init__(self, plan):
        self.source = plan.open()
        self.readings = Readings(len(plan.points))
        self.columns = {point.tag: column for column, point in enumerate(plan.points)}

    async def poll(self):
        self.readings.take()
        await self.source.poll(self.readings)
        return self

    async def until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while await self.poll() and not condition():
            assert time.monotonic() < deadline, (
                f"timed out; {[(tag, self[tag], self.cause(tag)) for tag in self.columns][:9]}"
            )
            await asyncio.sleep(0.03)

    def __getitem__(self, tag):
        """The value, or None if it is bad."""
        return None if self.quality(tag).startswith("bad") else float(self.readings.values[self.columns[tag]])

    def quality(self, tag):
        code = self.readings.quality[self.columns[tag]]
        return " ".join(filter(None, (level_name(code), reason_name(code))))

    def cause(self, tag):
        return self.readings.causes[self.columns[tag]] if self[tag] is None else ""

    def text(self, tag):
        return self.readings.texts[self.columns[tag]]


@asynccontextmanager
async def polled(folder, url, points, **settings):
    """An open source, after its first poll."""
    source = Polled(plan_source(folder, url, points, **settings))
    try:
        yield await source.poll()
    finally:
        await source.source.close()
