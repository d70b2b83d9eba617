"""One run's results."""

import math
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from daq.core.block import Block
from daq.core.times import iso
from daq.engine.alarms.delays import is_substitute
from daq.methods.acceptance.analysis.judging import Judge
from daq.methods.acceptance.analysis.samples import HIGH_WIND
from daq.methods.acceptance.analysis.search import FoundRun, Rejected
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import describe, unstated_instruments
from daq.physics.uncertainty import Contribution, Estimate

UNCERTAINTY, REPEATABILITY = "uncertainty", "repeatability"
_NOT_CONDITIONS = ("power", "incident")
_NO_ESTIMATE: dict[str, Any] = {"value": None, "u95": None, "unstated": []}


@dataclass(frozen=True)
class Run:
    start: int
    end: int
    power: Estimate
    efficiency: Estimate | None
    model: Estimate | None
    samples: int
    conditions: dict[str, float]
    """The mean of each role, NaN if it is not known."""
    criteria: dict[str, float]
    unchecked: tuple[str, ...]
    model_efficiency: Estimate | None = None

    @property
    def efficiency_dni(self) -> float:
        light = self.conditions.get("dni", math.nan) * self.conditions.get("area", math.nan) / 1e3
        return self.power.value / light if light > 0 else math.nan

    def describe(self, zone: tzinfo) -> dict[str, Any]:
        return {
            "start": iso(self.start, zone),
            "end": iso(self.end, zone),
            "power": describe(self.power),
            "efficiency": describe(self.efficiency) or _NO_ESTIMATE,
            "efficiency_dni": _number(self.efficiency_dni),
            "model": describe(self.model),
            "samples": self.samples,
            "conditions": {role: _number(value) for role, value in self.conditions.items()},
            "criteria": self.criteria,
            "unchecked": list(self.unchecked),
        }


def _number(value: float) -> float | None:
    return None if math.isnan(value) else value


def mean_of(rows: Block, tag: str) -> float:
    values = rows.column(tag)[0]
    weights = np.where(np.isnan(values), 0, rows.spans)
    return float(np.average(np.nan_to_num(values), weights=weights)) if weights.any() else math.nan


def measure_run(setup: Setup, judge: Judge, found: FoundRun) -> Run | Rejected:
    rows = setup.history.read(setup.tags, found.start, found.end)
    measured, plan = setup.uncertainty.over(rows), setup.plan.power
    if measured.power is None:
        reason = "the history lacks the sensors that the plant file names"
        return Rejected(found.start, found.end, ("missing data",), reason)
    checked = {name: value for name, value in found.values.items() if not math.isnan(value)}
    if "wind" in setup.recorded and np.isnan(rows.column(setup.recorded["wind"])[0]).any():
        checked.pop(HIGH_WIND, None)
    share = measured.power.u95 / abs(measured.power.value)
    if plan.max_uncertainty is not None and share > plan.max_uncertainty:
        reason = f"U95 {share * 100:.3g} % (limit {plan.max_uncertainty * 100:.3g} %)"
        return Rejected(found.start, found.end, (UNCERTAINTY,), reason)
    if plan.max_uncertainty is not None and not unstated_instruments(measured.power):
        checked[UNCERTAINTY] = share
    conditions = {role: mean_of(rows, tag) for role, tag in setup.recorded.items() if role not in _NOT_CONDITIONS}
    model = model_efficiency = None
    if setup.model and not is_substitute(rows.select(setup.model.tags).quality).any():
        power, solar = (float(np.average(each, weights=rows.spans)) for each in setup.model.power(rows))
        if not math.isnan(power + solar):
            model = setup.modelled(power, solar, measured.light, conditions.get("reflectivity", math.nan))
            model_efficiency = _efficiency_of(model, solar, measured.light)
    unchecked = tuple(name for name in (*judge.limits, UNCERTAINTY) if name not in checked)
    results = measured.power, measured.efficiency, model
    return Run(found.start, found.end, *results, measured.samples, conditions, checked, unchecked, model_efficiency)


def _efficiency_of(model: Estimate, solar: float, light: Estimate | None) -> Estimate | None:
    """A radiometer's error moves the model's power and the light together, so only its effect on the losses stays."""
    if not light or light.value <= 0:
        return None
    shares = {item.source: item.amount / light.value for item in light.budget}
    budget = [item for item in model.budget if item.source not in shares]
    budget += [Contribution(source, share * abs(solar - model.value)) for source, share in shares.items()]
    return Estimate.of(model.value, budget, model.unstated).scaled(1 / light.value)
