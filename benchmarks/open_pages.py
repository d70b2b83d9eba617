"""What 20 open pages cost the daemon on a plant of 10,000 points. The readings are simulated.

Run it as `python benchmarks/open_pages.py`. The real server and engine run here, and the pages' WebSockets in another
process. CPU time is measured, and set against that of the engine's own step in the same run.
"""

import asyncio
import multiprocessing
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
import numpy as np
import uvloop

from daq.core.block import Block
from daq.core.times import SECOND
from daq.engine.engine import Engine
from daq.history import HistoryWriter
from daq.runtime.plants import parse_plant
from daq.runtime.scanning import Scanner
from daq.web.server import WebServer

PAGES, SCANS = 20, 10
PLANT = """
version: 1
site: {name: Benchmark, latitude: 37, longitude: -2}
web: {listen: "127.0.0.1:0"}
alarms: {hot: {each: "t_*", above: 400}}
sources:
  dcs_$(g):  # Never opened.
    repeat: {g: 20}
    driver: opcua
    url: opc.tcp://127.0.0.1:4840
    points:
      t_$(g)_$(n): {repeat: 500, node: "ns=2;s=T$(g).$(n)", unit: degC}
"""
VARIANTS = {
    "no page": [],
    "20 pages, the same 500 tags": ["t_1_*"] * PAGES,
    "20 pages, 500 tags each, all different": [f"t_{page + 1}_*" for page in range(PAGES)],
    "20 pages, all 10,000 tags": ["t_*"] * PAGES,
}


async def watch(url: str, patterns: list[str]) -> None:
    async def page(session: aiohttp.ClientSession, pattern: str) -> None:
        async with session.ws_connect(f"{url}api/v1/stream") as socket:
            await socket.send_json({"subscribe": [pattern]})
            async for _ in socket:
                pass

    async with aiohttp.ClientSession() as session:
        await asyncio.gather(*(page(session, pattern) for pattern in patterns))


def open_pages(url: str, patterns: list[str]) -> None:
    asyncio.run(watch(url, patterns))


async def measure(live: Scanner, patterns: list[str]) -> tuple[float, float]:
    """CPU seconds per scan: of the engine, and of all else."""
    server, tags = WebServer(live), live.engine.raw_tags
    await server.configure(live.engine.plant)
    pages = multiprocessing.get_context("spawn").Process(target=open_pages, args=(server.url, patterns))
    pages.start()
    while sum(bool(mailbox.feed) for mailbox in server._context.hub.mailboxes) < len(patterns):
        await asyncio.sleep(0.2)
    random, sensors = np.random.default_rng(0), np.array([tag.startswith("t_") for tag in tags])
    usual = np.where(random.random(len(tags)) < 0.005, 410, 380)
    flags = np.array([50.0 * (tag == "daq.disk_free") + tag.endswith(".online") for tag in tags])
    engine, rest = [], []
    for _ in range(SCANS + 2):
        values = np.where(sensors, usual + random.normal(size=len(tags)), flags)[None]
        raw = Block(tags, np.array([time.time_ns()]), np.array([SECOND]), values, np.zeros(values.shape, np.uint8))
        began = time.process_time()
        live.latest, events = live.engine.step(raw)
        live._scanned_at, stepped = time.monotonic_ns(), time.process_time()
        live.announce(events[:1])
        await asyncio.sleep(1)
        engine.append(stepped - began)
        rest.append(time.process_time() - stepped)
    await server.close()
    await asyncio.to_thread(pages.join)
    return float(np.mean(engine[2:])), float(np.mean(rest[2:]))


async def main() -> None:
    engine = Engine(parse_plant(PLANT.encode(), Path("plant.yaml")))
    with TemporaryDirectory() as folder, HistoryWriter(Path(folder)) as writer:
        live = Scanner(engine, writer)
        for name, patterns in VARIANTS.items():
            step, rest = await measure(live, patterns)
            print(
                f"{name:40} {rest * 1000:5.1f} ms a second, {rest / step:4.1f} times the engine's {step * 1000:.1f} ms"
            )
        live.recorder.close()


if __name__ == "__main__":
    uvloop.run(main())
