"""What people did that bears on a test's period, whenever they did it."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

from daq.analysis.logbook import READINGS, Entry, dated_back_to, entries_of, entry_of, spell_reading
from daq.analysis.period import Period
from daq.core.actions import HISTORY_BACKFILL, HISTORY_RECALC, READING_WITHDRAW, SENSOR_ACTIONS, TEST_NOTE, TEST_STOP
from daq.core.events import Action
from daq.core.times import MINUTE, SECOND, iso
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.acceptance.analysis.journal import MarkedTest, is_late, tests_in
from daq.methods.acceptance.live import effective_time
from daq.methods.acceptance.settings import LONGEST_STAGE

Kind = Literal[
    "plant", "earlier plant", "choice", "later entry", "backdated", "recalculation", "backfill", "test", "mark"
]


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
    def of(cls, history: History, test: MarkedTest | None) -> "Entries":
        stop = next((mark for mark in test.marks if mark.kind == TEST_STOP), None) if test else None
        actions = history.actions(None, None, (*READINGS, *SENSOR_ACTIONS, TEST_STOP))
        cut = actions.index(stop) if stop in actions else len(actions)
        return cls(*([one for one in part if one.kind != TEST_STOP] for part in (actions[:cut], actions[cut:])))


def changes_in(
    history: History, engine: Engine, period: Period, test: MarkedTest | None, entries: Entries, instruments: Set[str]
) -> list[Change]:
    """All but the changes to the plant file."""
    return [
        *_late_marks(test, period.zone),
        *_dated_readings(engine, period, entries, instruments),
        *_rewrites(history, period),
        *_other_tests(history, period, test),
    ]


def backfills(history: History, period: Period) -> list[Action]:
    return [one for one in history.actions(None, None, HISTORY_BACKFILL) if touches(one, period)]


def touches(action: Action, period: Period) -> bool:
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


def _dated_readings(engine: Engine, period: Period, entries: Entries, instruments: Set[str]) -> Iterator[Change]:
    every = entries_of([*entries.counted, *entries.later], struck=True)
    by_id = {entry.id: entry for entry in every}
    # A reading from before the last one ahead of the period was never in force in it.
    floors = {one.target: one.time for one in every if not one.struck and one.time < period.start - LONGEST_STAGE}
    floors |= {one.target: min(one.time, floors.get(one.target, 0)) for one in _last_before(entries.counted, period)}

    def value(tag: str, amount: float | None) -> str:
        return "" if amount is None else spell_reading(amount, engine.infos[tag].unit)

    for actions, later in ((entries.counted, False), (entries.later, True)):
        for action in actions:
            since, tag = dated_back_to(action), action.target
            if since is None or tag not in instruments or since >= period.end or action.time <= period.start:
                continue
            new, old = entry_of(action), by_id.get(action.details.get("replaces", ""))
            withdrawn = action.kind == READING_WITHDRAW
            if max(since if withdrawn else new.time, old.time if old else 0) < floors.get(tag, 0):
                continue
            if later or old or action.time - since > MINUTE:
                yield Change(
                    _when(action.time, period.zone),
                    f"{'the withdrawal of ' if withdrawn else ''}a reading of {tag}",
                    value(tag, old.value) if old else "",
                    value(tag, new.value),
                    kind="later entry" if later else "backdated",
                    by=action.by,
                    concerns=f"dated {_when(since if withdrawn else new.time, period.zone)}",
                )


def _last_before(actions: Sequence[Action], period: Period) -> list[Entry]:
    earlier = (one for one in entries_of(actions) if one.time < period.start - LONGEST_STAGE)
    return list({one.target: one for one in earlier}.values())


def _rewrites(history: History, period: Period) -> Iterator[Change]:
    for action in history.actions(None, None, (HISTORY_RECALC, HISTORY_BACKFILL)):
        if not touches(action, period):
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
