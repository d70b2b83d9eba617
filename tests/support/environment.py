"""What tests need from the machine: reference data, programs and free ports."""

import asyncio
import inspect
import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from itertools import cycle, islice
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
NODE_MODULES = ROOT / ".cache" / "node" / "node_modules"


def shared(relative):
    """A path in the reference folder beside the checkout. In CI, a folder that lacks it is a failure."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        incomplete = os.environ.get("CI") and (ROOT.parent / "shared").is_dir()
        (pytest.fail if incomplete else pytest.skip)(f"the reference data ../shared/{relative} is not here")
    return path


def unavailable(what):
    """In CI a missing server is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed; .ci/run installs it")


def program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or unavailable(name)


# Below the range from which the kernel gives ports to other sockets, and a stretch of its own for each pytest worker.
_WORKER = os.environ.get("PYTEST_XDIST_WORKER")
_FIRST_PORT = 12_000 + 1000 * ((int(_WORKER[2:]) if _WORKER else os.getpid()) % 20)
_PORTS = cycle(range(_FIRST_PORT, _FIRST_PORT + 1000))


def free_port():
    for port in islice(_PORTS, 1000):
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port
    raise AssertionError("no free port")


def wait_until(condition, what, seconds=60):
    """Polls a real process until `condition` gives something true, and returns that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return result


async def until(condition, what="a condition", seconds=60):
    """The same within an event loop. `condition` may give its answer as a coroutine."""
    deadline = time.monotonic() + seconds
    while True:
        result = condition()
        if asked := inspect.iscoroutine(result):
            result = await result
        if result:
            return result
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        await asyncio.sleep(0.03 if asked else 0.005)


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(command, port=None, **options):
    """Starts a process, waits until it listens on `port`, and ends it afterwards."""
    with subprocess.Popen([str(word) for word in command], **options) as process:
        try:
            if port:
                wait_until(lambda: process.poll() is not None or listening(port), f"{command[0]} to listen")
                assert process.poll() is None, f"{command[0]} ended with status {process.returncode}"
            yield process
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
