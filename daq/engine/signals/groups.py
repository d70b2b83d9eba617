"""Builds a group of redundant sensors and publishes its tags."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from daq.config.base import Amount, Where
from daq.config.signals import Rule, SignalSettings
from daq.core import units
from daq.core.arrays import Floats, ordered_sum
from daq.engine.arithmetic import across, compute, judge
from daq.engine.facts import Fact
from daq.engine.graph import Graph, Ref
from daq.engine.signals.selection import FLAGS_PER_TAG, AlongFlow, DarkBeforeSunrise, Selection, dark_share

MAX_SENSORS = 2000
VOTE_TOLERANCE = Amount(0.05, relative=True)
NIGHT_LIMIT = 50.0
LEAST_TOLERANCE = {units.IRRADIANCE: 10.0, units.TEMPERATURE: 1.0, units.TEMPERATURE_DIFFERENCE: 0.5, units.SPEED: 0.5}
"""A share means nothing near zero, so these amounts go with it unless the plant file gives another."""


@dataclass(frozen=True)
class Group:
    """Redundant sensors, and the rule that chooses among them."""

    name: str
    rule: Rule
    members: tuple[str, ...]
    unit: str
    tolerance: tuple[float, float] | None
    """A share and an amount, of which the larger counts. None if the sensors are not expected to agree."""
    weights: tuple[str, ...]
    used_tags: tuple[str, ...]
    """Flags whose labels are the members; there is one such tag for every 32 of them."""
    outvoted_tags: tuple[str, ...]


GROUPS = Fact[dict[str, Group]](dict)
"""The groups of sensors, by the signal's name."""


def sensors(graph: Graph, patterns: Sequence[str], where: Where) -> tuple[tuple[str, ...], list[Ref], str]:
    """The tags that a list of tags and patterns stands for, and the one unit that they must share."""
    tags = tuple(tag for pattern in patterns for tag in graph.expand(pattern, where))
    if len(tags) > MAX_SENSORS:
        return ("",), [graph.mistake(where, f"a group holds at most {MAX_SENSORS:,} tags, not {len(tags):,}")], ""
    if twice := [tag for tag, count in Counter(tags).items() if tag and count > 1]:
        graph.mistake(where, f"'{twice[0]}' is listed twice")
    refs = [graph.tag(tag, where) for tag in tags]
    kinds = {ref.unit: tag for tag, ref in zip(tags, refs, strict=True) if ref.unit}
    if len(kinds) > 1:
        first, second, *_ = (f"'{tag}' is {units.describe(unit)}" for unit, tag in kinds.items())
        graph.mistake(where, f"wrong unit: {first}, but {second}")
    return tags, refs, next(iter(kinds), "")


def share_and_amount(amounts: Sequence[Amount], least: float) -> tuple[float, float]:
    given = {amount.relative: amount.value for amount in amounts}
    return given.get(True, 0.0), given.get(False, least)


def publish_selection(graph: Graph, name: str, settings: SignalSettings, rule: Rule) -> None:
    where = ("signals", name)
    members, refs, unit = sensors(graph, settings.of, (*where, "of"))
    if settings.unit:
        declared = units.parse_unit(settings.unit)
        if (declared.gain, declared.offset) != (1, 0) or unit not in ("", declared.standard):
            graph.mistake((*where, "unit"), "a selection has the standard unit of its sensors; give them the 'unit'")
        unit = unit or declared.standard
    weights, weight_refs, _ = sensors(graph, settings.weights, (*where, "weights"))
    if weights and len(weights) != len(members):
        if all(weights) and all(members):
            graph.mistake((*where, "weights"), f"{len(members)} sensors need as many weights, not {len(weights)}")
        weight_refs = []
    amounts = settings.tolerance or ([VOTE_TOLERANCE] if rule == "vote" else None)
    tolerance = share_and_amount(amounts, LEAST_TOLERANCE.get(unit, 0.0)) if amounts else None
    limits: dict[str, Any] = dict(zip(("relative", "absolute"), tolerance or (0.0, 0.0), strict=True))
    words = [members[start : start + FLAGS_PER_TAG] for start in range(0, len(members), FLAGS_PER_TAG)]
    count = 3 + 2 * len(words)
    if rule == "along-flow":
        outputs = graph.apply(AlongFlow, refs, outputs=count + len(refs), shared=None, **limits)
    else:
        inputs = [*_dark_before_sunrise(graph, name, settings, members, refs, unit), *weight_refs]
        shared = rule, len(members), tolerance is not None
        outputs = graph.apply(Selection, inputs, outputs=count, key=name, shared=shared, members=members, **limits)

    def publish(suffix: str, ref: Ref, description: str, labels: tuple[str, ...] = ()) -> str:
        tag = f"{name}.{suffix}"
        graph.publish(tag, ref, where, description=description, inputs=(name,), labels=labels, flags=bool(labels))
        return tag

    def publish_flags(stem: str, flags: Sequence[Ref], description: str) -> tuple[str, ...]:
        suffixes = [stem, *(f"{stem}_{number}" for number in range(2, len(words) + 1))]
        return tuple(publish(suffixes[at], ref, description, words[at]) for at, ref in enumerate(flags))

    graph.publish(name, outputs[0], where, unit=unit, description=settings.description, inputs=members + weights)
    publish("available", outputs[1], "How many of the sensors take part")
    used = publish_flags("used", outputs[3 : 3 + len(words)], "The sensors that the value comes from")
    outvoted: tuple[str, ...] = ()
    if tolerance or rule == "along-flow":
        publish("disagree", outputs[2], "1 while a sensor lies outside the tolerance")
        outvoted = publish_flags("outvoted", outputs[3 + len(words) : count], "The sensors that the others contradict")
    for member, ref in dict(zip(members, outputs[count:], strict=False)).items():
        description = "At least the pressure further downstream"
        graph.publish(f"{name}.{member}", ref, where, unit=unit, description=description)
    graph.facts[GROUPS][name] = Group(name, rule, members, unit, tolerance, weights, used, outvoted)


def _dark_before_sunrise(
    graph: Graph, name: str, settings: SignalSettings, members: Sequence[str], refs: list[Ref], unit: str
) -> list[Ref]:
    asked = "night_limit" in settings.model_fields_set
    by_default = settings.select == "vote" and unit == units.IRRADIANCE and len(refs) > 2
    limit = settings.night_limit if asked else NIGHT_LIMIT if by_default else None
    if limit is None:
        return refs
    others = [judge(graph, dark_share, *refs, limit), graph.tag("sun.elevation", ("signals", name))]
    longitude, least_share = graph.plant.site.longitude, 1 / MAX_SENSORS if asked else 0.5
    return [
        graph.apply(
            DarkBeforeSunrise,
            [ref, *others],
            key=f"{name}/{tag}",
            shared=longitude,
            limit=limit,
            least_share=least_share,
        )[0]
        for tag, ref in zip(members, refs, strict=True)
    ]


def _share_of(part: Floats, total: Floats, parts: Floats) -> Floats:
    return np.where((parts == 0) & (total == 0), 0.0, part * total / parts)


def publish_rescaled(graph: Graph, name: str, patterns: Sequence[str]) -> None:
    where = ("signals", name, "rescale")
    tags, refs, unit = sensors(graph, patterns, where)
    total, parts = graph.tag(name, where), across(graph, ordered_sum, refs)
    if unit:
        total = graph.expect(total, where, unit)
    for tag, ref in dict(zip(tags, refs, strict=True)).items():
        rescaled = compute(graph, _share_of, ref, total, parts, unit=total.unit)
        graph.publish(f"{name}.{tag}", rescaled, where, description=f"{tag}, scaled so that the parts sum to {name}")
