"""The simulated storage tanks and turbine. Units: kW and kWh."""

from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Floats

CAPACITY = 160_000.0
TURBINE_HEAT = 30_000.0
STORAGE_EFFICIENCY, CYCLE_EFFICIENCY = 0.98, 0.34
_START_AT, _STOP_AT = 20_000.0, 3_000.0
"""The turbine starts and stops at these contents. It takes about 12 minutes, and 3,000 kWh, to run down."""
_RAMP_HOURS = 0.2


@dataclass(frozen=True)
class Dispatch:
    stored: Floats
    turbine_heat: Floats


def dispatch(delivered: Floats, hours: float) -> Dispatch:
    """One day from an empty hot tank, in steps of `hours`."""
    stored, load, running = 0.0, 0.0, False
    rows = []
    for power in (delivered * STORAGE_EFFICIENCY).tolist():
        running = stored > _STOP_AT if running else stored >= _START_AT
        load = min(max(load + (hours if running else -hours) / _RAMP_HOURS, 0.0), 1.0)
        taken = min(load * TURBINE_HEAT, stored / hours + power)
        stored = min(stored + (power - taken) * hours, CAPACITY)
        rows.append((stored, taken))
    return Dispatch(*np.array(rows).T)


def parasitic_power(gross: Floats, pumping: Floats, tracking: Floats) -> Floats:
    """`pumping` and `tracking` are shares of the design's. Heat tracing takes over while the receiver is drained."""
    tracing = 120 * np.clip(1 - 4 * pumping, 0, 1)
    return 230 + tracing + 60 * tracking + 450 * pumping * (0.6 + 0.4 * pumping**2) + 0.055 * gross
