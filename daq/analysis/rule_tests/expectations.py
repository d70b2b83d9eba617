"""What a test expects of a tag or an alarm, and whether that was found."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from daq.analysis.rule_tests.readings import Report, number
from daq.analysis.rule_tests.settings import ExpectationSettings
from daq.config.base import Where
from daq.core.alarms import STATES
from daq.core.arrays import Floats, Qualities
from daq.core.errors import InputError, suggest
from daq.core.events import Event
from daq.core.quality import is_bad, is_good, is_uncertain, level_name, reason_name
from daq.core.tags import TagInfo, matching

LATCHED = "latched"
_LEVELS = {"good": is_good, "uncertain": is_uncertain, "bad": is_bad}
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Expected:
    subject: str
    text: str
    start: int
    end: int
    where: Where


@dataclass(frozen=True)
class ExpectedTag(Expected):
    holds: Callable[[Floats, Qualities], Any]


def expected_tags(
    settings: ExpectationSettings, infos: Mapping[str, TagInfo], where: Where, report: Report
) -> Iterator[ExpectedTag]:
    for pattern, text in settings.tags.items():
        place = (*where, "tags", pattern)
        for tag in _named(pattern, infos, "tag", place, report):
            try:
                yield ExpectedTag(tag, text, settings.at, settings.end, place, _test(text.strip(), infos[tag]))
            except InputError as error:
                report(place, str(error))


def expected_alarms(
    settings: ExpectationSettings, alarms: Mapping[str, Any], where: Where, report: Report
) -> Iterator[Expected]:
    """Where patterns and names overlap, the later one counts: `{"*": normal, overtemp: unacknowledged}`."""
    found = {}
    for pattern, state in settings.alarms.items():
        place, states = (*where, "alarms", pattern), (*STATES, LATCHED)
        if state not in states:
            report(
                place, f"'{state}' is not a state" + (suggest(state, states) or f"; the states are {', '.join(states)}")
            )
        for name in alarms if pattern == "*" else _named(pattern, alarms, "alarm", place, report):
            found[name] = Expected(name, state, settings.at, settings.end, place)
    yield from found.values()


def _named(pattern: str, known: Mapping[str, Any], noun: str, where: Where, report: Report) -> list[str]:
    names = [pattern] if pattern in known else matching(pattern, known)
    if not names:
        report(where, f"the plant has no {noun} '{pattern}'{suggest(pattern, known)}")
    return names


def _test(text: str, info: TagInfo) -> Callable[[Floats, Qualities], Any]:
    """A bad value is NaN, so it meets no comparison."""
    if text in _LEVELS:
        return lambda _, quality: _LEVELS[text](quality)
    for symbol, compare in _COMPARISONS.items():
        if text.startswith(symbol):
            limit = number(text.removeprefix(symbol))
            return lambda values, _: compare(values, limit)
    middle, *margin = re.split(r"\+/?-|±", text, maxsplit=1)
    wanted = _value(middle.strip(), info)
    tolerance = _ROUNDING * max(abs(wanted), 1)
    if margin:
        width = margin[0].strip()
        tolerance += abs(number(width[:-1]) / 100 * wanted if width.endswith("%") else number(width))
    return lambda values, _: np.abs(values - wanted) <= tolerance


def _value(text: str, info: TagInfo) -> float:
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true")
    if not info.labels or text[:1].isdigit():
        return number(text)
    words = [word.strip() for word in text.split("+")] if info.flags else [text]
    if info.flags and words == ["none"]:
        return 0
    for word in words:
        if word not in info.labels:
            hint = suggest(word, info.labels) or f"; its values are {', '.join(info.labels)}"
            raise InputError(f"'{info.name}' has no value '{word}'{hint}")
    return sum(1 << info.labels.index(word) for word in set(words)) if info.flags else info.labels.index(text)


def describe_value(value: float, quality: int, info: TagInfo) -> str:
    level = f"{level_name(quality)} ({reason_name(quality)})" if reason_name(quality) else ""
    if np.isnan(value):
        return level or "bad"
    shown = " + ".join(info.words(value)) or ("none" if info.flags else f"{value:.10g} {info.unit}".strip())
    return f"{shown}, {level}" if level else shown


def first_other_state(expected: Expected, events: Sequence[Event], start: int) -> tuple[int, str] | None:
    """The first time from `start`, within the expectation, at which the alarm was in another state; and that state."""
    changes: dict[int, Mapping[str, Any]] = {expected.start: {"state": "normal"}}
    for event in events:
        if event.time - start <= expected.end:
            changes[max(event.time - start, expected.start)] = event.details
    for time, details in changes.items():
        if not (details.get(LATCHED) if expected.text == LATCHED else details["state"] == expected.text):
            return time, details["state"] + f" and {LATCHED}" * bool(details.get(LATCHED))
    return None
