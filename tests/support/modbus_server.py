"""A real Modbus server (libmodbus) whose registers a test sets.

with tcp_server() as server:
    server.set(3, "holding", 10, words(">f", 391.5))
    ...  # url: {server.url}
"""

import hashlib
import os
import struct
import subprocess
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from tests.support.environment import ROOT, free_port, program, running, unavailable, wait_until

SOURCE = Path(__file__).with_suffix(".c")


def words(layout, *values):
    """Registers that hold the values, packed as `struct` does."""
    data = struct.pack(layout, *values)
    return list(struct.unpack(f">{len(data) // 2}H", data))


@cache
def _binary():
    binary = ROOT / ".cache" / f"modbus_server-{hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:12]}"
    if not binary.exists():
        if not Path("/usr/include/modbus/modbus.h").exists():
            unavailable("libmodbus-dev")
        binary.parent.mkdir(exist_ok=True)
        own = binary.with_suffix(f".{os.getpid()}")
        subprocess.run([program("cc"), "-I/usr/include/modbus", SOURCE, "-o", own, "-lmodbus"], check=True)
        own.replace(binary)
    return binary


class Server:
    def __init__(self, process, url):
        self._process, self.url = process, url
        assert process.stdout.readline() == "ok\n", "the Modbus server did not start"

    def set(self, unit, table, address, values):
        """All the values change at once. A unit exists from its first `set`, with zeros everywhere else."""
        print(unit, table, address, *(int(value) & 0xFFFF for value in values), file=self._process.stdin, flush=True)
        assert self._process.stdout.readline() == "ok\n"


@contextmanager
def _server(mode, where, url):
    with running([_binary(), mode, where], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield Server(process, url)


def tcp_server(port=None):
    port = port or free_port()
    return _server("tcp", port, f"tcp://127.0.0.1:{port}")


@contextmanager
def rtu_server(folder):
    """Unit 1 at the far end of a pair of pseudo-terminals. The near end is `folder / "ttyB"`."""
    far, near = folder / "ttyA", folder / "ttyB"
    with running([program("socat"), f"pty,raw,echo=0,link={far}", f"pty,raw,echo=0,link={near}"]):
        wait_until(lambda: far.exists() and near.exists(), "socat's terminals")
        with _server("rtu", far, f"serial://{near}?baud=19200&parity=N") as server:
            yield server
