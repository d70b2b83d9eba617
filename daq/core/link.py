"""Health and back-off of a link or a device, the same for every driver."""

import math
import time

import structlog

from daq.core.driver import Readings

HEALTH_TAGS = {
    "online": ("", "1 while it answers"),
    "last_reply": ("", "Time of the last reply, in seconds since 1970"),
    "response_time": ("s", "Time that the last request took"),
    "timeouts": ("", "Requests without a reply since the source was opened"),
    "errors": ("", "Refused or damaged replies since the source was opened"),
}
MISSES_BEFORE_OFFLINE = 3
FIRST_PAUSE_SECONDS = 1.0
LONGEST_PAUSE_SECONDS = 30.0

log = structlog.get_logger()


def growing_pause(doublings: int, first: float, longest: float) -> float:
    return min(first * 2.0 ** min(doublings, 10), longest)


class LinkHealth:
    """Counts replies and misses, logs only changes of state, and says when to try again.

    `now` is monotonic seconds. `column` is where the `HEALTH_TAGS` start in the source's readings.
    """

    def __init__(self, name: str, column: int) -> None:
        self.name = name
        self.online: bool | None = None
        self.misses = 0
        self._columns = slice(column, column + len(HEALTH_TAGS))
        self._last_reply = self._response_time = math.nan
        self._timeouts = self._errors = 0
        self._retry_at = -math.inf

    def due(self, now: float) -> bool:
        return now >= self._retry_at

    def replied(self, seconds: float, *, error: bool = False) -> None:
        """It is alive, even if the reply was a refusal."""
        if not self.online:
            log.info("answering", link=self.name)
        self.online, self.misses, self._retry_at = True, 0, -math.inf
        self._last_reply, self._response_time = time.time() // 1, seconds
        self._errors += error

    def missed(self, now: float, cause: str, *, damaged: bool = False) -> None:
        self.misses += 1
        self._errors += damaged
        self._timeouts += not damaged
        if self.misses < MISSES_BEFORE_OFFLINE:
            return
        if self.online is not False:
            log.warning("not answering", link=self.name, cause=cause)
        self.online = False
        doublings = self.misses - MISSES_BEFORE_OFFLINE
        self._retry_at = now + growing_pause(doublings, FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS)

    def publish(self, readings: Readings) -> None:
        online = math.nan if self.online is None else float(self.online)
        response_time = round(self._response_time, 4)
        readings.put(self._columns, (online, self._last_reply, response_time, self._timeouts, self._errors))
