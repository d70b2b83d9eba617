"""A system's mean power, energy and efficiency over rows of history, each with its uncertainty budget."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from daq.analysis.uncertainty.recomputation import Recomputation
from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.quality import is_held, is_usable
from daq.core.times import HOUR, SECOND
from daq.engine.engine import Engine
from daq.engine.systems.uncertainty.effects import Effects
from daq.physics.uncertainty import AVERAGING, Contribution, Estimate, averages, uncertainty_of_mean

SCATTER = "scatter"
"""The budget's name for the random part."""

_POWER_INPUTS = ("mass_flow", "inlet", "outlet")


@dataclass(frozen=True)
class Measurement:
    power: Estimate | None
    """kW: the mean over the rows where it is known. None if there are none."""
    energy: Estimate | None
    """kWh over those rows."""
    efficiency: Estimate | None
    """The ratio of the energies over the rows where both are known. None without sun."""
    incident: Estimate | None
    """kW: the mean over the rows of the efficiency."""
    light: Estimate | None
    """The same, with the systematic errors of the irradiance alone. Zero without sun; None without a radiometer."""
    seconds: float
    """The time that the rows with a known power stand for."""
    samples: int
    """N: the 10-second averages in which the flow and both temperatures had a new reading."""


class _Means:
    """Time-weighted means of several series, each over the rows where it is known."""

    def __init__(self, count: int) -> None:
        self._sums, self._seconds = np.zeros(count), np.zeros(count)

    def add(self, values: Floats, seconds: Floats) -> None:
        known = ~np.isnan(values)
        self._sums += np.where(known, values, 0.0) @ seconds
        self._seconds += known @ seconds

    def result(self) -> Floats:
        return self._sums / np.where(self._seconds > 0, self._seconds, np.nan)


class SystemUncertainty:
    """Build it once for a system or a part, and use it for any number of runs. It does not touch the engine's state."""

    def __init__(self, engine: Engine, name: str) -> None:
        self._graph = graph = Recomputation(engine, name)
        part = graph.part
        if "power" not in part:
            raise InputError(f"'{name}' has no power: it needs a flow, an inlet and an outlet")
        unknown, zero = graph.constant(math.nan), graph.constant(0.0)
        self._of_power = graph.tracer.of(part["power"])
        self._of_incident = graph.tracer.of(part["incident"]) if "incident" in part else Effects()
        self._of_light = graph.tracer.of(part["ani"]) if "ani" in part else Effects()
        measures_light = "incident" in part and not part["ani"].unknown
        self._darkness = Estimate.of(0.0, (), sorted(self._of_light.unstated)) if measures_light else None
        self._sources = list(dict.fromkeys([*self._of_power.by_source, *self._of_incident.by_source]))
        roles = ("power", "incident", "efficiency", *_POWER_INPUTS, "ani")
        self._wanted = [part[role].ref if role in part else unknown for role in roles]
        for effects in (self._of_power, self._of_incident):
            self._wanted += [effects.by_source.get(source, zero) for source in self._sources]
        self._results = len(roles)
        self.tags = tuple(graph.read)
        """What to read from the history."""

    def over(self, rows: Block | Iterable[Block]) -> Measurement:
        """The rows may have gaps, such as agreed stops, and may come in several blocks.

        A systematic error is the same in every row, so it does not shrink with their number.
        """
        count = len(self._sources)
        alone, paired = _Means(count), _Means(2 * count)
        parts = []
        for block, (values, quality) in self._graph.evaluate([rows] if isinstance(rows, Block) else rows, self._wanted):
            seconds = block.spans / SECOND * is_usable(quality[0])
            # With the pump off the power is zero, whatever a dead thermometer would have added to it.
            effects = values[self._results :]
            effects = (
                np.where(np.isnan(effects) & (values[0] == 0), 0.0, effects) if np.isnan(effects).any() else effects
            )
            alone.add(effects[:count], seconds)
            paired.add(effects, seconds * is_usable(quality[1]))
            parts.append((block.times, seconds, values[:3].copy(), quality[: self._results].copy()))
        if not any(seconds.any() for _, seconds, _, _ in parts):
            return Measurement(None, None, None, None, self._darkness, 0.0, 0)
        times, seconds, (power, incident, now), quality = (
            np.concatenate(each, -1) for each in zip(*parts, strict=True)
        )
        fresh, known = ~is_held(quality[3:]), seconds > 0
        run = _Rows(times, seconds, known, fresh[: len(_POWER_INPUTS)])
        mean_power = self._estimate(run.mean(power), alone.result(), run.scatter(power), self._of_power.unstated)
        efficiency, mean_incident, light = None, None, self._darkness
        if not np.isnan(now).all():
            both = _Rows(times, seconds, known & ~np.isnan(incident), fresh)
            on_power, on_incident = np.split(paired.result(), 2)
            level = both.mean(incident)
            ratio = both.mean(power) / level
            mean_incident = self._estimate(level, on_incident, both.scatter(incident), self._of_incident.unstated)
            names = {source.name for source in self._of_light.by_source}
            budget = (item for item in mean_incident.budget if item.source in names)
            light = Estimate.of(level, budget, sorted(self._of_light.unstated))
            unstated = self._of_power.unstated | self._of_incident.unstated
            scatter = both.scatter((power - ratio * incident) / level)
            efficiency = self._estimate(ratio, (on_power - ratio * on_incident) / level, scatter, unstated)
        total = float(seconds.sum())
        energy = mean_power.scaled(total * SECOND / HOUR)
        return Measurement(mean_power, energy, efficiency, mean_incident, light, total, run.samples)

    def _estimate(self, value: float, effects: Floats, scatter: float, unstated: frozenset[str]) -> Estimate:
        amounts = dict(zip((source.name for source in self._sources), np.abs(effects).tolist(), strict=True))
        budget = [Contribution(name, amount) for name, amount in amounts.items() if amount > 0]
        unknown = {name for name, amount in amounts.items() if math.isnan(amount)}
        if math.isnan(scatter):
            unknown.add(SCATTER)
        else:
            budget.append(Contribution(SCATTER, scatter, random=True))
        return Estimate.of(value, budget, sorted(unstated | unknown))


class _Rows:
    """The rows that one result comes from."""

    def __init__(self, times: Ints, seconds: Floats, chosen: Bools, fresh: Bools) -> None:
        self._chosen, self._times, self._seconds = chosen, times[chosen], seconds[chosen]
        self.samples = min(len(np.unique((self._times[new[chosen]] - 1) // AVERAGING)) for new in fresh)

    def mean(self, values: Floats) -> float:
        return float(np.average(values[self._chosen], weights=self._seconds))

    def scatter(self, values: Floats) -> float:
        return uncertainty_of_mean(averages(self._times, self._seconds, values[self._chosen]), self.samples)
