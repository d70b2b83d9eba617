"""From a reading past its limit to the alarm at a subscriber of a real Mosquitto, with 10,000 alarms configured."""

import asyncio
import json
import random
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.rig import plants
from benchmarks.rig.daemon import Daemon
from benchmarks.rig.field import POINTS_A_UNIT, ModbusField
from benchmarks.rig.results import Figure, at_most
from benchmarks.rig.sink import Sink
from tests.support.mqtt import Mosquitto

SECONDS = 300
_CROSSINGS_A_SECOND = 5
_SCAN_MS = 1000


def run(folder: Path, seconds: float) -> Iterator[Figure]:
    with Sink().running() as sink, ModbusField(folder).running() as field, Mosquitto(folder).running() as broker:
        outputs = plants.database(sink.url) | {"broker": {"kind": "mqtt", "url": broker.url, "topic": "plant"}}
        sources = plants.modbus("a", field.port)
        daemon = Daemon(folder, sources=sources, alarms=plants.limit_alarms("a"), outputs=outputs)
        with daemon.running():
            time.sleep(5)
            crossed, heard = asyncio.run(_cross_limits(field, broker, seconds))
    yield at_most("Alarms never heard, or heard without cause", len(crossed.keys() ^ heard.keys()), 0)
    delays = np.array([heard.get(name, np.inf) - moment for name, moment in crossed.items()]) * 1000
    after_row = np.array(list(heard.values())) % 1 * 1000
    yield Figure("Crossings", f"{len(delays):,}; median {np.median(delays):.0f} ms, longest {delays.max():.0f} ms")
    yield at_most("99th percentile", np.percentile(delays, 99, method="higher"), _SCAN_MS + 100, " ms")
    shown = "median {:.0f} ms, 99th percentile {:.0f} ms".format(*np.percentile(after_row, [50, 99]))
    yield Figure("From the close of the row to the subscriber", shown)


async def _cross_limits(field: ModbusField, broker: Mosquitto, seconds: float) -> tuple[dict, dict]:
    """Each crossing is of another point, at a random moment. Gives the times of the crossings and of the messages."""
    chance, crossed, heard = random.Random(0), {}, {}
    points = [(unit, index) for unit in range(1, 101) for index in range(POINTS_A_UNIT)]
    async with broker.client() as client:

        async def listen() -> None:
            async for message in client.messages:
                now = time.time()
                if (alarm := json.loads(message.payload or "{}")).get("in_alarm") and alarm["name"].startswith("hot."):
                    heard.setdefault(alarm["name"], now)

        await client.subscribe("plant/alarms/#")
        listening = asyncio.create_task(listen())
        for unit, index in chance.sample(points, min(int(seconds * _CROSSINGS_A_SECOND), len(points))):
            await asyncio.sleep(chance.expovariate(_CROSSINGS_A_SECOND))
            crossed[f"hot.p_a_{unit}_{index}"] = time.time()
            field.hold(unit, index, plants.LIMIT + 10)
        await asyncio.sleep(5)
        listening.cancel()
    return crossed, heard
