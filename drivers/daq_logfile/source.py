"""A `logfile` source in the daemon."""

import asyncio
import time
from collections.abc import Callable
from datetime import tzinfo

import numpy as np
import structlog

from daq.core.driver import Readings
from daq.core.errors import Mistake
from daq.core.link import LinkHealth
from daq.core.quality import HELD, Reason, is_bad, reason_of
from daq.core.times import MINUTE, SECOND, iso
from daq_logfile.follower import CLOCK_TOLERANCE, Follower
from daq_logfile.plan import LogfilePlan

_MISSED_ROWS = 3
_UNKNOWN_CADENCE = 5 * MINUTE
_JUST_WRITTEN = 10 * SECOND
_WARNING_PAUSE = 10 * MINUTE
_CAUSES = {
    Reason.NO_DATA: "the newest record has no value here",
    Reason.SENTINEL: "the newest record has a marker for a missing value",
    Reason.DAMAGED: "the newest record has text here, not a number",
    Reason.DEVICE_FAULT: "the newest record has a bad status",
}

log = structlog.get_logger()


class LogfileSource:
    """Delivers each new record once. Its own stamp, not its arrival, says whether it is current."""

    def __init__(self, plan: LogfilePlan, clock: Callable[[], int] = time.time_ns) -> None:
        count = len(plan.columns)
        self._plan, self._clock, self._zone = plan, clock, plan.options.time.default_zone
        self._follower = Follower(plan)
        self._health = LinkHealth(plan.name, count)
        self._stale = np.array([point.settings.stale or 0 for point in plan.points[:count]], np.int64)
        self._delivered = np.zeros(count, np.int64)
        self._looking: asyncio.Future[tuple[str, list[Mistake]]] | None = None
        self._first = True
        self._skipped, self._warned_at = 0, -_WARNING_PAUSE
        self._logged_faults: set[tuple[int, Reason]] = set()

    async def poll(self, readings: Readings) -> None:
        started, loop = time.monotonic(), asyncio.get_running_loop()
        # A thread cannot be cancelled, so a look outlives a cancelled poll and serves the next.
        self._looking = self._looking or loop.run_in_executor(None, lambda: self._follower.look(self._clock()))
        try:
            trouble, skipped = await asyncio.shield(self._looking)
        finally:
            self._looking = None if self._looking.done() else self._looking
        now = self._clock()
        arrived, silence = self._deliver(readings, now, trouble)
        if silence:
            self._health.missed(started, silence)
        elif arrived or skipped:
            self._health.replied(time.monotonic() - started, error=bool(skipped))
        self._health.publish(readings)
        self._log(skipped, now)
        self._first = False

    async def close(self) -> None:
        """No file stays open between polls."""

    def _deliver(self, readings: Readings, now: int, trouble: str) -> tuple[bool, str]:
        """Whether a reading arrived; and if no point is current, why."""
        follower = self._follower
        cadence = np.where(follower.cadence > 0, follower.cadence, _UNKNOWN_CADENCE)
        age = now - follower.times - (cadence if self._plan.options.spans.stamp == "start" else 0)
        usual_limit = _MISSED_ROWS * np.maximum(cadence, self._plan.poll_interval)
        current = age <= np.where(self._stale > 0, self._stale, usual_limit) + CLOCK_TOLERANCE
        current[list(follower.faults)] = False
        new = np.flatnonzero(current & (follower.times > self._delivered))
        self._delivered[new] = follower.times[new]
        # What was in the file before the daemon started is still valid, but it is no new sample.
        held = np.where(self._first & (age[new] > _JUST_WRITTEN), HELD, 0).astype(np.uint8)
        readings.put(new, follower.values[new], follower.quality[new] | held)
        for column in new[is_bad(follower.quality[new])].tolist():
            readings.causes[column] = _CAUSES[reason_of(follower.quality[column])]
        cause = ""
        for column in np.flatnonzero(~current).tolist():
            reason, cause = follower.faults.get(column) or _silence(int(follower.times[column]), trouble, self._zone)
            readings.fail(column, reason, cause)
        return bool(len(new)), "" if current.any() else cause

    def _log(self, skipped: list[Mistake], now: int) -> None:
        for remark in (mistake for mistake in skipped if mistake.remark):
            log.warning(str(remark), source=self._plan.name)
        self._skipped += len(skipped := [mistake for mistake in skipped if not mistake.remark])
        if skipped and now - self._warned_at >= _WARNING_PAUSE:
            log.warning("records left out", source=self._plan.name, count=self._skipped, last=str(skipped[-1]))
            self._skipped, self._warned_at = 0, now
        faults = self._follower.faults
        for cause in {cause for at, (reason, cause) in faults.items() if (at, reason) not in self._logged_faults}:
            log.warning("point cannot be read", source=self._plan.name, cause=cause)
        self._logged_faults = {(column, reason) for column, (reason, _) in faults.items()}


def _silence(newest: int, trouble: str, zone: tzinfo) -> tuple[Reason, str]:
    if trouble:
        return Reason.NO_REPLY, trouble
    if not newest:
        return Reason.NO_DATA, "the file has no record yet"
    return Reason.STALE, f"the newest record is from {iso(newest, zone)}; check the logger, its clock and the time zone"
