"""What an early loss costs once the later factors' lower efficiency at part load is charged to it too."""

import numpy as np

from daq.core.arrays import Floats
from daq.methods.losses.analysis.causes import RESTART
from daq.methods.losses.analysis.chain import Balance
from daq.methods.losses.analysis.intervals import Intervals

_LEAST_INTERVALS = 12
_LEAST_CORRELATION = 0.95
"""Below this an output does not follow its input, as with a turbine behind storage."""


def with_part_load(intervals: Intervals, balance: Balance) -> dict[str, float]:
    """Losses by factor, up to the receiver. Empty if the model's own values show no line of output against load.

    Receivers and turbines have fixed losses, so the last kWh that they are given yields more than the average one.
    """
    receiver, cycle = _marginal(intervals, "receiver_input", "power"), _marginal(intervals, "power", "gross")
    if receiver is None and cycle is None:
        return {}
    amounts = {}
    for factor in balance.factors:
        if factor.parts == ("availability",):
            amounts[factor.name] = _cost_of_standstills(intervals, factor.loss) if cycle else factor.loss
        elif not {"storage", "cycle", "parasitics"} & set(factor.parts):
            through_receiver = 1.0 if "receiver" in factor.parts else receiver or 1.0
            amounts[factor.name] = factor.loss * through_receiver * (cycle or 1.0)
    return amounts


def _marginal(intervals: Intervals, entering: str, leaving: str) -> float | None:
    """The slope of the model's output against its input, over their mean ratio."""
    if entering not in intervals.model or leaving not in intervals.model:
        return None
    given, made = (_collecting(intervals, name) for name in (entering, leaving))
    if len(given) < _LEAST_INTERVALS or made.sum() <= 0 or min(given.std(), made.std()) <= 1e-6 * made.mean():
        return None
    if not np.corrcoef(given, made)[0, 1] >= _LEAST_CORRELATION:
        return None
    # The line of running at load: while a plant warms up, its output lags behind.
    loaded = given >= given.max() / 2
    if given[loaded].std() <= 0.01 * given.max():
        return None
    return float(np.polyfit(given[loaded], made[loaded], 1)[0] * given.sum() / made.sum())


def _collecting(intervals: Intervals, quantity: str) -> Floats:
    values = intervals.model[quantity][intervals.classes["available"] | intervals.classes["unavailable"]]
    return np.nan_to_num(values)


def _cost_of_standstills(intervals: Intervals, otherwise: float) -> float:
    """The electricity missing from each stop to the end of its restart, by the plant's own record against the model."""
    down = intervals.classes["unavailable"]
    last_down = np.maximum.accumulate(np.where(down, intervals.ends, intervals.starts[0] - RESTART))
    disturbed = ((intervals.starts < last_down + RESTART) | np.append(down[1:], False)) & intervals.counted
    undisturbed = intervals.classes["available"] & ~disturbed
    made, predicted = intervals.plant["gross"], intervals.model["gross"]
    if (usual := intervals.energy(predicted, undisturbed)) <= 0:
        return otherwise
    return intervals.energy(predicted * intervals.energy(made, undisturbed) / usual - made, disturbed)
