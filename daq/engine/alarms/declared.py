"""The alarms of the plant file."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from daq.config.alarms import AlarmSettings
from daq.config.base import Where
from daq.core import formula as syntax
from daq.core import units
from daq.core.arrays import Floats
from daq.core.errors import InputError
from daq.core.quality import Reason, bad
from daq.core.times import SECOND, format_duration
from daq.engine import rolling
from daq.engine.alarms.conditions import add_alarm
from daq.engine.alarms.delays import is_substitute
from daq.engine.alarms.machine import Alarms
from daq.engine.alarms.reach import check_comparisons, check_limit
from daq.engine.arithmetic import all_true, any_true, compute, judge, only_while
from daq.engine.comparisons import above, below
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.ops import Inputs, Series

_COMPARISON = re.compile(r"[<>≤≥]|[=!]=")
_LOGIC = re.compile(r"(?<![\w.])(?:and|or|not|AND|OR|NOT)(?![\w.])|&&|\|\||!")
_LEAST_RATE_COVERAGE = 0.5


def declare(graph: Graph) -> None:
    graph.nouns.add(Alarms.noun)
    for name, settings in graph.plant.settings.alarms.items():
        where = ("alarms", name)
        if settings.when is not None:
            when = condition(graph, settings.when, (*where, "when"))
            value = _compared(graph, settings.when, when, (*where, "when"))
            _add(graph, name, settings, where, when, None, value, "formula", settings.when)
        elif settings.of is not None:
            _add_limit(graph, name, settings, where, formula(graph, settings.of, (*where, "of")), settings.of)
        elif settings.each is not None:
            for tag in filter(None, graph.expand(settings.each, (*where, "each"))):
                value = graph.tag(tag, (*where, "each"))
                _add_limit(graph, ".".join([name, *wildcard_names(settings.each, tag)]), settings, where, value, tag)


def wildcard_names(pattern: str, tag: str) -> list[str]:
    """The names in a tag that stand where the pattern has a `*`."""
    return [name for part, name in zip(pattern.split("."), tag.split("."), strict=True) if "*" in part]


def condition(graph: Graph, text: str, where: Where) -> Ref:
    """A formula that is true or false. A bare temperature would always be true."""
    ref = formula(graph, text, where)
    if ref.unit and not ref.broken:
        return graph.mistake(where, f"this is {units.describe(ref.unit)}, not a condition; compare it with a limit")
    if not ref.broken:
        check_comparisons(graph, text, where)
    return ref


def _compared(graph: Graph, text: str, when: Ref, where: Where) -> Ref | None:
    """The value to report: the left side of the first comparison, or else the condition's only tag."""
    if when.broken:
        return None
    left = _LOGIC.split(_COMPARISON.split(text)[0])[-1].strip()
    while left.startswith("(") and left.count("(") > left.count(")"):
        left = left[1:].strip()
    with suppress(InputError):
        if left != text and not isinstance(syntax.parse(left), syntax.Number):
            return formula(graph, left, where)
    return graph.published.get(when.tags[0]) if len(when.tags) == 1 else None


def _add(
    graph: Graph,
    name: str,
    settings: AlarmSettings,
    where: Where,
    when: Ref,
    back: Ref | None,
    value: Ref | None,
    kind: str,
    wording: str,
) -> None:
    clear = back
    if settings.clear is not None:
        clear = condition(graph, settings.clear, (*where, "clear"))
        clear = judge(graph, all_true, back, clear) if back else clear
    shared_text = settings.description and settings.each and f"{settings.description} ({wording})"
    add_alarm(
        graph,
        name,
        when,
        where,
        description=shared_text or settings.description or wording,
        priority=settings.priority,
        kind=kind,
        action=settings.action,
        clear=clear,
        suppress=None if settings.suppress is None else condition(graph, settings.suppress, (*where, "suppress")),
        value=value,
        on_delay=settings.on_delay,
        off_delay=settings.clear_for,
        latch=settings.latch,
        groups=settings.group,
        longest_shelf=settings.longest_shelf,
        process=True,
    )


def _add_limit(graph: Graph, name: str, settings: AlarmSettings, where: Where, value: Ref, wording: str) -> None:
    kind = "limit"
    if settings.reference is not None:
        reference = _like(graph, settings.reference, (*where, "from"), value)
        value = compute(graph, np.subtract, value, reference, unit=units.DIFFERENCE_OF.get(value.unit, value.unit))
        kind, wording = "deviation", f"{wording} less {settings.reference}"
    if settings.per is not None:
        value = change_per(graph, value, settings.per, f"alarm/{name}/{wording}", (*where, "per"))
        kind, wording = "rate", f"change of {wording} per {format_duration(settings.per)}"
    sides = {"above": settings.above, "below": settings.below, "beyond": settings.beyond}
    limits = {key: _like(graph, text, (*where, key), value) for key, text in sides.items() if text is not None}
    _check_room(graph, {key: limit.constant for key, limit in limits.items()}, settings.deadband, where)
    past, back = [], []
    for key, limit in limits.items():
        check_limit(graph, value, key, limit.constant, (*where, key))
        watched = compute(graph, np.abs, value) if key == "beyond" else value
        past.append(compute(graph, below if key == "below" else above, watched, limit))
        if settings.deadband:
            back.append(
                compute(graph, _well_above if key == "below" else _well_below, watched, limit, settings.deadband)
            )
    when = past[0] if len(past) == 1 else judge(graph, any_true, *past)
    clear = judge(graph, all_true, *back) if len(back) > 1 else back[0] if back else None
    wording += " " + " or ".join(f"{key} {sides[key]}" for key in limits)
    _add(graph, name, settings, where, when, clear, value, kind, wording)


def _like(graph: Graph, text: str, where: Where, value: Ref) -> Ref:
    return formula(graph, text, where, *filter(None, [value.unit]))


def _check_room(graph: Graph, limits: dict[str, float | None], deadband: float, where: Where) -> None:
    high, low, both = (limits.get(key) for key in ("above", "below", "beyond"))
    if both is not None:
        high, low = both, -both
    if high is not None and low is not None and low + deadband >= high - deadband:
        graph.mistake(where, "no value could clear this alarm: the limits, with their dead band, leave no room between")


def _well_below(value: Floats, limit: Floats, band: Floats) -> Any:
    return below(value, limit - band)


def _well_above(value: Floats, limit: Floats, band: Floats) -> Any:
    return above(value, limit + band)


def _measured(inputs: Inputs) -> Series:
    (value,) = inputs
    return Series(value.values, np.where(is_substitute(value.quality), bad(Reason.SUBSTITUTED), value.quality))


def change_per(graph: Graph, value: Ref, length: int, key: str, where: Where) -> Ref:
    """The change in `length`, from a line fitted over it. A jump to a substitute is no change.

    It is known only while the value is, and once readings cover half of the window: a line through a few is noise.
    """
    if not 2 <= length / graph.plant.settings.scan <= rolling.MAX_WINDOW_SCANS:
        return graph.mistake(where, f"a rate needs from 2 to {rolling.MAX_WINDOW_SCANS:,} scans")
    measured = judge(graph, _measured, value)
    coverage = rolling.totals(graph, [measured], length, f"{key}/coverage").coverage
    change = compute(graph, np.multiply, rolling.slope(graph, measured, length, key), length / SECOND)
    enough = compute(graph, _covered, coverage, measured)
    return judge(graph, only_while, change, enough, unit=units.DIFFERENCE_OF.get(value.unit, value.unit))


def _covered(coverage: Floats, _value: Floats) -> Any:
    return coverage >= _LEAST_RATE_COVERAGE
