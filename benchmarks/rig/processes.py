"""What the kernel knows about a process (Linux only)."""

import os
import re
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

from tests.support.environment import running

started = partial(running, start_new_session=True)
"""Linux shares the processor out by session first, so each program gets one of its own, as a service would."""


class Usage(NamedTuple):
    cpu: float
    wall: float
    peak_mb: float
    output: str

    def __str__(self) -> str:
        return f"{self.cpu:.2f} s of CPU, {self.wall:.2f} s in all, {self.peak_mb:.0f} MB"


def measured(command: Sequence[object], **options: Any) -> Usage:
    """Runs a program to its end."""
    began, peak = time.monotonic(), 0.0
    with TemporaryFile("w+") as output, TemporaryFile("w+") as log:
        process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=log, **options)
        # The peak in the final account would start from that of this process.
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            with suppress(TypeError):  # A process that has just ended shows no memory.
                peak = peak_mb(process.pid)
            time.sleep(0.005)
        wall, process.returncode = time.monotonic() - began, os.waitstatus_to_exitcode(ended[1])
        output.seek(0)
        log.seek(0)
        assert process.returncode == 0, log.read()
        return Usage(ended[2].ru_utime + ended[2].ru_stime, wall, peak, output.read())


def cpu_seconds(pid: int) -> float:
    """User and system time of all its threads. The clock's number is what clock_getcpuclockid(3) gives."""
    return time.clock_gettime(~pid * 8 + 2)


def _number(pid: int, file: str, key: str) -> int:
    return int(re.search(rf"^{key}:\s+(\d+)", Path(f"/proc/{pid}/{file}").read_text(), re.MULTILINE)[1])


def resident_mb(pid: int) -> float:
    return _number(pid, "status", "VmRSS") * 1024 / 1e6


def peak_mb(pid: int) -> float:
    return _number(pid, "status", "VmHWM") * 1024 / 1e6


def bytes_written(pid: int) -> int:
    """To storage, not to sockets."""
    return _number(pid, "io", "write_bytes")


def open_files(pid: int) -> int:
    return len(os.listdir(f"/proc/{pid}/fd"))


def pin(pid: int, core: int) -> None:
    """`core` counts among those at hand, and may be -1 for the last."""
    for thread in os.listdir(f"/proc/{pid}/task"):
        os.sched_setaffinity(int(thread), {sorted(os.sched_getaffinity(0))[core]})
