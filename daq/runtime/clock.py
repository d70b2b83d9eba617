"""When rows close and what time they carry.

Deadlines are on the monotonic clock, so the scan neither drifts nor bursts nor stalls when the system clock is set.
Stamps are whole multiples of the scan in UTC, and always rise. They follow the system clock, but not through a leap:
until that has lasted, they go on by the monotonic clock.
"""

from dataclasses import dataclass

from daq.core.times import DAY, EARLIEST_POSSIBLE, HOUR, MILLISECOND, MINUTE, SECOND

SMALLEST_STEP = 250 * MILLISECOND
LARGEST_STEP = 2 * HOUR
"""A larger one is a leap."""
PROBATION = 15 * MINUTE
"""A leap is believed when it has lasted this long."""
ABSURD_LEAP, _ABSURD_PROBATION = 5 * 365 * DAY, DAY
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
    doubt: int
    """How far the stamp may be from the true time, or 0. The system clock shows an impossible date, has leapt, or is
    behind the history."""

    @property
    def doubtful(self) -> bool:
        return self.doubt > 0


class ScanClock:
    """It reads no clock itself: `monotonic` and `wall` are passed in, in nanoseconds."""

    def __init__(self, scan: int, monotonic: int, wall: int, last_time: int | None, was_live: bool = False) -> None:
        """`was_live` says that a daemon ran until `last_time`. A replayed log may be of any age."""
        self.scan = self._scan_before = scan
        self._offset = self._wall_offset = wall - monotonic
        self._steady_since = monotonic
        self.last_time = last_time
        self._last_deadline: int | None = None
        self._guessing = False
        """The stamps go on from the history, since the system clock was incredible from the start."""
        if last_time is not None and (
            wall < min(last_time, EARLIEST_POSSIBLE)
            or (was_live and last_time >= EARLIEST_POSSIBLE and wall - last_time > ABSURD_LEAP)
        ):
            self._offset, self._guessing = last_time - monotonic, True
        self.start(monotonic)

    def start(self, monotonic: int) -> None:
        """Sets the first deadline, leaving the sources time for a first poll."""
        self.deadline = self.next_deadline(monotonic + min(self.scan, _FIRST_POLL_TIME), self.scan)

    def change_scan(self, scan: int, monotonic: int) -> None:
        """The open row closes when either scan would close it."""
        if scan != self.scan:
            deadline, self._scan_before, self.scan = self.deadline, max(self._scan_before, self.scan), scan
            self.start(monotonic)
            self.deadline = min(self.deadline, deadline)

    def next_deadline(self, after: int, interval: int) -> int:
        """The first monotonic time after `after` at which UTC is a whole multiple of the interval."""
        return after + interval - (after + self._offset) % interval

    @property
    def next_row_time(self) -> int:
        return self.deadline + self._offset

    def now(self, monotonic: int) -> int:
        """The time as the stamps have it."""
        return max(monotonic + self._offset, self.last_time or 0)

    def action_time(self, monotonic: int) -> int:
        """A stamp for an action taken now: after the last row and before the next, as a replay will order them."""
        now = (min(monotonic, self.deadline - 1) + self._offset) // MILLISECOND * MILLISECOND
        return now if self.last_time is None else max(now, self.last_time)

    def steady_for(self, monotonic: int) -> int:
        """How long the system clock has gone without a leap, as far as the rows have seen."""
        return monotonic - self._steady_since

    def tick(self, monotonic: int, wall: int) -> Tick:
        """Closes the row of `deadline`, however late, and sets the next deadline."""
        step = wall - monotonic - self._wall_offset
        step = step if abs(step) >= SMALLEST_STEP else 0
        self._wall_offset += step
        if abs(step) > LARGEST_STEP:
            self._steady_since = monotonic
        # This row keeps the old offset, as the actions before it did.
        true_time = time = self.deadline + self._offset
        if self._last_deadline is None:
            span = self.scan if self.last_time is None or time <= self.last_time else time - self.last_time
            span = min(span, self.scan)
        elif (span := self.deadline - self._last_deadline) > LONGEST_SPAN_IN_SCANS * max(self.scan, self._scan_before):
            span = self.scan
        if self.last_time is not None and time <= self.last_time:
            # Behind the history, stamps creep forward until the clock has caught up: nothing is overwritten or lost.
            time = self.last_time + self.scan // _CATCH_UP_DIVISOR
        doubt = max(EARLIEST_POSSIBLE - true_time, time - true_time if time - true_time > SECOND else 0)
        dispute = abs(self._wall_offset - self._offset)
        believed = self._believes(monotonic, wall, time, doubt > 0 or self._guessing)
        if dispute > LARGEST_STEP or self._guessing:
            doubt = max(doubt, dispute)
        if believed:
            self._offset, self._guessing = self._wall_offset, False
        self.last_time, self._last_deadline, self._scan_before = time, self.deadline, self.scan
        on_time = self.next_deadline(self.deadline + self.scan // 2, self.scan)
        self.deadline = max(on_time, self.next_deadline(monotonic, self.scan))
        return Tick(time, span, (self.deadline - on_time) // self.scan, step, doubt)

    def _believes(self, monotonic: int, wall: int, stamp: int, was_lost: bool) -> bool:
        leap = abs(self._wall_offset - self._offset)
        if leap <= LARGEST_STEP:
            return True
        if wall < EARLIEST_POSSIBLE:
            return False
        absurd = abs(wall - stamp) > ABSURD_LEAP and stamp >= EARLIEST_POSSIBLE
        if was_lost and not absurd and wall > stamp - LARGEST_STEP:
            return True
        return self.steady_for(monotonic) >= (_ABSURD_PROBATION if absurd else PROBATION)

    def go_back(self, monotonic: int, wall: int, last_time: int | None) -> None:
        """Follows the system clock, now that the rows that were ahead of it are set aside."""
        self._offset = self._wall_offset = wall - monotonic
        self.last_time, self._last_deadline, self._guessing = last_time, None, False
        self.start(monotonic)
