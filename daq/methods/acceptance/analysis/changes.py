"""What people did that bears on a test's period, whenever they did it."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Literal

from daq.analysis.logbook import READINGS, dated_back_to, entries_of, entry_of, id_of, spell_reading
from daq.analysis.period import Period
from daq.core.actions import (
    HISTORY_BACKFILL,
    HISTORY_RECALC,
    READING_ENTER,
    READING_WITHDRAW,
    SENSOR_ACTIONS,
    TEST_NOTE,
    TEST_STOP,
)
from daq.core.events import Action
from daq.core.renames import Renames
from daq.core.times import MINUTE, SECOND, iso
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.history.stretches import actions_as_committed
from daq.methods.acceptance.analysis.journal import MarkedTest, is_late, tests_in
from daq.methods.acceptance.live import effective_time
from daq.methods.acceptance.settings import LONGEST_STAGE

Kind = Literal[
    "plant", "earlier plant", "choice", "later entry", "backdated", "recalculation", "backfill", "test", "mark", "copy"
]

_ENTRY_WORDS = {READING_ENTER: "a reading of {}", READING_WITHDRAW: "the withdrawal of a reading of {}"}


@dataclass(frozen=True)
class Change:
    when: str
    what: str
    before: str
    after: str
    affects_readings: bool = False
    kind: Kind = "plant"
    by: str = ""
    concerns: str = ""
    """The time or the period that it concerns."""

    def __str__(self) -> str:
        if self.kind in ("plant", "earlier plant"):
            return f"{self.what}: {self.before} became {self.after} ({self.when})"
        parts = self.what, self.after, self.concerns
        return f"{', '.join(filter(None, parts))} (entered by {self.by} at {self.when})"


@dataclass(frozen=True)
class Entries:
    """What people did to sensors and readings, in the order in which they did it."""

    counted: Sequence[Action] = ()
    later: Sequence[Action] = ()
    """Entered after the test's stop. A stopped test's result stands, so they do not count."""

    @classmethod
    def of(cls, history: History, engine: Engine, test: MarkedTest | None) -> "Entries":
        stop = next((mark for mark in test.marks if mark.kind == TEST_STOP), None) if test else None
        actions = _renamed(actions_as_committed(history, (*READINGS, *SENSOR_ACTIONS, TEST_STOP)), history, engine)
        cut = actions.index(stop) if stop in actions else len(actions)
        parts: tuple[list[Action], list[Action]] = [], []
        for at, action in sorted(enumerate(actions), key=lambda pair: pair[1].time):
            if action.kind != TEST_STOP:
                parts[bool(stop and (at > cut or action.time > stop.time))].append(action)
        return cls(*parts)

    def reach_back(self, period: Period) -> bool:
        """Whether one that does not count may have changed the history's results for the period."""
        return any(_since(action) < period.end for action in self.later)


def _since(action: Action) -> int:
    earlier = dated_back_to(action)
    return action.time if earlier is None else earlier


def _renamed(actions: list[Action], history: History, engine: Engine) -> list[Action]:
    """Under the names of the test's own plant. A new name makes a new id, which corrections must follow."""
    if not (renames := Renames(history.tags().values())):
        return actions
    found, ids = [], dict[str, str]()
    for action in actions:
        names = [] if action.kind == TEST_STOP else [one for one in renames.names(action.target) if one in engine.infos]
        replaced = {"replaces": ids[old]} if (old := action.details.get("replaces")) in ids else {}
        found.append(replace(action, target=[*names, action.target][0], details={**action.details, **replaced}))
        ids[id_of(action)] = id_of(found[-1])
    return found


def changes_in(
    history: History, engine: Engine, period: Period, test: MarkedTest | None, entries: Entries, instruments: Set[str]
) -> list[Change]:
    """All but the changes to the plant file."""
    return [
        *_late_marks(test, period.zone),
        *_copy(test, period.zone),
        *_dated_entries(engine, period, entries, instruments),
        *_rewrites(history, period),
        *_other_tests(history, period, test),
    ]


def backfills(history: History, period: Period) -> list[Action]:
    return [one for one in history.actions(None, None, HISTORY_BACKFILL) if _touches(one, period)]


def _touches(action: Action, period: Period) -> bool:
    start, end = action.details.get("start"), action.details.get("end")
    return bool((start or 0) < period.end and period.start < (action.time if end is None else end))


def _when(time: int, zone: tzinfo) -> str:
    return iso(time // SECOND * SECOND, zone)


def _span(start: int | None, end: int | None, zone: tzinfo) -> str:
    first = "the first row" if start is None else _when(start, zone)
    return f"from {first} " + ("on" if end is None else f"to {_when(end, zone)}")


def _late_marks(test: MarkedTest | None, zone: tzinfo) -> Iterator[Change]:
    for mark in test.marks if test else ():
        if mark.kind != TEST_NOTE and is_late(mark):
            what, at = f"the {mark.kind.partition('.')[2]} was marked afterwards", _when(effective_time(mark), zone)
            yield Change(_when(mark.time, zone), what, "", "", kind="mark", by=mark.by, concerns=f"for {at}")


def _copy(test: MarkedTest | None, zone: tzinfo) -> Iterator[Change]:
    if test and (start := test.marks[0]).details.get("copied"):
        what = "the start was replayed from another history"
        yield Change(_when(start.time, zone), what, "", "", kind="copy", by=start.by)


def _dated_entries(engine: Engine, period: Period, entries: Entries, instruments: Set[str]) -> Iterator[Change]:
    by_id = {entry.id: entry for entry in entries_of([*entries.counted, *entries.later], struck=True)}
    # A reading from before the last one that has always stood ahead of the period was never in force in it.
    standing = (entry for entry in entries_of(entries.counted) if not by_id[entry.id].struck)
    floors = {entry.target: entry.time for entry in standing if entry.time < period.start - LONGEST_STAGE}

    def value(tag: str, amount: float | None) -> str:
        return "" if amount is None else spell_reading(amount, engine.infos[tag].unit)

    for later, action in (*((False, one) for one in entries.counted), *((True, one) for one in entries.later)):
        tag, new, old = action.target, entry_of(action), by_id.get(action.details.get("replaces", ""))
        dated = _since(action) if action.kind == READING_WITHDRAW else new.time
        if (
            tag not in instruments
            or _since(action) >= period.end
            or max(dated, old.time if old else 0) < floors.get(tag, 0)
        ):
            continue
        if later or (action.time > period.start and (old or action.time - dated > MINUTE)):
            yield Change(
                _when(action.time, period.zone),
                _ENTRY_WORDS.get(action.kind, f"{action.kind} on {{}}").format(tag),
                value(tag, old.value) if old else "",
                value(tag, new.value),
                kind="later entry" if later else "backdated",
                by=action.by,
                concerns=f"dated {_when(dated, period.zone)}",
            )


def _rewrites(history: History, period: Period) -> Iterator[Change]:
    for action in history.actions(None, None, (HISTORY_RECALC, HISTORY_BACKFILL)):
        if not _touches(action, period):
            continue
        when, details = _when(action.time, period.zone), action.details
        span = _span(details.get("start"), details.get("end"), period.zone)
        if action.kind == HISTORY_RECALC:
            what, after = f"the history's results, recalculated by {action.by}", action.comment or "as corrected"
            yield Change(when, what, "as measured", after, kind="recalculation", by=action.by, concerns=span)
        else:
            what = f"a back-fill of {details.get('rows', 0):,} rows"
            yield Change(when, what, "", action.comment, kind="backfill", by=action.by, concerns=span)


def _other_tests(history: History, period: Period, own: MarkedTest | None) -> Iterator[Change]:
    for test in tests_in(history).values():
        if test.overlaps(period.start, period.end) and not (own and test.name == own.name):
            start, span = test.marks[0], _span(test.start, test.end, period.zone)
            what = f"the test '{test.name}'" + (f" of {test.system}" if test.system else "")
            yield Change(_when(start.time, period.zone), what, "", test.state, kind="test", by=start.by, concerns=span)
