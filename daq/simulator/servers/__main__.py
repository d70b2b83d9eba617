"""The servers' process. It takes its orders as lines of JSON, and ends when its standard input does."""

import asyncio
import json
import sys
import time
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

import numpy as np

from daq.config.plant import Plant
from daq.runtime.plants import load_plant
from daq.simulator.model import Model
from daq.simulator.plants import model_class
from daq.simulator.servers.modbus import ModbusServer
from daq.simulator.servers.opcua import OpcUaServer
from daq.simulator.wiring import as_delivered

_SERVERS: dict[str, type[ModbusServer | OpcUaServer]] = {"modbus": ModbusServer, "opcua": OpcUaServer}


class _Instruments:
    def __init__(self, plant: Plant) -> None:
        self._scan = plant.settings.scan
        points = [point for point in plant.points if not point.diagnostic]
        self.servers: list[tuple[ModbusServer | OpcUaServer, list[int]]] = []
        for name, plan in plant.sources.items():
            tags = {point.tag for point in plan.points}
            columns = [column for column, point in enumerate(points) if point.tag in tags]
            kind = _SERVERS[plant.settings.sources[name]["driver"]]
            self.servers.append((kind(plan, [points[column] for column in columns]), columns))

    async def show(self, model: Model) -> None:
        """A poll comes just before its row closes, so it is given the readings for that row's time."""
        readings, quality = model.readings(np.array([(time.time_ns() // self._scan + 1) * self._scan]))
        raw = as_delivered(model.points, readings)
        for server, columns in self.servers:
            await server.show(raw[0, columns], quality[0, columns])

    async def follow(self, model: Model) -> None:
        while True:
            await asyncio.sleep((self._scan * 5 // 4 - time.time_ns() % self._scan) / 1e9)
            await self.show(model)


async def _serve(name: str, path: Path) -> None:
    plant, orders = load_plant(path), asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(orders), sys.stdin)

    async def next_order() -> Any:
        return json.loads(await orders.readline() or "null")

    instruments, kind = _Instruments(plant), model_class(name)
    async with AsyncExitStack() as stack:
        for server, _ in instruments.servers:
            await server.start()
            stack.push_async_callback(server.close)
        print("listening", flush=True)
        if not (order := await next_order()):
            return
        model = kind(plant=plant, scripted=True, **order)
        await instruments.show(model)
        print("serving", flush=True)
        async with asyncio.TaskGroup() as tasks:
            following = tasks.create_task(instruments.follow(model))
            while order := await next_order():
                model.obey(order["time"], order["demands"])
            following.cancel()


if __name__ == "__main__":
    import logging

    # The libraries warn of every closed connection and of the missing encryption.
    for library in ("asyncua", "pymodbus"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    try:
        asyncio.run(_serve(sys.argv[1], Path(sys.argv[2])))
    except BrokenPipeError:
        sys.exit(1)
