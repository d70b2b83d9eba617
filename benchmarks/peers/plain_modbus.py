"""The script that most people write: pymodbus block reads, and a Point for each value. Usage: PORT FILE."""

import asyncio
import sys
import time

from influxdb_client import Point
from pymodbus.client import AsyncModbusTcpClient


async def main(port: str, path: str) -> None:
    async with AsyncModbusTcpClient("127.0.0.1", port=int(port)) as client:
        with open(path, "w", buffering=1) as file:
            while True:
                await asyncio.sleep(1.1 - time.time() % 1)
                now, lines = time.time_ns(), []
                for unit in range(1, 101):
                    for first in (0, 50):
                        reply = await client.read_holding_registers(2 * first, count=100, device_id=unit)
                        for index in range(50):
                            pair = reply.registers[2 * index : 2 * index + 2]
                            value = client.convert_from_registers(pair, client.DATATYPE.FLOAT32)
                            point = Point("plant").tag("unit", unit).field(f"v{first + index}", value).time(now)
                            lines.append(point.to_line_protocol())
                file.write("\n".join(lines) + "\n")


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
