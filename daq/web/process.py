"""Facts about the running program."""

import os
from functools import cache
from importlib.metadata import version
from pathlib import Path


@cache
def release() -> str:
    return version("heliodaq")


def resident_bytes() -> int | None:
    """None where the system does not tell."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return None
