"""The boiler's loss, from how its pressure falls while it stands isolated."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from daq.analysis.estimation import Estimate
from daq.analysis.integrals import integrals, stretches
from daq.analysis.period import Period
from daq.core.arrays import Floats, Ints
from daq.core.times import HOUR, MINUTE, SECOND
from daq.engine.systems import SystemInfo, heat
from daq.equipment.steam.physics import boiler
from daq.history.reader import History
from daq.physics.uncertainty import t_factor

STEP = 10 * MINUTE
SETTLING, SHORTEST = 30 * MINUTE, 2 * HOUR
COOLEST = 105.0
"""degC. Near the air's pressure a vacuum breaker opens, and the pressure no longer tells the water's temperature."""
LEAST_FALL = 2.0
"""K."""
_MOST_RISE = 0.1
_MOST_FEED = 0.002
"""The largest share of the boiler's water that may be fed in one step."""
_MOST_MISFIT = 0.03
"""The root mean square, as a share of the fall."""


@dataclass(frozen=True, eq=False)
class Decay:
    times: Ints
    temperature: Floats
    modelled: Floats
    ambient: float
    time_constant: float
    """Hours."""
    coefficient: float
    """W/K; NaN without the boiler's masses."""

    @property
    def smooth(self) -> bool:
        """Otherwise steam was drawn or heat added."""
        misfit = np.sqrt(np.mean((self.modelled - self.temperature) ** 2))
        return bool(misfit <= _MOST_MISFIT * (self.temperature[0] - self.temperature[-1]))


def find_decays(
    history: History, system: SystemInfo, period: Period, water_mass: float | None, steel_mass: float
) -> Iterator[Decay]:
    """The stretches with no oil flow, no feedwater and a falling pressure."""
    roles = [role for role in ("saturation", "mass_flow", "ambient", "feedwater") if role in system.tags]
    edges = period.grid(STEP)
    found, middles = integrals(history, [system.tags[role] for role in roles], edges), (edges[:-1] + edges[1:]) // 2
    means = dict(zip(roles, np.where(found.coverage > 0.9, found.mean, np.nan).T, strict=True))
    temperature, ambient = means["saturation"], means.get("ambient", np.full(len(middles), boiler.USUAL_AMBIENT))
    standing = np.abs(means["mass_flow"]) <= heat.TRICKLE * (system.aperture or 0.0)
    standing &= (temperature > COOLEST) & np.isfinite(ambient) & ~(np.diff(temperature, prepend=np.nan) > _MOST_RISE)
    if "feedwater" in means:
        standing &= ~(means["feedwater"] * STEP / SECOND > _MOST_FEED * (water_mass or 1000.0))
    for stretch, times in stretches(edges, standing):
        part = slice(stretch.start + SETTLING // STEP, stretch.stop)
        if times[-1] - times[0] >= SHORTEST and temperature[part][0] - temperature[part][-1] >= LEAST_FALL:
            yield _decay(middles[part], temperature[part], ambient[part], water_mass, steel_mass)


def _decay(times: Ints, temperature: Floats, ambient: Floats, water_mass: float | None, steel_mass: float) -> Decay:
    seconds, excess = (times - times[0]) / SECOND, temperature - ambient
    rate, coefficient = boiler.decay_rate(seconds, temperature, excess), math.nan
    if water_mass:
        coefficient = boiler.decay_rate(seconds, boiler.stored_heat(temperature, water_mass, steel_mass), excess)
    fall = rate * boiler.exposure(seconds, excess)
    modelled = temperature.mean() + fall.mean() - fall
    return Decay(times, temperature, modelled, float(ambient.mean()), SECOND / HOUR / rate, coefficient)


def mean_of(values: Sequence[float]) -> Estimate:
    """The mean, with the interval that the scatter between decays gives; one decay gives none."""
    if len(values) < 2:
        return Estimate(values[0] if values else math.nan)
    spread = float(np.std(values, ddof=1)) / math.sqrt(len(values))
    return Estimate(float(np.mean(values)), t_factor(len(values) - 1) * spread)
