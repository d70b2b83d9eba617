"""Parasitic power by consumer, and against the flow (NREL/SR-5500-48895, 3.5)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from daq.analysis.averages import ratio
from daq.analysis.integrals import integrals
from daq.analysis.period import Period
from daq.core.arrays import Floats
from daq.core.times import MINUTE
from daq.methods.acceptance.analysis.setup import Setup

TOTAL = "total"
_STEP = 5 * MINUTE
_FLOW_CLASSES = 10


@dataclass(frozen=True, eq=False)
class Parasitics:
    """Over the test without its agreed stops. Arrays run along the consumers, of which the last is the total."""

    consumers: list[str]
    energy: Floats
    coverage: Floats
    flows: Floats
    """The mean flow in kg/s in each tenth of its range that occurred."""
    hours: Floats
    powers: Floats
    """The mean kW, by those flows and then by consumer."""

    def describe(self) -> dict[str, Any]:
        def named(values: Floats) -> dict[str, float | None]:
            return {
                name: None if np.isnan(one) else float(one) for name, one in zip(self.consumers, values, strict=True)
            }

        by_flow = zip(self.flows.tolist(), self.hours.tolist(), map(named, self.powers), strict=True)
        return {
            "energy_kwh": named(self.energy),
            "coverage": named(self.coverage),
            "by_flow": [{"mass_flow": flow, "hours": hours, "power_kw": powers} for flow, hours, powers in by_flow],
        }


def parasitics(setup: Setup) -> Parasitics | None:
    plan = setup.plan
    tags = [*plan.consumers.values(), *([plan.parasitic] if plan.parasitic else [])]
    if not tags or not setup.active:
        return None
    parts = [
        integrals(setup.history, [setup.recorded["mass_flow"], *tags], Period(start, end, setup.zone).grid(_STEP))
        for start, end in setup.active
    ]
    means, hours = (np.vstack([getattr(part, key) for part in parts]) for key in ("mean", "hours"))
    if not plan.parasitic:
        means = np.column_stack([means, means[:, 1:].sum(axis=1)])
        hours = np.column_stack([hours, hours[:, 1:].min(axis=1)])
    flow, energies, known = means[:, 0], np.nan_to_num(means * hours), hours.sum(axis=0)
    highest = np.fmax.reduce(flow, initial=0.0) or 1.0
    classes = np.floor(flow / highest * _FLOW_CLASSES).clip(0, _FLOW_CLASSES - 1)
    members = (classes == np.unique(classes[~np.isnan(classes)])[:, None]).astype(np.float64)
    by_class = ratio(members @ energies, members @ hours)
    length = sum(end - start for start, end in setup.active) / (60 * MINUTE)
    energy = np.where(known > 0, energies.sum(axis=0), np.nan)
    names = [*plan.consumers, TOTAL]
    return Parasitics(names, energy[1:], known[1:] / length, by_class[:, 0], members @ hours[:, 0], by_class[:, 1:])
