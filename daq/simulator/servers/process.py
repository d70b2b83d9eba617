"""Starts and ends the servers' process. Being apart, it takes no time from the daemon's scan."""

import json
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from daq.core.errors import InputError


class Servers:
    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        self._orders, self._replies = process.stdin, process.stdout

    def wait_until_listening(self) -> None:
        self._expect(b"listening")

    def begin(self, start: int, seed: int) -> None:
        """Returns once they offer the readings of the scenario that starts then."""
        self._send({"start": start, "seed": seed})
        self._expect(b"serving")

    def obey(self, time: int, demands: Mapping[str, bool]) -> None:
        self._send({"time": time, "demands": demands})

    def _send(self, order: Mapping[str, object]) -> None:
        # If they have ended, the daemon reports its lost links as it would on a real plant.
        with suppress(BrokenPipeError):
            self._orders.write(json.dumps(order).encode() + b"\n")

    def _expect(self, word: bytes) -> None:
        if self._replies.readline().strip() != word:
            raise InputError("the simulated instruments did not start; if a port was taken meanwhile, try again")


@contextmanager
def servers(name: str, plant: Path) -> Iterator[Servers]:
    """They also end by themselves if this process is killed, since their standard input closes."""
    command = [sys.executable, "-P", "-m", __name__.rpartition(".")[0], name, str(plant)]
    # In a session of its own, Ctrl-C does not reach it before the daemon has stopped polling.
    with subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as process:
        try:
            yield Servers(process)
        finally:
            process.kill()
            process.wait()
