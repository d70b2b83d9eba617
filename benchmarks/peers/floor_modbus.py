"""The least that Python can do: a blocking socket, no check, no time-out and no storage. Usage: PORT FILE."""

import socket
import struct
import sys
import time

import numpy as np
import orjson

REQUESTS = [struct.pack(">3H2B2H", 0, 0, 6, unit, 3, address, 100) for unit in range(1, 101) for address in (0, 100)]
FIELDS = b",".join(b"v%d=%%b" % index for index in range(100))
LINES = b"".join(b"plant,unit=%d %b TIME\n" % (unit, FIELDS) for unit in range(1, 101))


def main(port: str, path: str) -> None:
    with socket.create_connection(("127.0.0.1", int(port))) as link, open(path, "wb", buffering=0) as file:
        while True:
            time.sleep((0.6 - time.time()) % 1)
            blocks = []
            for request in REQUESTS:
                link.send(request)
                blocks.append(link.recv(256)[9:])
            values = np.frombuffer(b"".join(blocks), ">f4").astype(np.float32)
            digits = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].split(b",")
            file.write(LINES.replace(b"TIME", b"%d" % time.time_ns()) % tuple(digits))


if __name__ == "__main__":
    main(*sys.argv[1:])
