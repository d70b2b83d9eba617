"""Sensors that read exactly zero, or one value over and over, while the field was in the sun.

A lone sensor has no partner to show that up, and its value is in range.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from daq.analysis.averages import rows_covering
from daq.core import units
from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.quality import is_usable
from daq.core.times import MINUTE, SECOND, iso
from daq.engine.alarms.delays import is_substitute
from daq.methods.acceptance.analysis.bearings import Finding
from daq.methods.acceptance.analysis.recomputing import sources_of
from daq.methods.acceptance.analysis.setup import Setup

_ANALOGUE = (units.TEMPERATURE, units.MASS_FLOW, units.VOLUME_FLOW, units.IRRADIANCE)
_SHORTEST, _LEAST_ROWS, _TIMES_USUAL, _LEAST_CHANGES = 5 * MINUTE, 4, 4, 10
_CLOUD = 30 * MINUTE
"""A field can give stored heat for this long after a cloud has taken all of the beam."""
_LIT, _HOT = 0.1, 0.5
"""Shares of the day's highest incident power and power."""
_TAGS_AT_ONCE = 50


class _Spell(NamedTuple):
    """Consecutive rows with one value."""

    start: int
    end: int
    value: float
    length: int
    """Its time in the sun."""


def stuck_sensors(setup: Setup) -> Iterator[Finding]:
    weights = tuple(setup.recorded[role] for role in ("power", "incident") if role in setup.recorded)
    tags = [tag for tag in sources_of(setup.engine, weights) if setup.engine.infos[tag].unit in _ANALOGUE]
    found: dict[str, list[_Spell]] = defaultdict(list)
    seen: dict[str, set[float]] = defaultdict(set)
    for day in setup.period.split("day"):
        for first in range(0, len(tags), _TAGS_AT_ONCE):
            some = tags[first : first + _TAGS_AT_ONCE]
            if blocks := list(rows_covering(setup.history, (*weights, *some), day.start, day.end)):
                rows = Block.join(blocks)
                sunny = _in_the_sun(setup, rows)
                for tag in some:
                    values, quality = rows.column(tag)
                    at = np.flatnonzero(sunny & is_usable(quality) & ~is_substitute(quality))
                    found[tag] += _spells(rows, values, at)
                    seen[tag] |= {values[at].min(), values[at].max()} if len(at) else set()
    for tag, spells in found.items():
        if spells:
            yield _finding(setup, tag, spells)
        elif len(seen[tag]) == 1:
            yield Finding(tag, f"{tag} never changed in the sun, so it cannot be told from a frozen one")


def _in_the_sun(setup: Setup, rows: Block) -> Bools:
    """By the light or by the heat, since either may be the one that is stuck. Agreed stops are left out."""
    sunny = np.zeros(len(rows), bool)
    for role, share in (("incident", _LIT), ("power", _HOT)):
        if role in setup.recorded:
            values = np.nan_to_num(rows.column(setup.recorded[role])[0])
            sunny |= values > share * max(values.max(), 0)
    active = [(start < rows.times) & (rows.times <= end) for start, end in setup.active]
    return np.asarray(sunny & np.any(active, axis=0) & ("incident" in setup.recorded))


def _spells(rows: Block, values: Floats, at: Ints) -> list[_Spell]:
    """A coarse or slow sensor repeats itself all day, so a spell must be far longer than is usual for it."""
    if not len(at):
        return []
    firsts = np.flatnonzero(np.diff(values[at], prepend=np.nan) != 0)
    lasts = np.append(firsts[1:], len(at)) - 1
    lengths = np.add.reduceat(rows.spans[at], firsts)
    lively = len(firsts) >= _LEAST_CHANGES
    frozen = (lengths >= max(_SHORTEST, _TIMES_USUAL * np.median(lengths))) & (lasts - firsts + 1 >= _LEAST_ROWS)
    odd = np.flatnonzero((frozen & lively) | (values[at[firsts]] == 0))
    starts, ends = (rows.times - rows.spans)[at[firsts[odd]]], rows.times[at[lasts[odd]]]
    return list(map(_Spell, starts.tolist(), ends.tolist(), values[at[firsts[odd]]].tolist(), lengths[odd].tolist()))


def _finding(setup: Setup, tag: str, spells: list[_Spell]) -> Finding:
    longest = max(spells, key=lambda spell: spell.length)
    what = "read exactly 0" if longest.value == 0 else f"stayed at {longest.value:.6g}"
    since = iso(longest.start // SECOND * SECOND, setup.zone)
    text = f"{tag} {what} for {longest.length / MINUTE:,.0f} min in the sun from {since}"
    if len(spells) > 1:
        text += f", and stood still for {sum(spell.length for spell in spells) / MINUTE:,.0f} min in all"
    light = setup.engine.infos[tag].unit == units.IRRADIANCE
    doubted = (spell for spell in spells if not (light and spell.value == 0 and spell.length < _CLOUD))
    return Finding(tag, text, stuck=tuple((spell.start, spell.end) for spell in doubted))
