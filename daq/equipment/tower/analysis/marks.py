"""The marks by which operators record the levels of a three-level loss test."""

from collections.abc import Iterable
from itertools import pairwise
from typing import TypeAlias

from daq.analysis.logbook import Entry, read_logbook
from daq.core.actions import LOG_LEVEL
from daq.core.times import HOUR
from daq.history.reader import History

LEVELS = ("1", "2", "3")
LONGEST_TEST = 8 * HOUR
"""The mirrors and the air must be the same at all levels."""

Span: TypeAlias = tuple[int, int]
Levels: TypeAlias = tuple[Span, Span, Span]


def marks_of(history: History, system: str) -> list[Entry]:
    """The marks, corrected and withdrawn ones too. Each ends the level before, and begins one unless it is "end"."""
    return [mark for mark in read_logbook(history, None, LOG_LEVEL, struck=True) if mark.target == system]


def marked_tests(marks: Iterable[Entry]) -> tuple[list[Levels], list[str]]:
    """The complete tests, and the levels that the last one still lacks, if it is not complete.

    Levels may come in any order. One that is marked again before `end` replaces the first attempt.
    """
    tests: list[Levels] = []
    found: dict[str, Span] = {}
    ordered = sorted((mark for mark in marks if not mark.struck), key=lambda mark: mark.time)
    lacking = list(LEVELS) if ordered else []
    for mark, following in pairwise([*ordered, None]):
        assert mark
        level = mark.level
        if level in LEVELS:
            if following and 0 < following.time - mark.time <= LONGEST_TEST:
                found = {name: span for name, span in found.items() if following.time - span[0] <= LONGEST_TEST}
                found[level] = mark.time, following.time
            lacking = [name for name in LEVELS if name not in found]
        ends = level not in LEVELS or following is None or following.time - mark.time > LONGEST_TEST
        if ends and len(found) == len(LEVELS):
            tests.append((found["1"], found["2"], found["3"]))
            found = {}
    return tests, lacking
