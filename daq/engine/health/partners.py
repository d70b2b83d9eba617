"""Compares redundant sensors with their partners."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from daq.core import units
from daq.core.arrays import Floats
from daq.core.errors import suggest
from daq.core.quality import Reason, uncertain
from daq.engine.arithmetic import compute, judge
from daq.engine.formulas import formula
from daq.engine.graph import Graph, Ref
from daq.engine.health.evidence import is_set_aside, lasting
from daq.engine.health.findings import Findings
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import accumulate
from daq.engine.signals import Group, rules
from daq.engine.signals.groups import LEAST_TOLERANCE, share_and_amount
from daq.engine.signals.selection import certain, has_code, is_measured

LEAST_IRRADIANCE = 300.0
"""W/m2. In less light, offsets and the cosine response hide a window's dirt."""
LEAST_SHARE_OF_PEAK = 0.2

_DIFFERENCES = {
    units.TEMPERATURE: units.TEMPERATURE_DIFFERENCE,
    units.PRESSURE: units.PRESSURE_DIFFERENCE,
    units.GAUGE_PRESSURE: units.PRESSURE_DIFFERENCE,
}


def _median_of_enough(inputs: Inputs) -> Series:
    """The last input is how many readings it takes."""
    measured = is_measured(inputs.quality[:-1])
    middle = rules.median(np.where(measured, inputs.values[:-1], np.nan))
    return certain(np.where(measured.sum(axis=0) >= inputs.values[-1], middle, np.nan))


def median_of(graph: Graph, refs: Sequence[Ref], least: int) -> Ref:
    """Not applicable with fewer than `least` readings."""
    return judge(graph, _median_of_enough, *refs, least)


def limit_of(middle: Floats, share: Floats, amount: Floats, enabled: Floats) -> Any:
    return np.where(enabled != 0, np.maximum(share * np.abs(middle), amount), np.nan)


def deviation_of(graph: Graph, ref: Ref, middle: Ref, unit: str) -> Ref:
    return compute(graph, np.subtract, ref, middle, unit=_DIFFERENCES.get(unit, unit))


class _NearPeak(Op):
    state_name = "health-peak"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.memory = {"peak": np.zeros(len(batch))}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        ((values, quality),) = inputs
        size = np.where(has_code(quality, uncertain(Reason.DISAGREES)), np.nan, np.abs(values))
        return [certain(size > LEAST_SHARE_OF_PEAK * accumulate(size, self.memory["peak"], np.fmax))]


def not_near_zero(graph: Graph, ref: Ref, key: str) -> Ref:
    """Whether a value is large enough for a share of it to mean something, going by the largest seen."""
    return graph.apply(_NearPeak, [ref], key=key)[0]


def watch(graph: Graph, findings: Findings) -> None:
    settings, signals = graph.plant.settings.health.drift, graph.plant.settings.signals
    selections = [name for name, signal in signals.items() if signal.select not in (None, "along-flow")]
    for key, names in (("tolerance", settings.tolerance), ("when", settings.when)):
        for name in names.keys() - set(selections):
            if not graph.plant.explains(name):
                graph.mistake(("health", "drift", key, name), f"'{name}' is no selection{suggest(name, selections)}")
    for name in selections if settings.enabled else ():
        graph.find(name)
        group: Group | None = graph.facts["groups"].get(name)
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
    limit = compute(graph, limit_of, middle, share, amount, enabled)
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


def unless_lost(deviation: Floats, limit: Floats, lost: Floats) -> Any:
    """No limit for soiling while the reading is so low that the sensor has lost the sun."""
    return np.where(deviation < -lost, np.nan, limit)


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
