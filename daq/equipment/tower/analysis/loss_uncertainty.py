"""The uncertainty of a three-level test: each source is moved in turn, as in SAND88-8000, Appendix B."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from daq.analysis.uncertainty.measured import SystemUncertainty
from daq.core.arrays import Floats
from daq.core.times import SECOND
from daq.engine.engine import Engine
from daq.equipment.tower.analysis.samples import Samples
from daq.equipment.tower.live.receiver import Receiver
from daq.equipment.tower.physics import three_level_test
from daq.equipment.tower.physics.three_level_test import FULL
from daq.history.reader import History
from daq.physics.steadiness import trend
from daq.physics.uncertainty import Contribution, Estimate


def from_tenth(tail: Samples) -> Floats:
    """The seconds from the tenth of eleven samples."""
    seconds: Floats = (tail.times - tail.times[-2]) / SECOND
    return seconds


@dataclass(frozen=True, eq=False)
class UncertaintyEffect:
    """What one standard uncertainty of a source does to each level, as shares."""

    absorbed: Floats | float = 0.0
    sunlight: Floats | float = 0.0
    ratios: Floats | float = 0.0
    random: bool = False


@dataclass(frozen=True, eq=False)
class Inputs:
    absorbed: Floats
    sunlight: Floats
    ratios: Floats
    changes: Mapping[str, UncertaintyEffect]
    unstated: Sequence[str]

    def estimate(self, result: Callable[[Floats, Floats, Floats], Floats], *more: Contribution) -> Estimate:
        value, budget = float(result(self.absorbed, self.sunlight, self.ratios)), list(more)
        for source, by in self.changes.items():
            moved = self.absorbed * (1 + by.absorbed), self.sunlight * (1 + by.sunlight), self.ratios * (1 + by.ratios)
            budget.append(Contribution(source, abs(float(result(*moved)) - value), by.random))
        return Estimate.of(value, [each for each in budget if each.amount > 1e-9 * abs(value)], self.unstated)


def systematic_changes(
    history: History, engine: Engine, receiver: Receiver, tails: Sequence[Samples]
) -> tuple[dict[str, UncertaintyEffect], list[str]]:
    """An instrument errs the same way at every level, so much of its error cancels. Also gives the unstated ones."""
    system, unstated = SystemUncertainty(engine, receiver.name), set[str]()
    shares: dict[str, Floats] = {}
    for level, tail in enumerate(tails):
        measured = system.over(history.read(system.tags, int(tail.times[0]) - 1, int(tail.times[-1])))
        for side, estimate in enumerate((measured.power, measured.incident)):
            for each in estimate.budget if estimate else ():
                if estimate and not each.random:
                    shares.setdefault(each.source, np.zeros((2, 3)))[side, level] = each.amount / estimate.value
        unstated.update(measured.power.unstated if measured.power else ())
    return {source: UncertaintyEffect(*both) for source, both in shares.items()}, sorted(unstated)


def scatter_changes(tails: Sequence[Samples], values: Mapping[str, Floats]) -> dict[str, UncertaintyEffect]:
    """The standard error of each fitted value."""
    changes = {}
    for level, tail in enumerate(tails):
        seconds, only = from_tenth(tail), np.eye(3)[level]
        leverage = 1 / len(seconds) + seconds.mean() ** 2 / np.sum((seconds - seconds.mean()) ** 2)
        errors = {}
        for role in ("power", "dni"):
            residuals = tail.values[role] - trend(seconds, tail.values[role]).at(seconds)
            errors[role] = only * math.sqrt(np.sum(residuals**2) / (len(seconds) - 2) * leverage) / values[role][level]
        changes[f"scatter of power at level {level + 1}"] = UncertaintyEffect(absorbed=errors["power"], random=True)
        changes[f"scatter of DNI at level {level + 1}"] = UncertaintyEffect(sunlight=errors["dni"], random=True)
    return changes


def efficiency_estimate(inputs: Inputs, absorptance: float, receiver: Receiver) -> Estimate:
    def result(absorbed: Floats, sunlight: Floats, ratios: Floats) -> Floats:
        loss = three_level_test.full_power_loss(absorbed, sunlight, ratios)
        return three_level_test.efficiency(absorptance, loss, absorbed[FULL])

    stated, value = (
        receiver.settings.uncertainty.absorptance,
        float(result(inputs.absorbed, inputs.sunlight, inputs.ratios)),
    )
    share = stated.value if stated.relative else stated.value / absorptance
    return inputs.estimate(result, Contribution("absorptance", share * value))
