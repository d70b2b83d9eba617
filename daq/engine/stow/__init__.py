"""Stow supervision. It works out and publishes a demand; the plant's controller moves the collectors."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from daq.config.stow import StowSettings
from daq.core import units
from daq.core.alarms import Priority
from daq.core.arrays import ordered_sum
from daq.core.times import SECOND
from daq.engine import sun
from daq.engine.alarms import add_alarm
from daq.engine.arithmetic import across, all_true, compute, judge
from daq.engine.facts import NOTES
from daq.engine.graph import Graph, Ref
from daq.engine.stow import positions, temperatures
from daq.engine.stow.causes import Cause, Causes, as_known_as, doubt, either
from daq.engine.stow.defaults import CollectorRow, Entry
from daq.engine.stow.demand import Demand, publish_demand
from daq.engine.stow.description import CAUSES, STATES, STOWS, UNEXPLAINED, CauseTotals, Stow, StowTags, Watched
from daq.engine.stow.totals import publish_totals

__all__ = ["CAUSES", "STATES", "UNEXPLAINED", "CauseTotals", "Stow", "StowTags", "declare", "stow_notes", "stows_in"]

_FIRST_READINGS = 20 * SECOND
"""At a start, sources get this long to connect before the stow that they cause is an alarm."""
_ALARMS: dict[str, tuple[Priority, str, str]] = {
    "high_wind": ("medium", "high wind", "See that every row reaches stow."),
    "power_loss": ("high", "loss of power", "See that the field stows on its backup supply."),
    "pump_failure": ("critical", "pump failure", "See that the field leaves the focus, then start the standby pump."),
    "boiler_level": ("high", "a high boiler level", "Check the feedwater control."),
    "boiler_pressure": ("high", "a high boiler pressure", "Check the steam outlet and its valves."),
}


def declare(graph: Graph) -> None:
    for name, settings in graph.plant.settings.stow.items():
        graph.provide(f"stow.{name}", partial(_build, graph, name, settings))


def _build(graph: Graph, name: str, settings: StowSettings) -> None:
    entry, builder = Entry(graph, name, settings), Causes(graph, name, settings.lost_after)
    night = compute(graph, np.less_equal, sun.position(graph)[0], 0.0)
    dni = entry.reading(settings.insolation.of, ("insolation", "of"), units.IRRADIANCE, "dni")
    rows, causes = entry.rows(), _field_causes(entry, builder, dni, night)
    of_field, of_rows = _overtemperatures(entry, builder, rows)
    causes |= {"overtemperature": of_field} if of_field else {}
    if settings.freeze.enabled:
        temperatures.freeze_warnings(entry, rows)

    flags = {key: cause.present for key, cause in causes.items()}
    flags["low_insolation"] = either(graph, [night, *filter(None, [flags.get("low_insolation")])])
    flags["lost_reading"] = either(graph, [cause.lost for cause in causes.values() if cause.lost])
    source = doubt(graph, list(causes.values()))
    positions_known = [row.stowed for row in rows.values() if row.stowed]
    stowed = entry.flag(settings.stowed, "stowed")
    if stowed is None and rows and len(positions_known) == len(rows):
        stowed = judge(graph, all_true, *positions_known)
    field = publish_demand(graph, entry.prefix, flags, night, stowed, source, entry.where)

    demands = {}
    for row_name, row in rows.items():
        own_flags, own_source = dict(flags), source
        if own := of_rows.get(row_name):
            for key, flag in (("overtemperature", own.present), ("lost_reading", own.lost)):
                own_flags[key] = either(graph, list(filter(None, [flags.get(key), flag])))
            own_source = doubt(graph, [own], source)
        prefix = f"{entry.prefix}.{row_name}"
        demands[row_name] = publish_demand(graph, prefix, own_flags, night, row.stowed, own_source, entry.where, stowed)

    lost = [cause.lost for cause in (*causes.values(), *of_rows.values()) if cause.lost]
    _add_alarms(entry, causes, lost)
    positions.declare(entry, field, demands, dni)
    possible = {
        "low_insolation": True,
        "overtemperature": of_rows,
        "lost_reading": lost,
        UNEXPLAINED: stowed or positions_known,
    }
    totalled = [key for key in (*CAUSES, UNEXPLAINED) if key in causes or possible.get(key)]
    totals = publish_totals(
        graph, entry.prefix, _weighted(field, demands, rows), totalled, entry.incident(), entry.where
    )
    row_tags = {row_name: demand.tags for row_name, demand in demands.items()}
    watched = _watched(graph, [(key, None, cause) for key, cause in causes.items()])
    watched += _watched(graph, [("overtemperature", row, cause) for row, cause in of_rows.items()])
    count = _publish_count(entry, demands)
    graph.facts[STOWS][name] = Stow(name, settings.system, field.tags, row_tags, totals, count, watched)


def _watched(graph: Graph, causes: list[tuple[str, str | None, Cause]]) -> list[Watched]:
    return [
        Watched(key, tag, cause.limit[1], row)
        for key, row, cause in causes
        if cause.limit
        for tag in cause.limit[0].tags
        if tag in graph.published and graph.published[tag].column == cause.limit[0].column
    ]


def _field_causes(entry: Entry, builder: Causes, dni: Ref | None, night: Ref) -> dict[str, Cause]:
    settings, causes = entry.settings, {}
    if settings.insolation.enabled and dni:
        causes["low_insolation"] = builder.insolation(dni, night, settings.insolation)
    elif settings.insolation.enabled:
        entry.lacks("insolation", "of", "a DNI")
    if settings.wind.enabled:
        if speed := entry.reading(settings.wind.of, ("wind", "of"), units.SPEED, "wind"):
            causes["high_wind"] = builder.wind(speed, settings.wind, (*entry.where, "wind"))
        else:
            entry.lacks("wind", "of", "a wind speed")
            note = "note: no wind will demand stow, as it has no wind speed; give 'wind' its 'of', or 'enabled: false'"
            entry.graph.facts[NOTES].append(entry.graph.plant.mistake(entry.where, note))
    for key in ("no_demand", "power_loss", "pump_failure"):
        if given := getattr(settings, key):
            causes[key] = builder.condition(key, given, (*entry.where, key))
    for key, allowed in (("boiler_level", ()), ("boiler_pressure", (units.PRESSURE, units.GAUGE_PRESSURE))):
        if given := getattr(settings, key):
            causes[key] = builder.limit(key, given, (*entry.where, key), *allowed)
    return causes


def _overtemperatures(
    entry: Entry, builder: Causes, rows: Mapping[str, CollectorRow]
) -> tuple[Cause | None, dict[str, Cause]]:
    settings = entry.settings.overtemperature
    if not settings.enabled:
        return None, {}
    measured = {name: row.temperature for name, row in rows.items() if row.temperature}
    whole = entry.reading(settings.of, ("overtemperature", "of"), units.TEMPERATURE, "" if measured else "outlet")
    if not (measured or whole):
        entry.lacks("overtemperature", "of", "a temperature")
        return None, {}
    levels = temperatures.levels(entry)
    if levels is None:
        return None, {}
    build = partial(temperatures.overtemperature, entry, builder, levels)
    return build("", whole) if whole else None, {name: build(name, ref) for name, ref in measured.items()}


def _add_alarms(entry: Entry, causes: Mapping[str, Cause], lost: list[Ref]) -> None:
    graph = entry.graph
    add = partial(add_alarm, graph, where=entry.where, kind="stow")
    for key, (priority, words, action) in _ALARMS.items():
        if cause := causes.get(key):
            when, text = (
                as_known_as(graph, cause.present, cause.reading),
                f"Stow is demanded for {words}: {cause.wording}",
            )
            add(
                f"{entry.prefix}.{key}",
                when,
                description=text,
                priority=priority,
                action=action,
                value=cause.reading,
                process=True,
            )
    if lost:
        add(
            f"{entry.prefix}.lost_reading",
            either(graph, lost),
            description="Stow is demanded because a reading that protects the field or a row is lost",
            priority="high",
            action="Restore the reading, or give the sensor a substitute value.",
            on_delay=_FIRST_READINGS,
            tags=(),
        )


def _weighted(
    field: Demand, demands: Mapping[str, Demand], rows: Mapping[str, CollectorRow]
) -> list[tuple[Ref, float]]:
    sized = all(row.aperture for row in rows.values())
    weighted = [(demands[name].charged, (row.aperture or 1.0) if sized else 1.0) for name, row in rows.items()]
    return weighted or [(field.charged, 1.0)]


def _publish_count(entry: Entry, demands: Mapping[str, Demand]) -> str | None:
    if not demands:
        return None
    tag, count = (
        f"{entry.prefix}.rows_demanded",
        across(entry.graph, ordered_sum, [row.demand for row in demands.values()]),
    )
    entry.graph.publish(tag, count, entry.where, description="Rows whose stow is demanded", inputs=(), compact=True)
    return tag
