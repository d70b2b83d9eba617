import asyncio
import inspect
import signal
import sys

import pytest
import structlog
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def _log_to_standard_error():
    """structlog's default is standard output, where a daemon in this process would spoil a command's result."""
    structlog.reset_defaults()
    structlog.configure(logger_factory=lambda *_: structlog.WriteLogger(sys.stderr))


_log_to_standard_error()


@pytest.fixture(autouse=True)
def _default_logging():
    yield
    _log_to_standard_error()


@pytest.fixture(autouse=True)
def _signals_as_they_were():
    """A command that runs in this process may ignore them at its end, and every later server would inherit that."""
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.fixture
async def _no_leaked_tasks():
    before = asyncio.all_tasks()
    yield
    await asyncio.sleep(0)
    leaked = asyncio.all_tasks() - before - {asyncio.current_task()}
    for task in leaked:
        task.cancel()
    await asyncio.gather(*leaked, return_exceptions=True)
    if leaked:
        raise RuntimeError(f"tasks outlived the test: {leaked}")


_NEVER_RERUN = {"durability", "history", "released", "runtime"}
"""A loss of data that shows one time in five would pass nearly always with a second run."""


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("clock") and not item.get_closest_marker("durability"):
            if _NEVER_RERUN & set(item.nodeid.split("/")):
                raise pytest.UsageError(f"{item.nodeid} tests durability, so it may not be marked 'clock'")
            # A leaked file or task is no matter of timing, so it fails for good.
            only = ["^AssertionError", "^TimeoutError", "^Failed"]
            item.add_marker(pytest.mark.flaky(reruns=1, only_rerun=only))
        if inspect.iscoroutinefunction(getattr(item, "function", None)):
            item.fixturenames.insert(0, "_no_leaked_tasks")
