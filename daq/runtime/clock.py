"""When rows close and what time they carry.

Deadlines are on the monotonic clock, so the scan neither drifts nor bursts nor stalls when the system clock is set.
Stamps are whole multiples of the scan in UTC, and always rise.
"""

from dataclasses import dataclass

from daq.core.times import MILLISECOND, SECOND, parse_time

EARLIEST_POSSIBLE = parse_time("2025-01-01")
SMALLEST_STEP = 250 * MILLISECOND
LONGEST_SPAN_IN_SCANS = 3
"""A row may stand for this many scans when some were missed. A longer pause is a gap."""
_CATCH_UP_DIVISOR = 10
_FIRST_POLL_TIME = 500 * MILLISECOND


@dataclass(frozen=True)
class Tick:
    time: int
    span: int
    missed: int
    """Scans skipped because this one closed too late."""
    step: int
    """How far the system clock jumped since the row before."""
    doubtful: bool
    """The stamp is not the true time: the clock shows an impossible date, or one that the history is already past."""


class ScanClock:
    """It reads no clock itself: `monotonic` and `wall` are passed in, in nanoseconds."""

    def __init__(self, scan: int, monotonic: int, wall: int, last_time: int | None) -> None:
        self.scan = scan
        self._offset = wall - monotonic
        self._last_time = last_time
        self._last_deadline: int | None = None
        self.start(monotonic)

    def start(self, monotonic: int) -> None:
        """Sets the first deadline, leaving the sources time for a first poll."""
        self.deadline = self.next_deadline(monotonic + min(self.scan, _FIRST_POLL_TIME), self.scan)

    def next_deadline(self, after: int, interval: int) -> int:
        """The first monotonic time after `after` at which UTC is a whole multiple of the interval."""
        return after + interval - (after + self._offset) % interval

    @property
    def next_row_time(self) -> int:
        return self.deadline + self._offset

    def action_time(self, monotonic: int) -> int:
        """A stamp for an action taken now: after the last row and before the next, as a replay will order them."""
        now = (min(monotonic, self.deadline - 1) + self._offset) // MILLISECOND * MILLISECOND
        return now if self._last_time is None else max(now, self._last_time)

    def tick(self, monotonic: int, wall: int) -> Tick:
        """Closes the row of `deadline`, however late, and sets the next deadline."""
        step = wall - monotonic - self._offset
        step = step if abs(step) >= SMALLEST_STEP else 0
        # This row keeps the old offset, as the actions before it did.
        true_time = time = self.deadline + self._offset
        if self._last_time is not None:
            # Behind the history, stamps creep forward until the clock has caught up: nothing is overwritten or lost.
            time = max(time, self._last_time + self.scan // _CATCH_UP_DIVISOR)
        passed = self.scan if self._last_deadline is None else self.deadline - self._last_deadline
        span = passed if passed <= LONGEST_SPAN_IN_SCANS * self.scan else self.scan
        self._offset += step
        self._last_time, self._last_deadline = time, self.deadline
        on_time = self.next_deadline(self.deadline + self.scan // 2, self.scan)
        self.deadline = max(on_time, self.next_deadline(monotonic, self.scan))
        doubtful = true_time < EARLIEST_POSSIBLE or time - true_time > SECOND
        return Tick(time, span, (self.deadline - on_time) // self.scan, step, doubtful)
