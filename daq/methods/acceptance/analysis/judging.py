"""Judges possible runs, each with its pre-test, against the plan's criteria."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from daq.core import units
from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import MINUTE, SECOND
from daq.methods.acceptance.analysis.samples import HIGH_WIND, LOW_ANI, Samples
from daq.methods.acceptance.analysis.setup import Setup
from daq.physics.steadiness import LEAST_SAMPLES, Criterion, Trend, trend
from daq.physics.uncertainty import AVERAGING

PER_MINUTE = MINUTE // AVERAGING
AREA_CHANGE, SAMPLE_COUNT = "area change", "samples"
_LEAST_PART = 10 * PER_MINUTE
"""Over less of a stage than this, noise alone would break the limits on drift and variability."""
_SIGNIFICANT = 3.0
"""Standard errors that a slope must reach before it is told from noise."""
_ROUNDING = 1e-6
_UNITS = {"flow": "kg/s", "ani": "W/m2", "dni": "W/m2", "inlet": "K", "outlet": "K", "area": "m2", "pressure": "bar"}


@dataclass(frozen=True)
class Limit:
    name: str
    limit: float
    unit: str
    bound: Literal["max", "min"] = "max"

    def broken_by(self, values: Floats) -> Bools:
        return values > self.limit if self.bound == "max" else values < self.limit

    def worst(self, values: Floats) -> float:
        return float((np.fmax if self.bound == "max" else np.fmin).reduce(values, initial=np.nan))

    def spell(self, value: float) -> str:
        if self.unit.startswith(units.FRACTION):
            return f"{value * 100:.3g} %{self.unit.removeprefix(units.FRACTION)}"
        return f"{value:.4g} {self.unit}".strip() if abs(value) < 1e4 else f"{value:,.0f} {self.unit}"

    def against(self, value: float) -> str:
        side = "limit" if self.bound == "max" else "at least"
        return f"{self.name} {self.spell(value)} ({side} {self.spell(self.limit)})"

    def describe(self, value: float, state: str) -> dict[str, Any]:
        text = f"{self.name}: {state}" if np.isnan(value) else self.against(value)
        return vars(self) | {"value": None if np.isnan(value) else value, "state": state, "text": text}


def _limit_of(criterion: Criterion) -> Limit:
    unit = units.FRACTION if criterion.relative else _UNITS.get(criterion.parameter, units.POWER)
    return Limit(criterion.name, criterion.limit, unit + "/h" * (criterion.measure == "drift"))


class Judge:
    def __init__(self, setup: Setup) -> None:
        plan = setup.plan.power
        self.run, self.pretest = plan.run // AVERAGING, plan.pretest // AVERAGING
        self._criteria = plan.stability.criteria(subfield=setup.system.level != "system")
        limits = [
            Limit(LOW_ANI, plan.min_ani, units.IRRADIANCE, "min"),
            Limit(HIGH_WIND, plan.max_wind, units.SPEED),
            Limit(AREA_CHANGE, plan.max_area_change, units.FRACTION),
            *map(_limit_of, self._criteria),
            Limit(SAMPLE_COUNT, LEAST_SAMPLES, "", "min"),
        ]
        self.limits = {limit.name: limit for limit in limits}

    def measure(self, samples: Samples, ends: Ints, since: Ints | int) -> dict[str, Floats]:
        """Each criterion's worst value for the runs that end with these numbers of samples.

        Only the samples from `since` on count, and a run may end after the last. A value is NaN where those are too few
        to tell. A criterion that the system has no sensor for is left out.
        """
        length = self.pretest + self.run
        at = ends + np.arange(-length, 0)[:, None]
        known, at = (at >= np.maximum(since, 0)) & (at < len(samples)), at.clip(0, len(samples) - 1)

        def extreme(name: str, of: np.ufunc) -> Floats:
            found: Floats = of.reduce(np.where(known, samples.values[name][at], np.nan), axis=0)
            return found

        worst = {
            name: extreme(name, of) for name, of in ((LOW_ANI, np.fmin), (HIGH_WIND, np.fmax)) if name in samples.values
        }
        if "most area" in samples.values:
            with np.errstate(all="ignore"):
                change = 1 - extreme("least area", np.fmin) / extreme("most area", np.fmax)
            worst[AREA_CHANGE] = np.where(change < _ROUNDING, 0.0, change)
        # Both together as well: a step between the pre-test and the run would pass in each alone.
        stages = [slice(0, length), *([slice(0, self.pretest), slice(self.pretest, length)] if self.pretest else [])]
        for stage in stages:
            self._measure_stage(samples, at[stage], known[stage], worst)
        return {name: worst[name] for name in self.limits if name in worst}

    def _measure_stage(self, samples: Samples, at: Ints, known: Bools, worst: dict[str, Floats]) -> None:
        seconds, size = (np.arange(len(at)) * (AVERAGING / SECOND))[:, None], known.sum(axis=0)
        parameters = {item.parameter for item in self._criteria} & samples.fresh.keys()
        trends = {
            name: trend(seconds, samples.values[name][at], known & samples.fresh[name][at]) for name in parameters
        }
        count = np.min([(known & fresh[at]).sum(axis=0) for fresh in samples.fresh.values()], axis=0)
        worst[SAMPLE_COUNT] = np.fmin(worst.get(SAMPLE_COUNT, np.nan), np.where(size == len(at), count, np.nan))
        for item in self._criteria:
            if found := trends.get(item.parameter):
                long_enough = item.measure == "deviation" or size >= min(_LEAST_PART, len(at))
                value = np.where((found.count >= LEAST_SAMPLES) & long_enough, item.value(found), np.nan)
                if item.measure == "drift":
                    # A short stretch cannot resolve the limit. The pre-test and run as one are held to it regardless.
                    excused = (size < self.pretest + self.run) & _could_be_noise(found, size)
                    value = np.where(excused & (value > item.limit), np.nan, value)
                worst[item.name] = np.fmax(worst.get(item.name, np.nan), value)

    def broken(self, values: dict[str, Floats]) -> dict[str, Bools]:
        return {name: self.limits[name].broken_by(found) for name, found in values.items()}


def _could_be_noise(found: Trend, size: Ints) -> Bools:
    """Whether the slope of samples that are spread evenly over `size` places is within their scatter about the line."""
    with np.errstate(all="ignore"):
        explained = (found.slope * size * (AVERAGING / SECOND)) ** 2 / 12 * found.count
        residual = (found.variability**2 * found.count * (found.count - 1) - explained) / (found.count - 2)
    within: Bools = explained < _SIGNIFICANT**2 * residual
    return within


def clean_since(samples: Samples) -> Ints:
    """For each sample, the first of the faultless ones that lead up to it; for a faulty one, the next."""
    faulty = np.any(list(samples.faults.values()), axis=0)
    since: Ints = np.maximum.accumulate(np.where(faulty, np.arange(len(samples)) + 1, 0))
    return since
