"""The ISA-18.2 states, as one transition table."""

from enum import IntEnum, StrEnum
from typing import Final

from daq.core.alarms import STATES, AlarmState


class State(IntEnum):
    """Saved states hold these numbers, so none may change."""

    NORMAL = 0
    UNACKNOWLEDGED = 1
    ACKNOWLEDGED = 2
    RETURNED = 3
    SHELVED = 4
    SUPPRESSED = 5
    OUT_OF_SERVICE = 6
    LATCHED_UNACKNOWLEDGED = 7
    LATCHED_ACKNOWLEDGED = 8


SHOWN: tuple[AlarmState, ...] = (*STATES, "unacknowledged", "acknowledged")
"""The state that is shown for each `State`. The two latched states show as plain ones with a flag."""


class Trigger(StrEnum):
    APPEAR = "appear"
    CLEAR = "clear"
    LATCH = "latch"
    """The condition of a latching alarm has gone."""
    WORSEN = "worsen"
    SUPPRESS = "suppress"
    UNSUPPRESS = "unsuppress"
    EXPIRE = "expire"
    ACK = "ack"
    RESET = "reset"
    SHELVE = "shelve"
    UNSHELVE = "unshelve"
    REMOVE = "remove"
    RESTORE = "restore"


RELEASE: Final = None
"""In the table: the next state depends on the present conditions; see `released`."""

_S, _T = State, Trigger
_SET_ASIDE = {_T.SHELVE: _S.SHELVED, _T.SUPPRESS: _S.SUPPRESSED, _T.REMOVE: _S.OUT_OF_SERVICE}

TRANSITIONS: dict[State, dict[Trigger, State | None]] = {
    _S.NORMAL: {_T.APPEAR: _S.UNACKNOWLEDGED, **_SET_ASIDE},
    _S.UNACKNOWLEDGED: {
        _T.CLEAR: _S.RETURNED,
        _T.LATCH: _S.LATCHED_UNACKNOWLEDGED,
        _T.ACK: _S.ACKNOWLEDGED,
        **_SET_ASIDE,
    },
    _S.ACKNOWLEDGED: {
        _T.CLEAR: _S.NORMAL,
        _T.LATCH: _S.LATCHED_ACKNOWLEDGED,
        _T.WORSEN: _S.UNACKNOWLEDGED,
        **_SET_ASIDE,
    },
    _S.RETURNED: {_T.APPEAR: _S.UNACKNOWLEDGED, _T.ACK: _S.NORMAL, **_SET_ASIDE},
    _S.LATCHED_UNACKNOWLEDGED: {
        _T.APPEAR: _S.UNACKNOWLEDGED,
        _T.ACK: _S.LATCHED_ACKNOWLEDGED,
        _T.RESET: _S.RETURNED,
        **_SET_ASIDE,
    },
    _S.LATCHED_ACKNOWLEDGED: {_T.APPEAR: _S.UNACKNOWLEDGED, _T.RESET: _S.NORMAL, **_SET_ASIDE},
    _S.SUPPRESSED: {_T.UNSUPPRESS: RELEASE, _T.SHELVE: _S.SHELVED, _T.REMOVE: _S.OUT_OF_SERVICE},
    _S.SHELVED: {_T.UNSHELVE: RELEASE, _T.EXPIRE: RELEASE, _T.SHELVE: _S.SHELVED, _T.REMOVE: _S.OUT_OF_SERVICE},
    _S.OUT_OF_SERVICE: {_T.RESTORE: RELEASE},
}
"""A pair that is missing changes nothing: a condition is ignored, and an action refused."""


def released(*, suppressed: bool, active: bool, awaits_reset: bool) -> State:
    if suppressed:
        return State.SUPPRESSED
    if active:
        return State.UNACKNOWLEDGED
    return State.LATCHED_UNACKNOWLEDGED if awaits_reset else State.NORMAL
