"""The cross-checks of `live.crosschecks` on a recorded history."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal, TypeAlias

import numpy as np

from daq.core.arrays import Bools, Floats, Ints
from daq.core.tags import matching
from daq.core.times import HOUR
from daq.engine.engine import Engine
from daq.methods.expectation.analysis.running import counted, run
from daq.methods.expectation.analysis.samples import Samples
from daq.methods.expectation.live.crosschecks import WATCHED
from daq.methods.expectation.physics import gains
from daq.methods.expectation.physics.watches import Fault, FlowWatch, LightWatch, watch_flows
from daq.physics.collector import Collector

Check: TypeAlias = Literal["tracking", "soiled", "stepped"]

_LEAST_HOURS = 3
"""Sunny hours in a row for which a radiometer must have lost the sun."""
_SURE_HOURS, _SURE_LOSS = 6, 0.5
"""A large field may lie in more sun than its radiometer for some hours, but not for so many, or by so much."""


@dataclass(frozen=True)
class SensorFault:
    """Days are `date.toordinal`."""

    check: Check
    sensor: str
    part: str
    """Whose heat shows it."""
    fault: Fault
    named: int
    """The day by whose end it could be told."""
    last: int | None = None
    """None while it lasts."""


def cross_check(
    engine: Engine, modelled: Mapping[str, tuple[Collector, Samples]], clean: float | None = None
) -> list[SensorFault]:
    """`modelled` has a system and its parts, by name. `clean` is 1 if the system's model was fitted beforehand."""
    health = engine.plant.settings.health
    watched = [each for each in engine.facts[WATCHED] if each.part in modelled and len(modelled[each.part][1])]
    if not watched:
        return []
    days = np.unique(np.concatenate([modelled[each.part][1].days for each in watched]))
    groups = [each.group if sum(other.group == each.group for other in watched) > 2 else "" for each in watched]
    daily = [
        daily_gains(*modelled[each.part], days, among_others=bool(group))
        for each, group in zip(watched, groups, strict=True)
    ]
    metered = [number for number, each in enumerate(watched) if each.flowmeter]
    defocuses = modelled[watched[0].part][1].concentrates
    flows, standing = [FlowWatch() for _ in metered], []
    for day, own in zip(days.tolist(), np.stack(daily, axis=1), strict=True):
        watch_flows(flows, [groups[number] for number in metered], day, own[metered], defocuses=defocuses)
        standing.append([each.fault for each in flows])
    found = [
        spell
        for number, its in zip(metered, zip(*standing, strict=True), strict=True)
        for spell in _spells("stepped", watched[number].flowmeter, watched[number].part, days, its)
    ]
    stepped = np.zeros(len(days), bool)
    for spell in found:
        stepped |= (days >= spell.fault.since) & (days <= (spell.last or days[-1]))
    for each, own in zip(watched, daily, strict=True):
        if each.radiometer:
            light, faults = LightWatch(), []
            for day, values in zip(days.tolist(), np.where(stepped[:, None], np.nan, own).tolist(), strict=True):
                light.add(day, gains.Gains(*values), clean, health.tracking.shortfall)
                faults.append(light.fault)
            found += _spells("soiled", each.radiometer, each.part, days, faults)
            found += _off_the_sun(each.radiometer, *modelled[each.part], health.tracking.shortfall)
    ignored = {name for pattern in health.ignore for name in matching(pattern, {each.sensor for each in found})}
    return [each for each in found if each.sensor not in ignored]


def _judged(collector: Collector, samples: Samples, *, while_shedding: bool) -> Bools:
    return counted(collector, replace(samples, shedding=samples.shedding & False) if while_shedding else samples)


def daily_gains(collector: Collector, samples: Samples, days: Ints, *, among_others: bool) -> Floats:
    """The `Gains` of each of the days. Parts that are compared all shed light at once, so that time counts too."""
    powers = [run(each, samples).power for each in (collector, *gains.nudged(collector))]
    seconds = samples.seconds * _judged(collector, samples, while_shedding=among_others)
    sums = np.zeros((len(days), gains.SLOTS, gains.SUMS))
    places = np.searchsorted(days, samples.days), gains.slot_of(samples.times)
    np.add.at(
        sums, places, gains.amounts(samples.readings, powers, seconds, collector.ground_cover, samples.point_focus)
    )
    return np.array([gains.gains_of(day) for day in sums])


def _spells(check: Check, sensor: str, part: str, days: Ints, faults: Sequence[Fault | None]) -> Iterator[SensorFault]:
    for fault, run_of in groupby(zip(faults, days.tolist(), strict=True), key=lambda pair: pair[0]):
        if fault:
            stood = [day for _, day in run_of]
            yield SensorFault(check, sensor, part, fault, stood[0], None if stood[-1] == days[-1] else stood[-1])


def _off_the_sun(sensor: str, collector: Collector, samples: Samples, shortfall: float) -> Iterator[SensorFault]:
    """Hours of cloud and night neither count nor interrupt."""
    readings = samples.readings
    unseen = gains.unseen_light(readings, run(collector, samples).power, collector.eta0)
    limit = gains.lost_beyond(readings, unseen, shortfall, samples.point_focus)
    rows = _judged(collector, samples, while_shedding=True) & np.isfinite(limit)
    _, firsts, hour = np.unique((samples.times[rows] - 1) // HOUR, return_index=True, return_inverse=True)
    seconds, missed, allowed, seen = (
        np.bincount(hour, (each * samples.seconds)[rows], len(firsts)) for each in (1.0, unseen, limit, samples.light)
    )
    hours = np.flatnonzero(seconds > 1800)
    lost, days = (missed > allowed)[hours], samples.days[rows][firsts][hours]
    spells: list[list[int]] = []
    for first, end in np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2).tolist():
        # While a cold field warms up, its heat hides the fault for an hour or two.
        if spells and first - spells[-1][1] < _LEAST_HOURS:
            spells[-1][1] = end
        elif end - first >= _LEAST_HOURS:
            spells.append([first, end])
    for first, end in spells:
        lacking, read = (float(each[hours[first:end]].sum()) for each in (missed, seen))
        fault = Fault(int(days[first]), -lacking / (lacking + read), np.nan)
        if end - first < _SURE_HOURS and fault.size > -_SURE_LOSS:
            continue
        last = None if len(hours) - end < _LEAST_HOURS else int(days[end - 1])
        yield SensorFault("tracking", sensor, samples.name, fault, int(days[first + _LEAST_HOURS - 1]), last)
