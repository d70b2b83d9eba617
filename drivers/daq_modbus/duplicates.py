"""Tells which replies may be a second copy of an earlier one, on a link that has no transaction ids."""

import math
import time
from collections import defaultdict, deque
from functools import partial

from daq_modbus.failures import GATEWAY_CANNOT_REACH
from daq_modbus.fields import Span

OWN_REPLIES_KEPT = 16
"""A reading that the same read gave this recently needs no check, or registers that read alike would slow the bus."""
WARY_SECONDS = 600.0
"""For so long after a proven duplicate, every repeated reply is checked."""


class RecentReplies:
    def __init__(self) -> None:
        self._taken: deque[tuple[float, int, Span, bytes]] = deque()
        self._own: dict[tuple[int, Span], deque[bytes]] = defaultdict(partial(deque, maxlen=OWN_REPLIES_KEPT))
        self._wary_until = -math.inf

    def note(self, unit: int, span: Span, reply: bytes, keep_seconds: float) -> None:
        """Old replies go only here, so the last ones of a poll are still known at the start of the next."""
        now = time.monotonic()
        while self._taken and self._taken[0][0] < now - keep_seconds:
            self._taken.popleft()
        # A gateway says the same to every read of a dead unit, and no other read of that unit follows.
        if reply[0] < 0x80 or reply[1] not in GATEWAY_CANNOT_REACH:
            self._taken.append((now, unit, span, reply))
            self._own[unit, span].append(reply)

    def note_duplicate(self) -> None:
        self._wary_until = time.monotonic() + WARY_SECONDS

    def may_be_duplicate(self, unit: int, span: Span, reply: bytes) -> bool:
        if time.monotonic() < self._wary_until:
            return any(taken == reply and of == unit for _, of, _, taken in self._taken)
        return self.repeats_another_read(unit, span, reply)

    def repeats_another_read(self, unit: int, span: Span, reply: bytes) -> bool:
        if reply in self._own[unit, span]:
            return False
        return any(taken == reply and of == unit and asked != span for _, of, asked, taken in self._taken)
