"""Keeps Python's garbage collector and its lock from holding up a scan, and its memory from staying swollen.

A large plant is a million long-lived objects, and one pass of the collector over them stops every thread for a second.
So they are frozen, which hides them from it. A replaced plant has no cycles, and is freed without it.
"""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from daq.core.block import forget_positions

_THREAD_SWITCH_SECONDS = 0.0005
"""A thread that reads or writes the history hands the interpreter back to the scan this soon."""
_SWITCH_SECONDS_WHILE_BUILDING = 0.00005
"""A poll waits this long several times for each request."""
_GROWTH_BEFORE_FULL_PASS = 2
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def _glibc(function: str, *arguments: int) -> None:
    if call := getattr(ctypes.CDLL(None), function, None):
        call(*arguments)


def keep_freed_memory() -> None:
    """For a command that works through many blocks: each would otherwise get its memory from the system anew."""
    _glibc("mallopt", _M_MMAP_THRESHOLD, 32 << 20)
    _glibc("mallopt", _M_TRIM_THRESHOLD, 256 << 20)


def tune() -> None:
    """For a process that runs until it is stopped."""
    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
    # glibc would raise both limits after a sealing or a backlog, and then keep tens of MB in each thread's heap.
    _glibc("mallopt", _M_MMAP_THRESHOLD, 2 << 20)
    _glibc("mallopt", _M_TRIM_THRESHOLD, 4 << 20)
    # One heap, so that a plant built in one thread can use the room of the plant that another built.
    _glibc("mallopt", _M_ARENA_MAX, 1)


@contextmanager
def building_a_plant() -> Iterator[None]:
    """Call `GarbageCollection.settle` soon afterwards."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS_WHILE_BUILDING)
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
        sys.setswitchinterval(usual)


class GarbageCollection:
    def __init__(self) -> None:
        self._blocks_after_full_pass = 0

    def settle(self) -> None:
        """Freezes what is new. Garbage is searched for only once memory has doubled."""
        forget_positions()
        if sys.getallocatedblocks() > _GROWTH_BEFORE_FULL_PASS * self._blocks_after_full_pass:
            gc.unfreeze()
            gc.collect()
            self._blocks_after_full_pass = sys.getallocatedblocks()
        gc.freeze()
        _glibc("malloc_trim", 0)
