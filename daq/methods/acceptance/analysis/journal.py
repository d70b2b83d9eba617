"""Tests, as the journal of actions tells them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Any

from daq.core.actions import TEST_NOTE, TEST_PAUSE
from daq.core.errors import NotFound, suggest
from daq.core.events import Action
from daq.core.times import MINUTE, iso
from daq.history.reader import History
from daq.methods.acceptance.live import TRANSITIONS, VERBS, effective_time, refusal

KINDS = tuple(f"test.{verb}" for verb in VERBS)


@dataclass(frozen=True)
class Pause:
    """An agreed stop."""

    start: int
    end: int | None
    by: str
    reason: str


@dataclass
class MarkedTest:
    name: str
    state: str
    marks: list[Action] = field(default_factory=list)
    """The actions that took effect, its start first."""
    pauses: list[Pause] = field(default_factory=list)
    end: int | None = None

    @property
    def start(self) -> int:
        return effective_time(self.marks[0])

    @property
    def since(self) -> int:
        return next(effective_time(mark) for mark in reversed(self.marks) if mark.kind != TEST_NOTE)

    @property
    def system(self) -> str | None:
        name = self.marks[0].details.get("system")
        return name if isinstance(name, str) else None

    @property
    def tests(self) -> list[str] | None:
        """Those chosen at its start, if they were not left to the plan."""
        return self.marks[0].details.get("tests")

    def overlaps(self, start: int, end: int | None) -> bool:
        return (end is None or self.start < end) and (self.end is None or start < self.end)

    def active(self, until: int) -> list[tuple[int, int]]:
        """The stretches between its stops."""
        starts = [self.start, *(pause.end for pause in self.pauses)]
        ends = [*(pause.start for pause in self.pauses), until]
        stretches = ((start, min(end, until)) for start, end in zip(starts, ends, strict=True) if start is not None)
        return [(start, end) for start, end in stretches if start < end]

    def describe(self, zone: tzinfo) -> dict[str, Any]:
        def when(time: int | None) -> str | None:
            return None if time is None else iso(time, zone)

        notes = (mark for mark in self.marks if mark.comment and mark.kind != TEST_PAUSE)
        return {
            "name": self.name,
            "state": self.state,
            "system": self.system,
            "tests": self.tests,
            "start": when(self.start),
            "end": when(self.end),
            "by": self.marks[0].by,
            "pauses": [vars(pause) | {"start": when(pause.start), "end": when(pause.end)} for pause in self.pauses],
            "notes": [{"time": when(effective_time(note)), "by": note.by, "text": note.comment} for note in notes],
            "verbs": list(TRANSITIONS[self.state]),
        }


def is_late(mark: Action) -> bool:
    return mark.time - effective_time(mark) > MINUTE


def tests_from(actions: Iterable[Action]) -> dict[str, MarkedTest]:
    """The tests in the order of their starts. An action that the engine would refuse changes nothing here either."""
    tests: dict[str, MarkedTest] = {}
    for action in actions:
        test = tests.get(action.target)
        if action.kind not in KINDS or refusal(action, test.state if test else None, test.since if test else None):
            continue
        verb = action.kind.partition(".")[2]
        state = TRANSITIONS[test.state if test else None][verb]
        test = tests.setdefault(action.target, MarkedTest(action.target, state))
        time = effective_time(action)
        if verb == "pause":
            test.pauses.append(Pause(time, None, action.by, action.comment))
        elif test.state == "paused" and state != "paused":
            test.pauses[-1] = replace(test.pauses[-1], end=time)
        if verb == "stop":
            test.end = time
        test.state = state
        test.marks.append(action)
    return dict(sorted(tests.items(), key=lambda item: item[1].start))


def tests_in(history: History) -> dict[str, MarkedTest]:
    return tests_from(history.actions(None, None, KINDS))


def named(tests: dict[str, MarkedTest], name: str) -> MarkedTest:
    if name not in tests:
        hint = suggest(name, tests) or (f"; the tests are {', '.join(list(tests)[-10:])}" if tests else "")
        raise NotFound(f"there is no test '{name[:80]}'{hint}")
    return tests[name]


def latest(tests: dict[str, MarkedTest]) -> MarkedTest | None:
    """The newest that is under way, or else the newest."""
    return max(tests.values(), key=lambda test: (test.end is None, test.start), default=None)
