"""The power check after ISO 24194:2022, following SunPeek's open implementation of it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from daq.analysis.period import Period
from daq.core.arrays import Floats, Ints
from daq.core.errors import InputError
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.iso24194.analysis.collector import Collector
from daq.methods.iso24194.analysis.uncertainty import power_ratio
from daq.methods.iso24194.analysis.windows import SUN, read_windows
from daq.methods.iso24194.live import CheckInputs
from daq.physics.uncertainty import Estimate

REQUIRED_INTERVALS = 20


@dataclass(frozen=True, eq=False)
class PowerCheck:
    inputs: CheckInputs
    collector: Collector
    extended: bool
    ends: Ints
    """The ends of the intervals that count."""
    means: Mapping[str, Floats]
    """Theirs, with `measured` and `estimated` in W per m2 of gross area. Empty if there are none."""
    rejected: Mapping[str, int]
    """The intervals by the clock that do not count, by the first filter that each fails."""
    ratio: Estimate | None
    """Mean measured over mean estimated power. None without intervals, or if no power is expected in them."""

    @property
    def slope(self) -> float | None:
        """The slope of measured over estimated power, by least squares through the origin."""
        if self.ratio is None:
            return None
        estimated = self.means["estimated"]
        return float(self.means["measured"] @ estimated / (estimated @ estimated))

    @property
    def unchecked(self) -> list[str]:
        tags, settings = self.inputs.tags, self.inputs.settings
        checked = {"wind": "wind" in tags, "shading": settings.shadowed or settings.rows}
        return [name for name, done in checked.items() if not done]

    @property
    def shortfall(self) -> int:
        return max(REQUIRED_INTERVALS - len(self.ends), 0)


def check_power(history: History, engine: Engine, inputs: CheckInputs, period: Period, extended: bool) -> PowerCheck:
    held = history.tags()
    for tag in (*inputs.tags.values(), *SUN):
        if tag not in held:
            raise InputError(f"the history has no tag '{tag}'; 'daq recalc' computes new tags for the past")
    collector = Collector(inputs.settings.collector, inputs.formula)
    rejected: Counter[str] = Counter()
    all_ends, parts = [], []
    for windows in read_windows(history, inputs, collector, engine.plant.site, period, extended):
        chosen = windows.steadiest() if extended else np.flatnonzero(windows.valid)
        all_ends += windows.ends[chosen].tolist()
        parts.append({name: values[chosen] for name, values in windows.means.items()})
        left = windows.on_clock
        for name, broken in windows.broken.items():
            rejected[name] += int((left & broken).sum())
            left = left & ~broken
    ends = np.array(all_ends, np.int64)
    if not len(ends):
        return PowerCheck(inputs, collector, extended, ends, {}, rejected, None)
    means = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    means |= {"measured": means["power"] * 1e3 / inputs.area, "estimated": collector.estimate(means)}
    ratio = power_ratio(history, engine, inputs, collector, ends, means) if means["estimated"].mean() > 0 else None
    return PowerCheck(inputs, collector, extended, ends, means, rejected, ratio)
