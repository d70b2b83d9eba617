"""Waits while the running daemon changes the past."""

import os
import time
from collections.abc import Callable
from contextlib import suppress

import structlog

from daq.cli.logs import progress
from daq.core.errors import InputError
from daq.core.events import Event
from daq.history import History, HistoryInUse
from daq.history.database import lock_folder
from daq.runtime.corrections import PROGRESS
from daq.runtime.requests import warn_of_totals

_SECONDS_BETWEEN_LOOKS = 0.25


def wait_for_daemon(history: History, unfinished: Callable[[], bool]) -> None:
    structlog.get_logger().info("the daemon is doing the work; it goes on if you stop waiting")
    earlier, shown = history.stored(PROGRESS, 0), 0
    with progress("recalculating", 1000) as advance:
        while unfinished():
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            if (done := history.stored(PROGRESS, 0)) != earlier:
                advance(done - shown)
                earlier = shown = done
            with suppress(HistoryInUse):
                os.close(lock_folder(history.folder))
                if unfinished():
                    raise InputError("the daemon has stopped; it takes the work up at its next start")


def outcome_since(history: History, position: int, cause: str) -> Event:
    """Requests are served in turn, so others' outcomes may lie beside this one."""
    outcomes = [event for _, event in history.events_after(position, ("history", "daemon"))[0]]
    for event in reversed(outcomes):
        if (event.subject, event.details.get("cause")) == ("recalculated", cause):
            warn_of_totals(event)
            return event
    causes = [event.details["cause"] for event in outcomes if event.subject == "recalculation-failed"]
    raise InputError(f"the recalculation failed: {causes[-1] if causes else 'see the log of the daemon'}")
