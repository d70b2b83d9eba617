"""Reads a rules file, and runs its tests."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daq.analysis.rule_tests.expectations import (
    Expected,
    ExpectedTag,
    describe_value,
    expected_alarms,
    expected_tags,
    first_other_state,
)
from daq.analysis.rule_tests.readings import ReadingSchedule, courses
from daq.analysis.rule_tests.settings import ActionSettings, CaseSettings, RulesSettings
from daq.config.base import Where
from daq.config.document import MAX_BYTES, Place, locate
from daq.config.loader import read_plant, read_settings_and_tree
from daq.config.plant import mistake_at
from daq.core.arrays import Ints
from daq.core.block import Block
from daq.core.catalogue import Catalogue
from daq.core.errors import FileMistakes, InputError, Mistake, NotFound, Refused
from daq.core.events import Action, Event
from daq.core.quality import Reason
from daq.core.times import DAY, MINUTE, SECOND, format_duration, parse_time
from daq.engine.alarms.machine import ALARM_REGISTER
from daq.engine.engine import Engine
from daq.engine.supervision.sensors import sensors_behind

MAX_SCANS = 1_000_000
_CELLS_AT_ONCE = 2_000_000
_EQUINOX_NOON = parse_time("2024-03-20T12:00:00Z")
_MOST_FAILURES_A_LINE = 5


@dataclass(frozen=True)
class Outcome:
    name: str
    checks: int
    failures: Sequence[Mistake]


@dataclass(frozen=True)
class _Case:
    name: str
    start: int
    scan: int
    scans: int
    readings: Mapping[str, ReadingSchedule]
    actions: Sequence[tuple[Action, bool, Where]]
    """Each with whether it should be refused."""
    alarms: Sequence[Expected]
    tags: Sequence[ExpectedTag]


class RuleTests:
    def __init__(self, catalogue: Catalogue, path: Path) -> None:
        """Raises `FileMistakes` with everything that is wrong in the rules file, or else in its plant file."""
        self._file, self._mistakes = str(path), list[Mistake]()
        try:
            with path.open("rb") as file:
                content = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise FileMistakes([Mistake(self._file, 0, f"cannot read the rules file: {error.strerror}")]) from None
        settings, self._tree = read_settings_and_tree(RulesSettings, content, self._file)
        plant_path = path.parent / settings.plant.replace("\\", "/")
        if not plant_path.is_file():
            raise FileMistakes([mistake_at(self._tree, self._file, ("plant",), f"there is no file '{plant_path}'")])
        self._engine = Engine(read_plant(catalogue, plant_path))
        self._register = self._engine.facts[ALARM_REGISTER]
        links = [point.tag for plan in self._engine.plant.sources.values() for point in plan.points if point.diagnostic]
        self._common = {tag: ReadingSchedule.constant(1) for tag in links if tag.endswith(".online")}
        self._common |= courses(settings.readings, self._engine.infos, ("readings",), self._report)
        self._cases = [self._prepare(name, case) for name, case in settings.tests.items()]
        if self._mistakes:
            raise FileMistakes(self._mistakes)

    def _report(self, where: Where, message: str) -> None:
        self._mistakes.append(mistake_at(self._tree, self._file, where, message))

    def _prepare(self, name: str, settings: CaseSettings) -> _Case:
        engine, where = self._engine, ("tests", name)
        site, scan = engine.plant.site, settings.scan or engine.plant.settings.scan
        start = _EQUINOX_NOON - round(site.longitude / 360 * DAY / MINUTE) * MINUTE
        try:
            start = start if settings.start is None else parse_time(settings.start, site.timezone)
        except InputError as error:
            self._report((*where, "start"), str(error))
        length = max([*(expected.end for expected in settings.expect), *(action.at for action in settings.actions)])
        if length // scan >= MAX_SCANS or start + length >= np.iinfo(np.int64).max:
            self._report(where, f"a test may have at most {MAX_SCANS:,} scans; shorten it, or give it a longer 'scan'")
        readings = self._common | courses(settings.readings, engine.infos, (*where, "readings"), self._report)
        actions = [self._action(action, start, (*where, "actions", at)) for at, action in enumerate(settings.actions)]
        alarms, tags = list[Expected](), list[ExpectedTag]()
        for at, expected in enumerate(settings.expect):
            alarms += expected_alarms(expected, self._register.alarms, (*where, "expect", at), self._report)
            tags += expected_tags(expected, engine.infos, (*where, "expect", at), self._report)
        if not self._mistakes:
            self._refuse_empty_checks(alarms, readings)
        actions.sort(key=lambda action: action[0].time)
        return _Case(name, start, scan, length // scan + 1, readings, actions, alarms, tags)

    def _action(self, settings: ActionSettings, start: int, where: Where) -> tuple[Action, bool, Where]:
        time = start + settings.at
        details = {"until": settings.length and time + settings.length, "value": settings.value}
        given = {key: value for key, value in details.items() if value is not None}
        action = Action(time, settings.do, settings.target, settings.by, settings.comment, given)
        try:
            self._engine.check(action)
        except NotFound as error:
            self._report((*where, "target"), str(error))
        except Refused:
            pass  # That depends on the state at its time.
        return action, settings.refused, where

    def _refuse_empty_checks(self, alarms: Sequence[Expected], readings: Mapping[str, ReadingSchedule]) -> None:
        for expected in alarms:
            condition = self._register.process_conditions.get(expected.subject)
            if condition and expected.text == "normal" and expected.where[-1] == expected.subject:
                sensors = sensors_behind(self._engine.infos, condition.tags)
                if sensors and readings.keys().isdisjoint(sensors):
                    self._report(expected.where, f"this cannot fail: the test gives no reading for '{sensors[0]}'")

    def run(self) -> Iterator[Outcome]:
        for case in self._cases:
            failures: dict[Place, list[str]] = defaultdict(list)
            for where, message in _Run(Engine(self._engine.plant), case).failures():
                failures[locate(self._tree, where, Place(self._file, 1))].append(message)
            shown = []
            for place, messages in sorted(failures.items()):
                hidden = len(messages) - _MOST_FAILURES_A_LINE
                messages[_MOST_FAILURES_A_LINE:] = [f"…and {hidden} more on this line"] * (hidden > 0)
                shown += [Mistake(*place, message) for message in messages]
            yield Outcome(case.name, len(case.alarms) + len(case.tags) + len(case.actions), shown)


class _Run:
    def __init__(self, engine: Engine, case: _Case) -> None:
        self._engine, self._case = engine, case
        self._done = 0
        self._open = list(case.tags)
        self._events: dict[str, list[Event]] = defaultdict(list)

    def failures(self) -> Iterator[tuple[Where, str]]:
        case = self._case
        for action, should_be_refused, where in case.actions:
            yield from self._scan_until((action.time - case.start) // case.scan + 1)
            what = f"at {_spell(action.time - case.start)}, {action.kind} on {action.target}"
            try:
                self._engine.check(action)
            except Refused as refusal:
                if not should_be_refused:
                    yield where, f"{what} was refused: {refusal}"
            else:
                if should_be_refused:
                    yield where, f"{what} should have been refused, but was accepted"
            self._step(Block.empty(self._engine.raw_tags), [action])
        yield from self._scan_until(case.scans)
        for expected in case.alarms:
            if other := first_other_state(expected, self._events[expected.subject], case.start):
                changes = [
                    f"{e.details['state']} at {_spell(e.time - case.start)}" for e in self._events[expected.subject]
                ]
                story = (
                    f"it became {', '.join(changes[:6])}{', …' * (len(changes) > 6)}" if changes else "it never changed"
                )
                yield expected.where, f"{_missed(expected, *other)} ({story})"

    def _step(self, block: Block, actions: Sequence[Action] = ()) -> Block:
        results, events = self._engine.step(block, actions)
        for event in events:
            if event.kind == "alarm":
                self._events[event.subject].append(event)
        return results

    def _scan_until(self, stop: int) -> Iterator[tuple[Where, str]]:
        scan, most = self._case.scan, max(1, _CELLS_AT_ONCE // len(self._engine.tags))
        for first in range(self._done, stop, most):
            offsets = scan * np.arange(first, min(first + most, stop))
            results, still_open = self._step(self._rows(offsets)), []
            for expected in self._open:
                values, quality = results.column(expected.subject)
                due = (offsets > expected.start - scan) & (offsets <= expected.end)
                if len(wrong := np.flatnonzero(due & ~expected.holds(values, quality))):
                    found = describe_value(values[wrong[0]], quality[wrong[0]], self._engine.infos[expected.subject])
                    yield expected.where, _missed(expected, max(int(offsets[wrong[0]]), expected.start), found)
                else:
                    still_open.append(expected)
            self._open = still_open
        self._done = max(self._done, stop)

    def _rows(self, offsets: Ints) -> Block:
        """A point without readings is not applicable, so it raises no sensor alarm."""
        case, tags = self._case, self._engine.raw_tags
        block = Block.missing(tags, case.start + offsets, np.full(len(offsets), case.scan), Reason.NOT_APPLICABLE)
        for column, tag in enumerate(tags):
            if tag in case.readings:
                block.values[:, column], block.quality[:, column] = case.readings[tag].at(offsets)
        return block


def _spell(offset: int) -> str:
    return format_duration(offset) if offset % SECOND == 0 else f"{offset / SECOND:g}s"


def _missed(expected: Expected, time: int, found: str) -> str:
    return f"at {_spell(time)}, {expected.subject} should be {expected.text}, but is {found}"
