"""The marks by which operators record the levels of a three-level loss test."""

from collections.abc import Iterable
from itertools import pairwise
from typing import TypeAlias

from daq.core.events import Action
from daq.core.times import HOUR

MARK = "loss_test.mark"
"""Its target is the system. Its detail `level` is "end" or one of `LEVELS`, which begins. The level before ends."""
LEVELS = ("1", "2", "3")
LONGEST_TEST = 8 * HOUR
"""The mirrors and the air must be the same at all levels."""

Span: TypeAlias = tuple[int, int]
Levels: TypeAlias = tuple[Span, Span, Span]


def marked_tests(marks: Iterable[Action]) -> tuple[list[Levels], list[str]]:
    """The complete tests, and the levels that the last one still lacks, if it is not complete.

    Levels may come in any order. One that is marked again before `end` replaces the first attempt.
    """
    tests: list[Levels] = []
    found: dict[str, Span] = {}
    ordered = sorted(marks, key=lambda mark: mark.time)
    lacking = list(LEVELS) if ordered else []
    for mark, following in pairwise([*ordered, None]):
        assert mark
        level = str(mark.details.get("level"))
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
