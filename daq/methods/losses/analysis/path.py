"""The plant's own energies from the field to the grid. They need no model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from daq.analysis.integrals import paired_integrals
from daq.analysis.period import Period, edges_of
from daq.core.quality import is_usable
from daq.core.times import HOUR
from daq.history.reader import History
from daq.methods.losses.live import LossInputs

_METERS = {"power": "collected", "cycle_input": "cycle_input", "gross": "gross", "net": "net"}
_ORDER = ("collected", "stored", "lost_on_the_way", "cycle_input", "gross", "parasitic", "net")


@dataclass(frozen=True)
class EnergyPath:
    energies: Mapping[str, float]
    """kWh at each stage that is measured or follows from two that are, in their order."""
    coverage: float


def energy_path(history: History, inputs: LossInputs, period: Period) -> EnergyPath | None:
    if "gross" not in inputs.tags:
        return None
    tags = {stage: inputs.tags[name][0] for name, stage in _METERS.items() if name in inputs.tags}
    found = paired_integrals(history, list(tags.values()), edges_of([period]))
    energies, coverage = dict(zip(tags, found.integral[0].tolist(), strict=True)), float(found.coverage[0, 0])
    if inputs.stores:
        energies["stored"] = sum(_change(history, tag, period) for tag in inputs.stores)
    if "cycle_input" in energies:
        energies["lost_on_the_way"] = energies["collected"] - energies.get("stored", 0) - energies["cycle_input"]
    if "net" in energies:
        energies["parasitic"] = energies["gross"] - energies["net"]
    known = {stage: energies[stage] for stage in _ORDER if math.isfinite(energies.get(stage, math.nan))}
    return EnergyPath(known, coverage) if coverage else None


def _change(history: History, tag: str, period: Period) -> float:
    """From the period's start to its end, each by the nearest reading within an hour."""

    def near(moment: int) -> float:
        rows = history.read([tag], moment - HOUR - 1, moment + HOUR)
        values, quality = rows.column(tag)
        usable = is_usable(quality)
        return float(values[usable][np.abs(rows.times[usable] - moment).argmin()]) if usable.any() else math.nan

    return near(period.end) - near(period.start) if tag in history.tags() else math.nan
