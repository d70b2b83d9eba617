"""The quality of a value, as one byte: level (bits 7-6), reason (bits 5-1) and held (bit 0).

The codes are stored in histories, so none may ever change. A worse level is a larger number.
"""

from enum import IntEnum
from functools import cache, reduce
from typing import Literal, cast

import numpy as np

from daq.core.arrays import Bools, Qualities, overwritten

GOOD = 0x00
UNCERTAIN = 0x40
BAD = 0x80
HELD = 0x01
"""The row repeats an earlier reading, so it does not count in a statistic's N."""

_NOT_HELD = 0xFE
_REASON_BITS = 0x3E


class Reason(IntEnum):
    NONE = 0
    NO_REPLY = 1
    STALE = 2
    DEVICE_FAULT = 3
    OUT_OF_RANGE = 4
    FROZEN = 5
    DISAGREES = 6
    INPUT_MISSING = 7
    NOT_APPLICABLE = 8
    SENTINEL = 9
    RATE_OF_CHANGE = 10
    REFUSED = 11
    NO_DATA = 12
    EXTRAPOLATED = 13
    SUBSTITUTED = 14
    OUT_OF_SERVICE = 15
    INCOMPLETE = 16
    IMPOSSIBLE = 17
    CLOCK = 18
    DAMAGED = 19


@cache
def bad(reason: Reason) -> np.uint8:
    return np.uint8(BAD | reason << 1)


@cache
def uncertain(reason: Reason) -> np.uint8:
    return np.uint8(UNCERTAIN | reason << 1)


def is_bad(quality: Qualities) -> Bools:
    return quality >= BAD


def is_usable(quality: Qualities) -> Bools:
    """Good or uncertain: the value is a number."""
    return quality < BAD


def is_good(quality: Qualities) -> Bools:
    return quality < UNCERTAIN


def is_uncertain(quality: Qualities) -> Bools:
    return (quality >= UNCERTAIN) & (quality < BAD)


def is_held(quality: Qualities) -> Bools:
    held: Bools = (quality & HELD) != 0
    return held


def combine(*inputs: Qualities) -> Qualities:
    """The quality of a result that needs every input: the worst of them, and held if any is."""
    worst = cast(Qualities, reduce(np.maximum, inputs) & _NOT_HELD | reduce(np.bitwise_or, inputs) & HELD)
    if worst.max(initial=GOOD) < BAD:
        return worst
    # "Not applicable" (an efficiency at night) is no fault, and must not turn into one downstream.
    missing = reduce(np.logical_or, (is_bad(q) & ((q & _NOT_HELD) != bad(Reason.NOT_APPLICABLE)) for q in inputs))
    return overwritten(worst, missing, bad(Reason.INPUT_MISSING))


def level_name(code: int) -> Literal["good", "uncertain", "bad"]:
    return "bad" if code >= BAD else "uncertain" if code >= UNCERTAIN else "good"


def reason_of(code: int) -> Reason:
    return Reason((int(code) & _REASON_BITS) >> 1)


def reason_name(code: int) -> str | None:
    """The reason as users see it, such as "no-reply"; None when there is none."""
    reason = reason_of(code)
    return reason.name.lower().replace("_", "-") if reason else None
