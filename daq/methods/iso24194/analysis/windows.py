"""The means of each candidate interval, and the filters that it must pass."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daq.analysis.averages import Averages, averages, ratio
from daq.analysis.contradictions import BALANCE_ROLES, balance_tags, contradicted
from daq.analysis.period import Period
from daq.config.site import SiteSettings
from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.quality import is_usable
from daq.core.times import HOUR, MINUTE
from daq.engine.alarms.delays import is_substitute
from daq.history.reader import History
from daq.methods.iso24194.analysis.beam import modelled_beam
from daq.methods.iso24194.analysis.collector import Collector, rows_shade, sun_on_collector
from daq.methods.iso24194.live import CheckInputs
from daq.physics.incidence import incidence_angle

SUN = ("sun.elevation", "sun.azimuth")
LEAST_IRRADIANCE = {1: ("global", 800.0), 2: ("beam", 600.0), 3: ("beam", 600.0)}
LEAST_AMBIENT, MOST_WIND, MOST_WARMING, MOST_INCIDENCE = 5.0, 10.0, 5.0, 80.0
LEAST_RECORDS, LEAST_COVERAGE = 10, 0.9
MOST_IDLE = 0.005
"""The share of the aperture that may be out of tracking: a data sheet says nothing of a defocused collector."""

_AT_ANY_TIME = ("incidence", "shade", "idle", "rotation")
_BALANCE = tuple(f"balance {role}" for role in BALANCE_ROLES)
_DAYS_AT_ONCE = 14


@dataclass(frozen=True, eq=False)
class Windows:
    """Those that end by the clock, or one for each minute at which one could end. None reaches over midnight."""

    starts: Ints
    ends: Ints
    on_clock: Bools
    means: Mapping[str, Floats]
    """Means by role, and `fluid`, `kb`, `warming` (K/h), `unsteadiness` and `uncertain` (of the power, as shares)."""
    broken: Mapping[str, Bools]
    """The intervals that break each filter, in the order of blame. A filter that cannot be checked is not here."""

    @property
    def valid(self) -> Bools:
        passed: Bools = ~np.any(list(self.broken.values()), axis=0)
        return passed

    def steadiest(self) -> Ints:
        """Valid intervals that do not overlap, taken in the order of their power's relative scatter."""
        valid, taken = np.flatnonzero(self.valid), []
        free = np.ones(len(self.ends), bool)
        for index in valid[np.argsort(self.means["unsteadiness"][valid], kind="stable")].tolist():
            if free[index]:
                taken.append(index)
                free &= (self.ends <= self.starts[index]) | (self.starts >= self.ends[index])
        return np.array(sorted(taken), np.int64)


def read_windows(
    history: History, inputs: CheckInputs, collector: Collector, site: SiteSettings, period: Period, extended: bool
) -> Iterator[Windows]:
    """Some days at a time. Only the extended method gets the intervals that are not by the clock."""
    size = inputs.settings.interval // MINUTE
    days = [day for day in period.split("day") if len(_minutes(day.start, day.end)) > size]
    derive = partial(_columns, inputs, collector, site.latitude)
    tags = [*inputs.tags.values(), *SUN, *balance_tags(inputs.system)]
    for first in range(0, len(days), _DAYS_AT_ONCE):
        some = days[first : first + _DAYS_AT_ONCE]
        minutes = averages(history, tags, _minutes(some[0].start, some[-1].end), derive=derive)
        yield _windows(inputs, site, minutes, some, extended)


def _minutes(start: int, end: int) -> Ints:
    return np.arange(-(-start // MINUTE), end // MINUTE + 1) * MINUTE


def _windows(
    inputs: CheckInputs, site: SiteSettings, minutes: Averages, days: Sequence[Period], extended: bool
) -> Windows:
    length, power = inputs.settings.interval, minutes["power"]
    size = length // MINUTE
    cuts = [slice(minutes.starts.searchsorted(day.start), minutes.ends.searchsorted(day.end, "right")) for day in days]
    by_day = [np.arange(cut.start, cut.stop - size + 1) for cut in cuts]
    midnights = np.repeat([Period.around(day.start, "day", day.zone).start for day in days], list(map(len, by_day)))
    firsts = np.concatenate(by_day)
    on_clock = (minutes.starts[firsts] - midnights) % length == 0
    if not extended:
        firsts, on_clock = firsts[on_clock], on_clock[on_clock]

    def summed(values: Floats | Ints | Bools) -> Floats:
        return np.asarray(sliding_window_view(np.nan_to_num(values), size)[firsts].sum(axis=1), np.float64)

    def mean(values: Floats) -> Floats:
        return ratio(summed(values * power.coverage), covered)

    def highest(name: str) -> Floats:
        return np.asarray(np.fmax.reduce(sliding_window_view(minutes[name].maximum, size)[firsts], axis=1))

    covered = summed(power.coverage)
    means = {name: mean(each.mean) for name, each in minutes.by_tag.items() if name not in (*_AT_ANY_TIME, *_BALANCE)}
    scatter = np.sqrt(np.maximum(mean(power.mean**2) - means["power"] ** 2, 0))
    means |= {"unsteadiness": ratio(scatter, means["power"]), "uncertain": mean(power.uncertain)}
    rise, fluid = np.zeros(len(minutes)), minutes["fluid"].mean
    for cut, places in zip(cuts, by_day, strict=True):
        at_edges = _at_edges(fluid[cut])
        rise[places] = at_edges[size:] - at_edges[:-size]
    means["warming"] = rise[firsts] * HOUR / length
    light, least = LEAST_IRRADIANCE[inputs.formula]
    if inputs.models_beam:
        means["beam"] = mean(_beam(inputs, site, minutes, cuts, least))
    broken = {
        "data": (covered / size < LEAST_COVERAGE - 1e-9) | (summed(power.count) < LEAST_RECORDS),
        "irradiance": means[light] < least,
        "incidence": highest("incidence") > MOST_INCIDENCE,
        "ambient": means["ambient"] < LEAST_AMBIENT,
    }
    if "idle" in minutes.by_tag:
        broken["tracking"] = highest("idle") > MOST_IDLE
    if balance_tags(inputs.system):
        broken["balance"] = summed(_contradicted(inputs, minutes, cuts)) > 0
    if "shade" in minutes.by_tag:
        broken["shading"] = highest("shade") > 0
    if "wind" in means:
        broken["wind"] = means["wind"] > MOST_WIND
    broken["warming"] = np.abs(means["warming"]) > MOST_WARMING
    return Windows(minutes.starts[firsts], minutes.starts[firsts] + length, on_clock, means, broken)


def _beam(inputs: CheckInputs, site: SiteSettings, minutes: Averages, days: Sequence[slice], least: float) -> Floats:
    """The model is slow, so it runs only from a day's first bright interval to its last. Elsewhere this is zero."""
    size, total, coverage = inputs.settings.interval // MINUTE, minutes["global"].mean, minutes["power"].coverage
    beam, middles = np.zeros(len(minutes)), minutes.starts + MINUTE // 2
    for day in days:
        weighted = (np.nan_to_num(each[day]) for each in (total * coverage, coverage))
        means = ratio(*(sliding_window_view(each, size).sum(axis=1) for each in weighted))
        if len(bright := day.start + np.flatnonzero(means >= least)):
            part = slice(bright[0], bright[-1] + size)
            rotation = minutes["rotation"].mean[part] if "rotation" in minutes.by_tag else None
            beam[part] = modelled_beam(inputs, site, middles[part], total[part], rotation)
    return beam


def _contradicted(inputs: CheckInputs, minutes: Averages, days: Sequence[slice]) -> Bools:
    means = np.transpose([minutes[name].mean for name in _BALANCE])
    hours = np.transpose([minutes[name].coverage for name in _BALANCE]) * (MINUTE / HOUR)
    found = np.zeros(len(minutes), bool)
    for day in days:
        found[day] = contradicted(inputs.system, means[day], hours[day])
    return found


def _at_edges(means: Floats) -> Floats:
    """Interpolated between the middles of the minutes that are known."""
    known = np.flatnonzero(np.isfinite(means))
    edges = np.arange(len(means) + 1.0)
    return np.asarray(np.interp(edges, known + 0.5, means[known])) if len(known) else edges * np.nan


def _columns(inputs: CheckInputs, collector: Collector, latitude: float, block: Block) -> Block:
    """A row counts only if it has every input, and none is a substitute. Its shade and its angle count in any case."""

    def known(tag: str) -> Floats:
        values, quality = block.column(tag)
        return np.where(is_usable(quality) & ~is_substitute(quality), values, np.nan)

    columns = {role: known(tag) for role, tag in inputs.tags.items()}
    elevation, azimuth = map(known, SUN)
    complete = np.isfinite([*columns.values(), elevation]).all(axis=0)
    normal, across = sun_on_collector(inputs, latitude, elevation, azimuth, columns.get("rotation"))
    idle = [1 - columns.pop("area") / (inputs.system.aperture or np.nan)] if "area" in columns else []
    idle += [np.abs(columns.pop("limited"))] if "limited" in columns else []
    shades = [np.abs(columns.pop("shadowed"))] if "shadowed" in columns else []
    if rows := inputs.settings.rows:
        shades.append(rows_shade(normal, elevation, rows.width, rows.spacing))
    columns |= {"fluid": (columns.pop("inlet") + columns.pop("outlet")) / 2, "kb": collector.kb(normal, across)}
    columns = {name: np.where(complete, values, np.nan) for name, values in columns.items()}
    columns["incidence"] = incidence_angle(normal)
    if idle:
        columns["idle"] = np.fmax.reduce(idle)
    if shades:
        columns["shade"] = np.fmax.reduce(shades)
    columns |= {name: block.column(tag)[0] for name, tag in zip(_BALANCE, balance_tags(inputs.system), strict=False)}
    quality = np.zeros((len(block), len(columns)), np.uint8, order="F")
    quality[:, list(columns).index("power")] = block.column(inputs.tags["power"])[1]
    return Block(tuple(columns), block.times, block.spans, np.array(list(columns.values())).T, quality)
