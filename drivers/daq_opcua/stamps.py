"""Decides when the server's time of a reading can be believed."""

import numpy as np
import structlog

from daq.core.arrays import Floats, Qualities
from daq.core.quality import GOOD, Reason, is_usable, uncertain

log = structlog.get_logger()


class SourceClock:
    """Times are seconds since 1970. A source time marks the last change, so an old one is no fault in itself."""

    def __init__(self, link: str, count: int, max_skew: float, interval: float) -> None:
        self._link = link
        self._max_skew = max_skew
        self._interval = interval
        self._times = np.full(count, np.nan)
        self._values = np.full(count, np.nan)
        self._quality = np.zeros(count, np.uint8)
        self._suspect = np.zeros(count, bool)
        self._stamps = np.full(count, -np.inf)
        self._last_call = -np.inf
        self._warned = False

    def stamp(self, times: Floats, values: Floats, quality: Qualities, now: float) -> tuple[Floats, Qualities]:
        """The source time where it is fit to stamp the reading, otherwise `now`: uncertain if the clock is at fault."""
        usable = is_usable(quality)
        ahead = times > now + self._max_skew
        behind = times < now - self._max_skew - self._interval
        same_time = times == self._times
        # After a gap in polling, a change may really be old.
        newly_old = (times > self._times) & (times < self._last_call - self._max_skew - self._interval)
        # Two readings under one time would overwrite each other in the database.
        reused = same_time & ((values != self._values) | (quality != self._quality))
        self._suspect = usable & (ahead | newly_old | reused | (times < self._times) | (same_time & self._suspect))
        self._times = np.where(usable, times, self._times)
        self._values = np.where(usable, values, self._values)
        self._quality = quality.copy()
        self._last_call = now
        if not self._warned and self._suspect.any():
            self._warned = True
            log.warning(
                "source times are off, repeated or going back; using the time of acquisition for those",
                link=self._link,
                seconds_ahead=round(float(times[self._suspect][0] - now), 3),
            )
        # A reading must not land before the one that it follows, which may bear the time of acquisition.
        in_order = np.where(same_time, times >= self._stamps, times > self._stamps)
        self._stamps = np.where(usable & ~self._suspect & ~behind & in_order, times, round(now, 3))
        return self._stamps, np.where(self._suspect, uncertain(Reason.CLOCK), np.uint8(GOOD))
