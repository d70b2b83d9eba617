"""Compares redundant sensors with their partners."""

import numpy as np

from daq.core import units
from daq.core.errors import suggest
from daq.engine.arithmetic import compute, judge
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.health.comparing import (
    deviation_of,
    limit_of,
    median_of,
    not_near_zero,
    once_settled,
    sun_is_high,
    unless_lost,
)
from daq.engine.health.evidence import is_set_aside, lasting
from daq.engine.health.findings import Findings
from daq.engine.ops import Inputs, Series
from daq.engine.signals import Group, rules
from daq.engine.signals.groups import GROUPS, LEAST_TOLERANCE, share_and_amount
from daq.engine.signals.selection import certain, is_measured

LEAST_IRRADIANCE = 300.0
"""W/m2. In less light, offsets and the cosine response hide a window's dirt."""


def watch(graph: Graph, findings: Findings) -> None:
    settings, signals = graph.plant.settings.health.drift, graph.plant.settings.signals
    selections = [name for name, signal in signals.items() if signal.select not in (None, "along-flow")]
    for key, names in (("tolerance", settings.tolerance), ("when", settings.when)):
        for name in names.keys() - set(selections):
            if not graph.plant.explains(name):
                graph.mistake(("health", "drift", key, name), f"'{name}' is no selection{suggest(name, selections)}")
    for name in selections if settings.enabled else ():
        graph.find(name)
        group: Group | None = graph.facts[GROUPS].get(name)
        if group and len(group.members) > 1 and (group.tolerance or name in settings.tolerance):
            _watch_group(graph, findings, group)


def _watch_group(graph: Graph, findings: Findings, group: Group) -> None:
    settings, name, where = graph.plant.settings.health.drift, group.name, ("signals", group.name)
    if not all(tag in graph.published for tag in (name, *group.members)):
        return
    refs, radiometers = [graph.published[tag] for tag in group.members], group.unit == units.IRRADIANCE
    share, amount = (part / 2 for part in group.tolerance or (0.0, 0.0))
    if name in settings.tolerance:
        share, amount = share_and_amount(settings.tolerance[name], LEAST_TOLERANCE.get(group.unit, 0.0) / 2)
    enabled = formula(graph, settings.when.get(name, "1"), ("health", "drift", "when", name))
    if radiometers:
        _watch_radiometers(graph, findings, group, refs, (share, amount), enabled)
        return
    middle = median_of(graph, refs, min(len(refs), 3))
    if not amount:
        enabled = compute(graph, np.logical_and, enabled, not_near_zero(graph, graph.published[name], f"group/{name}"))
    limit = once_settled(
        graph, compute(graph, limit_of, middle, share, amount, enabled), middle, group.unit, f"group/{name}"
    )
    if len(refs) == 2:
        # Two sensors cannot tell which of them is wrong, so the finding is about their signal.
        both = judge(graph, _either_set_aside, *refs)
        difference = deviation_of(graph, refs[0], refs[1], group.unit)
        verdict = lasting(
            graph, f"apart/{name}", both, difference, compute(graph, np.add, limit, limit), settings.duration
        )
        findings.add("apart", name, verdict, where, " and ".join(group.members))
        return
    for tag, ref in zip(group.members, refs, strict=True):
        verdict = lasting(
            graph, f"drift/{name}/{tag}", ref, deviation_of(graph, ref, middle, group.unit), limit, settings.duration
        )
        findings.add("drift", tag, verdict, where, f"its partners in {name}")


def _either_set_aside(inputs: Inputs) -> Series:
    aside = is_set_aside(inputs.quality)
    return Series(inputs.values[0], np.where(aside[0], inputs.quality[0], inputs.quality[1]))


def _expected_irradiance(inputs: Inputs) -> Series:
    """The median; of two the higher, since dirt, shade and a poor aim only ever lower a reading."""
    values = np.where(is_measured(inputs.quality), inputs.values, np.nan)
    count = (~np.isnan(values)).sum(axis=0)
    expected = np.where(count == 2, np.fmax.reduce(values), rules.median(values))
    return certain(np.where((count > 1) & (expected > LEAST_IRRADIANCE), expected, np.nan))


def _watch_radiometers(
    graph: Graph, findings: Findings, group: Group, refs: list[Ref], tolerance: tuple[float, float], enabled: Ref
) -> None:
    health, where, against = graph.plant.settings.health, ("signals", group.name), f"its partners in {group.name}"
    enabled = compute(graph, np.logical_and, enabled, sun_is_high(graph, where))
    expected = judge(graph, _expected_irradiance, *refs)
    # Two that each lie at the tolerance from their middle are twice that apart.
    limit = compute(graph, limit_of, expected, *(part * (2 if len(refs) == 2 else 1) for part in tolerance), enabled)
    lost = compute(graph, limit_of, expected, health.tracking.shortfall, 0.0, enabled)
    for tag, ref in zip(group.members, refs, strict=True):
        key, deviation = f"{group.name}/{tag}", deviation_of(graph, ref, expected, group.unit)
        dirt = compute(graph, unless_lost, deviation, limit, lost)
        findings.add(
            "soiled",
            tag,
            lasting(graph, f"soiled/{key}", ref, deviation, dirt, health.drift.duration, -1),
            where,
            against,
        )
        findings.add(
            "tracking",
            tag,
            lasting(graph, f"tracking/{key}", ref, deviation, lost, health.tracking.duration, -1),
            where,
            against,
        )
        if len(refs) > 2:
            findings.add(
                "drift",
                tag,
                lasting(graph, f"drift/{key}", ref, deviation, limit, health.drift.duration, 1),
                where,
                against,
            )
