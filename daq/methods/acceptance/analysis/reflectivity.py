"""The field's mean reflectivity from a sample of its mirrors, zone by zone (NREL/SR-5500-48895, 4.2.2)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from daq.analysis.averages import averages
from daq.analysis.period import Period
from daq.core import units
from daq.core.block import Block
from daq.core.quality import Reason, bad
from daq.core.tags import matching
from daq.engine.alarms.delays import is_substitute
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.acceptance.settings import SamplingSettings
from daq.physics.uncertainty import t_factor

SAMPLING = "reflectivity sampling"
"""Its name in the model's budget."""
_LEAST_T = 1.959


@dataclass(frozen=True)
class Zone:
    name: str
    share: float
    """Its share of the field's mirrors."""
    spots: int
    """How many of its spots have a reading."""
    mean: float | None
    deviation: float | None


@dataclass(frozen=True)
class Sampling:
    """Reflectivities are fractions. The mean needs a reading in each zone, and the rest two."""

    zones: list[Zone]
    mean: float | None = None
    standard_error: float | None = None
    u95: float | None = None
    spots_needed: int | None = None
    """For a U95 of the plan's `precision`, if they are shared out by the zones' size and scatter."""
    used: float | None = None
    """The mean of the plan's `reflectivity` tag."""

    @property
    def warnings(self) -> list[str]:
        if thin := [zone.name for zone in self.zones if zone.spots < 2]:
            return [
                f"The reflectivity's sampling error is unknown: fewer than two spots were read in {', '.join(thin)}."
            ]
        if self.mean and self.used and self.u95 is not None and abs(self.used - self.mean) > max(self.u95, 0.001):
            sampled = f"{100 * self.mean:.1f} ± {100 * self.u95:.1f} %"
            return [f"The recorded reflectivity is {100 * self.used:.1f} %, but the sampled mirrors give {sampled}."]
        return []

    def describe(self) -> dict[str, Any]:
        return asdict(self)


def spots_of(engine: Engine, plan: SamplingSettings) -> dict[str, list[str]]:
    """The tags of each zone."""
    return {
        name: list(dict.fromkeys(tag for pattern in zone.of for tag in matching(pattern, engine.infos)))
        for name, zone in plan.zones.items()
    }


def sample(engine: Engine, history: History, period: Period, plan: SamplingSettings, used: str | None) -> Sampling:
    """Each spot counts once, with its mean over the period: reading one mirror again says nothing of the others."""
    spots = spots_of(engine, plan)
    tags = [*(tag for own in spots.values() for tag in own), *([used] if used else [])]
    found = averages(history, tags, [period.start, period.end], derive=_without_defaults)
    means = {tag: found[tag].mean[0] / (100 if engine.infos[tag].unit == units.PERCENT else 1) for tag in tags}
    readings = {name: [float(means[tag]) for tag in own if not math.isnan(means[tag])] for name, own in spots.items()}
    shares = {name: zone.share or 1 / len(spots) for name, zone in plan.zones.items()}
    return stratified(readings, shares, plan.precision, float(means[used]) if used and means[used] > 0 else None)


def _without_defaults(rows: Block) -> Block:
    quality = np.where(is_substitute(rows.quality), bad(Reason.NO_DATA), rows.quality)
    return Block(rows.tags, rows.times, rows.spans, rows.values, quality)


def stratified(
    readings: Mapping[str, Sequence[float]], shares: Mapping[str, float], precision: float, used: float | None = None
) -> Sampling:
    """Cochran's stratified mean, with Satterthwaite's degrees of freedom and Neyman's allocation."""
    zones = [
        Zone(
            name,
            shares[name],
            len(own),
            float(np.mean(own)) if own else None,
            float(np.std(own, ddof=1)) if len(own) > 1 else None,
        )
        for name, own in readings.items()
    ]
    share, count, means, deviations = np.array([[z.share, z.spots, z.mean, z.deviation] for z in zones], np.float64).T
    mean = float(share @ means) if count.all() else None
    if (count < 2).any():
        return Sampling(zones, mean, used=used)
    variances = (share * deviations) ** 2 / count
    error = math.sqrt(variances.sum())
    freedom = error**4 / (variances**2 / (count - 1)).sum() if error else 1
    spread = float(share @ deviations) / precision
    needed = max(math.ceil((_LEAST_T * spread) ** 2), 2 * len(zones))
    while (t_factor(needed - len(zones)) * spread) ** 2 > needed:
        needed += 1
    return Sampling(zones, mean, error, t_factor(int(freedom + 1e-9)) * error, needed, used)
