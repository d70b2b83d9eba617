"""Plain asyncua reads of 1,000 nodes a request. It formats and stores nothing. Usage: PORT FILE.

To show that it works, it writes one reading of each request.
"""

import asyncio
import logging
import sys
import time

from asyncua import Client, ua

NODES = [ua.ReadValueId(NodeId=ua.NodeId(number, 1), AttributeId=ua.AttributeIds.Value) for number in range(100, 10100)]
REQUESTS = [
    ua.ReadParameters(NodesToRead=NODES[first : first + 1000], TimestampsToReturn=ua.TimestampsToReturn.Source)
    for first in range(0, len(NODES), 1000)
]


async def main(port: str, path: str) -> None:
    async with Client(f"opc.tcp://127.0.0.1:{port}", timeout=30, watchdog_intervall=30) as client:
        with open(path, "w", buffering=1) as file:
            while True:
                await asyncio.sleep((0.2 - time.time()) % 1)
                for number, request in enumerate(REQUESTS):
                    values = [result.Value.Value for result in await client.uaclient.read(request)]
                    file.write(f"plant,unit={10 * number + 1} v0={values[0]} {time.time_ns()}\n")


if __name__ == "__main__":
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    asyncio.run(main(*sys.argv[1:]))
