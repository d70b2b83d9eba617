"""The means of each candidate interval, and the filters that it must pass."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daq.analysis.averages import averages, ratio
from daq.analysis.contradictions import balance_tags, contradicted
from daq.analysis.integrals import integrals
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


@dataclass(frozen=True, eq=False)
class Windows:
    """An interval for each minute at which one could end."""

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
    history: History, inputs: CheckInputs, collector: Collector, site: SiteSettings, day: Period
) -> Windows | None:
    """The intervals of a day or a part of one. None if no interval fits into it."""
    length = inputs.settings.interval
    size = length // MINUTE
    edges = np.arange(-(-day.start // MINUTE), day.end // MINUTE + 1) * MINUTE
    if len(edges) <= size:
        return None
    derive = partial(_columns, inputs, collector, site.latitude)
    minutes = averages(history, [*inputs.tags.values(), *SUN], edges, derive=derive)
    power = minutes["power"]

    def summed(values: Floats | Ints) -> Floats:
        return np.asarray(sliding_window_view(np.nan_to_num(values), size).sum(axis=1), np.float64)

    def mean(values: Floats) -> Floats:
        return ratio(summed(values * power.coverage), summed(power.coverage))

    def highest(name: str) -> Floats:
        return np.asarray(np.fmax.reduce(sliding_window_view(minutes[name].maximum, size), axis=1))

    means = {name: mean(each.mean) for name, each in minutes.by_tag.items() if name not in _AT_ANY_TIME}
    scatter = np.sqrt(np.maximum(mean(power.mean**2) - means["power"] ** 2, 0))
    means |= {"unsteadiness": ratio(scatter, means["power"]), "uncertain": mean(power.uncertain)}
    fluid = _at_edges(minutes["fluid"].mean)
    means["warming"] = (fluid[size:] - fluid[:-size]) * HOUR / length
    light, least = LEAST_IRRADIANCE[inputs.formula]
    if inputs.models_beam:
        # The model is slow, and where the whole is too weak so is its part.
        beam, bright = np.zeros(len(edges) - 1), np.flatnonzero(means["global"] >= least)
        if len(bright):
            part = slice(bright[0], bright[-1] + size)
            rotation = minutes["rotation"].mean[part] if "rotation" in minutes.by_tag else None
            beam[part] = modelled_beam(inputs, site, edges[part] + MINUTE // 2, minutes["global"].mean[part], rotation)
        means["beam"] = mean(beam)
    broken = {
        "data": (summed(power.coverage) / size < LEAST_COVERAGE - 1e-9) | (summed(power.count) < LEAST_RECORDS),
        "irradiance": means[light] < least,
        "incidence": highest("incidence") > MOST_INCIDENCE,
        "ambient": means["ambient"] < LEAST_AMBIENT,
    }
    if "idle" in minutes.by_tag:
        broken["tracking"] = highest("idle") > MOST_IDLE
    if balanced := balance_tags(inputs.system):
        broken["balance"] = (
            summed(contradicted(inputs.system, integrals(history, balanced, edges)).astype(np.int64)) > 0
        )
    if "shade" in minutes.by_tag:
        broken["shading"] = highest("shade") > 0
    if "wind" in means:
        broken["wind"] = means["wind"] > MOST_WIND
    broken["warming"] = np.abs(means["warming"]) > MOST_WARMING
    on_clock = (edges[size:] - Period.around(day.start, "day", day.zone).start) % length == 0
    return Windows(edges[:-size], edges[size:], on_clock, means, broken)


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
    quality = np.zeros((len(block), len(columns)), np.uint8)
    quality[:, list(columns).index("power")] = block.column(inputs.tags["power"])[1]
    return Block(tuple(columns), block.times, block.spans, np.stack(list(columns.values()), axis=1), quality)
