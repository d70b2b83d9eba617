"""One engine state for each day of the history, from which a recalculation can start."""

import base64
from dataclasses import dataclass

from daq.core.times import DAY
from daq.history.reader import History
from daq.history.store import Store

_INDEX = "checkpoints"


@dataclass(frozen=True)
class Checkpoint:
    time: int
    """The time of the last row that the state has seen. It has seen no action from that time on."""
    revision: int
    state: bytes


def keep(store: Store, history: History, time: int, state: bytes, revision: int | None = None) -> None:
    """Keeps the first state of each UTC day, and forgets those whose rows have been dropped."""
    if not any(time // DAY == kept // DAY for kept in store.get(_INDEX, [])):
        add(store, history, time, state, revision)
        forget(store, 0, (history.first_time() or 0) - DAY)


def add(store: Store, history: History, time: int, state: bytes, revision: int | None = None) -> None:
    store.set(
        _name(time), {"revision": revision or history.revision().number, "state": base64.b64encode(state).decode()}
    )
    store.set(_INDEX, sorted({*store.get(_INDEX, []), time}))


def forget(store: Store, start: int, end: int) -> None:
    times: list[int] = store.get(_INDEX, [])
    if outdated := [time for time in times if start <= time <= end]:
        store.set(_INDEX, [time for time in times if time not in outdated])
        for time in outdated:
            store.delete(_name(time))


def latest_before(history: History, moment: int) -> Checkpoint | None:
    for time in reversed(history.stored(_INDEX, [])):
        if time <= moment and (found := history.stored(_name(time))):
            return Checkpoint(time, found["revision"], base64.b64decode(found["state"]))
    return None


def first_after(history: History, moment: int) -> int | None:
    """The time of the next one."""
    return next((time for time in history.stored(_INDEX, []) if time > moment), None)


def _name(time: int) -> str:
    return f"checkpoint/{time}"
