"""One instrument, whose every reading is different, and a plant file around it."""

from dataclasses import dataclass
from typing import Literal

from daq import LinkHealth, Point, PointSettings, Reason, SourceSettings, health_points
from daq.core.times import HOUR
from tests.support.plants import SITE

WINDOW = 2 * HOUR
TAGS = ("v", "total", "mean")


@dataclass(frozen=True)
class PlantFile:
    scan: int = 600
    gain: int = 1
    keep_days: int | None = None
    max_size: int | None = None
    extra_tag: bool = False
    broken: bool = False

    def __str__(self):
        history = [f"keep: {self.keep_days}d"] if self.keep_days else []
        history += [f"max_size: {self.max_size / 1e6:.3f}MB"] if self.max_size else []
        return f"""\
version: 1
{SITE}
scan: {self.scan}s
web: {{listen: "127.0.0.1:0"}}
history: {{{", ".join(history)}}}
supervision: {{disk: {{enabled: false}}}}
sources:
  meter: {{driver: modbus, points: {{v: {{scale: {self.gain}}}}}}}
alarms:
  chatter: {{when: v % 7 < 2}}
signals:
  total: {{formula: integral({"w" if self.broken else "v"})}}
  mean: {{formula: "mean(v, 2h)"}}
  {"twice: {formula: 2 * v}" * self.extra_tag}
"""


class _Settings(SourceSettings):
    driver: Literal["modbus"]
    points: dict[str, PointSettings]


class Meter:
    """It stands in for a driver, its plan and its source."""

    settings, address = _Settings, "simulated"

    def __init__(self):
        self.reading, self.answers = 1000, True

    def plan(self, name, settings, context):
        where = ("sources", name)
        points = [Point("v", settings.points["v"], where, context.scan, link=name)]
        return _Plan(self, name, points + health_points(name, where, context.scan))


@dataclass
class _Plan:
    meter: Meter
    name: str
    points: list
    address: str = "simulated"

    def open(self):
        self._health = LinkHealth(self.name, column=1)
        return self

    async def poll(self, readings):
        self.meter.reading += 1
        if self.meter.answers:
            readings.put(slice(0, 1), self.meter.reading)
        else:
            readings.fail(slice(0, 1), Reason.NO_REPLY, "no reply")
        self._health.replied(0.0)
        self._health.publish(readings)

    async def close(self):
        pass
