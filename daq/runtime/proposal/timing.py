"""Finds from the sun which zone a log's stamps are in, and which part of its interval a stamp marks."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import TypeAlias
from zoneinfo import ZoneInfo

import numpy as np

from daq.analysis.clock import OFFSETS, STEP, WEEK, Week, judge_weeks, middle_of
from daq.core.times import DAY, HOUR, MINUTE, SECOND, to_datetime
from daq.physics.sun import Sun
from daq.runtime.proposal.roles import candidates, standard_values
from daq.runtime.proposal.survey import Column, Log

_MIDDLES = {"instant": 0, "end": -1, "start": 1}
"""Half steps from a stamp to the middle of its row."""
_SHORTEST_TOLD_APART = 15 * MINUTE
_STRAY_SHARE = 0.002
_AS_NEAR = 25 * MINUTE

Choice: TypeAlias = tuple[ZoneInfo | int, str]


@dataclass(frozen=True)
class Timing:
    zone: str | None
    """None if the file states it."""
    stamp: str
    reason: str
    is_guess: bool


def zone_at(latitude: float, longitude: float) -> ZoneInfo:
    from tzfpy import get_tz

    return ZoneInfo(get_tz(longitude, latitude) or "UTC")


def find_timing(log: Log, sun: Sun, site: ZoneInfo) -> Timing:
    """Of the conventions that the sun does not refute, the most usual."""
    default = None if log.states_zone else site.key
    sensors = [column for role in ("dni", "ghi", "irradiance") for column in candidates(log.columns, role)]
    for sensor in sensors:
        if weeks := list(_weeks(log, sensor, sun, site)):
            return _best(log, sensor, weeks, site)
    lack = "too little sunshine" if sensors else "no column that is named like an irradiance"
    return Timing(default, _stamps(log)[0], f"the log has {lack} to check its clock by", is_guess=True)


def _stamps(log: Log) -> list[str]:
    return ["end"] if log.states_means else list(_MIDDLES) if log.step >= _SHORTEST_TOLD_APART else ["instant"]


def _weeks(log: Log, sensor: Column, sun: Sun, site: ZoneInfo) -> Iterator[tuple[Week, Week]]:
    """Each week that shows something, with its rows as samples and as means. A change of the site's clocks ends one."""
    days, which = np.unique(log.times // DAY, return_inverse=True)
    offsets = np.array([_offset(site, day * DAY) for day in days.tolist()])[which]
    cuts = np.flatnonzero(np.diff((log.times - log.times[0]) // WEEK) | np.diff(offsets)) + 1
    for times, values in zip(np.split(log.times, cuts), np.split(standard_values(sensor), cuts), strict=True):
        samples, means = judge_weeks(sun, [(times, np.full(len(times), each), values) for each in (0, log.step)])
        if means.is_conclusive:
            yield samples, means


def _offset(zone: ZoneInfo | int, moment: int) -> int:
    """The offset on that day, after any change in the night."""
    if isinstance(zone, int):
        return zone
    return (
        (to_datetime(moment // DAY * DAY + 12 * HOUR, zone).utcoffset() or timedelta()) // timedelta(seconds=1) * SECOND
    )


def _best(log: Log, sensor: Column, weeks: list[tuple[Week, Week]], site: ZoneInfo) -> Timing:
    year = int(log.times[0]) + np.arange(4) * 13 * WEEK
    usual: list[ZoneInfo | int] = [0] if log.states_zone else [site, min(_offset(site, int(t)) for t in year), 0]
    others = [] if log.states_zone else [hours * HOUR for hours in range(-11, 13)]
    stamps = _stamps(log)
    against, distance = dict[Choice, int](), dict[Choice, float]()
    for zone, stamp in ((zone, stamp) for zones in (usual, others) for stamp in stamps for zone in zones):
        shift = _MIDDLES[stamp] * log.step // 2
        tried = [(week[stamp != "instant"], shift - _offset(zone, week[0].start)) for week in weeks]
        against[zone, stamp] = sum(week.refuting(offset, STEP) for week, offset in tried)
        distance[zone, stamp] = abs(middle_of([offset - middle_of(OFFSETS[week.fits]) for week, offset in tried]))
    lit = sum(week.lit for week, _ in weeks)
    fitting = [choice for choice, count in against.items() if count <= min(against.values()) + _STRAY_SHARE * lit]
    # Where several fit, morning and evening should also leave about the same margin.
    nearest = min(distance[choice] for choice in fitting)
    fitting.sort(key=lambda choice: distance[choice] > nearest + _AS_NEAR)
    zone, stamp = fitting[0]
    name = None if log.states_zone else _name(zone)
    if against[zone, stamp] > 10 * _STRAY_SHARE * lit:
        doubt = f"no zone or stamp makes {sensor.tag} agree with the sun; check the longitude and the logger's clock"
        return Timing(None if log.states_zone else site.key, stamps[0], doubt, is_guess=True)
    rivals = [
        " with ".join(([] if log.states_zone else [_name(other)]) + [f"stamp: {kind}"] * (len(stamps) > 1))
        for other, kind in fitting[1:]
        if other in usual
    ]
    reason = f"{sensor.tag} agrees with the sun this way" + (
        f", and also as {' or '.join(rivals[:2])}" if rivals else ""
    )
    return Timing(name, stamp, reason, is_guess=bool(rivals))


def _name(zone: ZoneInfo | int) -> str:
    if isinstance(zone, ZoneInfo):
        return zone.key
    hours, minutes = divmod(abs(zone) // MINUTE, 60)
    return f"UTC{'+' if zone > 0 else '-'}{hours}" + (f":{minutes:02}" if minutes else "") if zone else "UTC"
