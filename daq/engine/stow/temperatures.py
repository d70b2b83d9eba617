"""Overtemperature in three steps (trend, warning and trip), and freeze warnings."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from daq.config.stow import HighLimit
from daq.core import units
from daq.core.times import MINUTE, SECOND, format_duration
from daq.engine.alarms import add_alarm
from daq.engine.alarms.declared import change_per
from daq.engine.alarms.reach import check_limit
from daq.engine.arithmetic import compute, rescale
from daq.engine.comparisons import above, below
from daq.engine.graph import Ref
from daq.engine.stow.causes import Cause, Causes, as_known_as
from daq.engine.stow.defaults import CollectorRow, Entry
from daq.engine.systems import Capability

_STEP = 10.0
"""Kelvin between release, warning and trip, where the file gives only some of them."""
_DEADBAND = 3.0
_TREND_SCANS = 5
_LEAST_TOWER_FLOW = 1.0


@dataclass(frozen=True)
class Levels:
    release: float
    warning: float
    trip: float


def levels(entry: Entry) -> Levels | None:
    settings = entry.settings.overtemperature
    warning = settings.warning if settings.warning is not None or settings.trip is None else settings.trip - _STEP
    if warning is None and entry.system:
        warning = entry.system.fluid.max_temperature
    if warning is None:
        entry.lacks("overtemperature", "trip", "a fluid with a highest temperature")
        return None
    trip = warning + _STEP if settings.trip is None else settings.trip
    release = warning - _STEP if settings.release is None else settings.release
    if max(warning, release) > trip:
        key = "warning" if warning > trip else "release"
        entry.mistake(f"must not be above the trip level of {trip:g}", "overtemperature", key)
        return None
    return Levels(release, warning, trip)


def overtemperature(entry: Entry, causes: Causes, at: Levels, row: str, temperature: Ref) -> Cause:
    """The cause for one row, or for the field if `row` is empty, with its alarms."""
    graph, settings, suffix = entry.graph, entry.settings.overtemperature, f".{row}" if row else ""
    limit = HighLimit.model_construct(above=at.trip, release=at.release, on_delay=settings.on_delay, hold=settings.hold)
    cause = causes.above(f"overtemperature{suffix}", temperature, limit, settings.lost)
    check_limit(graph, temperature, "above", at.warning, entry.where)
    add, subject = partial(add_alarm, graph, where=entry.where, value=temperature), row or "The field"
    add(
        f"{entry.prefix}.overtemperature{suffix}",
        as_known_as(graph, cause.present, temperature),
        description=f"{subject} rose above {at.trip:g} degC, and its stow is demanded",
        priority="critical",
        kind="stow",
        action="See that it leaves the focus, then find out why its flow is too low.",
    )
    add(
        f"{entry.prefix}.hot{suffix}",
        compute(graph, above, temperature, at.warning),
        description=f"{subject} is above {at.warning:g} degC",
        priority="high",
        kind="limit",
        action="Raise its flow, or defocus it.",
        clear=compute(graph, below, temperature, at.warning - _DEADBAND),
        on_delay=settings.on_delay,
        process=True,
    )
    if settings.ahead:
        name, over = f"{entry.prefix}.heating{suffix}", max(MINUTE, _TREND_SCANS * graph.plant.settings.scan)
        change = change_per(graph, temperature, over, name, entry.where)
        expected = compute(graph, rescale, change, settings.ahead / over, temperature)
        add(
            name,
            compute(graph, np.greater, expected, at.trip),
            description=f"{subject} will pass {at.trip:g} degC within {format_duration(settings.ahead)} at this rate",
            kind="rate",
            action="Raise its flow.",
            clear=compute(graph, np.less, expected, at.warning),
            on_delay=5 * SECOND,
            off_delay=30 * SECOND,
        )
    return cause


def freeze_warnings(entry: Entry, rows: Mapping[str, CollectorRow]) -> None:
    graph, settings, system = entry.graph, entry.settings.freeze, entry.system
    limit = system.fluid.freeze_limit if settings.below is None and system else settings.below
    if limit is None:
        return entry.lacks("freeze", "below", "a fluid with a freezing point")
    places = _places(entry, rows)
    if not places:
        return entry.lacks("freeze", "of", "a temperature")
    drained = entry.flag(settings.suppress, "freeze", "suppress")
    if drained is None and system and system.can(Capability.DRAINS) and (flow := entry.role("mass_flow")):
        drained = compute(graph, np.less, flow, _LEAST_TOWER_FLOW)
    for place, temperature in places.items():
        check_limit(graph, temperature, "below", limit, entry.where)
        add_alarm(
            graph,
            f"{entry.prefix}.freeze.{place}",
            compute(graph, below, temperature, limit),
            entry.where,
            description=f"The fluid at {place} is below {limit:g} degC and may freeze",
            priority="high",
            kind="limit",
            action="Circulate and heat the fluid, or drain it.",
            clear=compute(graph, above, temperature, limit + _DEADBAND),
            suppress=drained,
            value=temperature,
            on_delay=settings.on_delay,
            process=True,
        )
    return None


def _places(entry: Entry, rows: Mapping[str, CollectorRow]) -> dict[str, Ref]:
    graph, patterns, where = entry.graph, entry.settings.freeze.of, (*entry.where, "freeze", "of")
    if patterns is not None:
        tags = [tag for pattern in patterns for tag in graph.expand(pattern, where)]
        return {tag: graph.expect(graph.tag(tag, where), where, units.TEMPERATURE) for tag in tags}
    found = {role: entry.role(role) for role in ("inlet", "outlet")} | {
        name: row.temperature for name, row in rows.items()
    }
    return {place: temperature for place, temperature in found.items() if temperature}
