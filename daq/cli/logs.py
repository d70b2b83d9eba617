"""Logs and progress, both on standard error: readable on a terminal, JSON otherwise."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

# These log every failed request. Drivers and outputs log changes of state instead.
_NOISY_LIBRARIES = ("pymodbus", "asyncua", "mqtt", "aiohttp.access", "matplotlib")
_SECONDS_BETWEEN_PROGRESS_LOGS = 5


class _Logger(structlog.WriteLogger):
    """A log on a full disk, or a pipe that nobody reads any more, must not end the daemon."""

    def msg(self, message: str) -> None:
        with suppress(OSError):
            super().msg(message)

    log = debug = info = warn = warning = fatal = failure = err = error = critical = exception = msg


def _stamp(_logger: WrappedLogger, _method: str, entry: EventDict) -> EventDict:
    entry["timestamp"] = datetime.now(UTC).isoformat(timespec="milliseconds")
    return entry


def configure_logging() -> None:
    """`DAQ_LOG_LEVEL` sets the level; the default is info."""
    level = logging.getLevelNamesMapping().get(os.environ.get("DAQ_LOG_LEVEL", "").upper(), logging.INFO)
    common: list[Processor] = [structlog.processors.add_log_level, _stamp]
    # Plain tracebacks only: the richer ones print local variables, which can hold secrets.
    render: list[Processor] = (
        [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback, pad_event_to=24)]
        if sys.stderr.isatty()
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    )
    structlog.configure(
        processors=[*common, *render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Logger(sys.stderr),
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=common, processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *render]
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    for name in _NOISY_LIBRARIES:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[int], object]]:
    """Shows how far long work has come. Call the result with each amount done."""
    if sys.stderr.isatty():
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed} spent, {remaining} left"
        with tqdm(desc=what, total=total, delay=0.5, leave=False, bar_format=layout) as bar:
            yield bar.update
        return
    done, logged_at = 0, time.monotonic()

    def advance(amount: int) -> None:
        nonlocal done, logged_at
        done += amount
        if time.monotonic() - logged_at >= _SECONDS_BETWEEN_PROGRESS_LOGS:
            logged_at = time.monotonic()
            structlog.get_logger().info(what, percent=round(100 * done / max(total, done, 1)))

    yield advance
