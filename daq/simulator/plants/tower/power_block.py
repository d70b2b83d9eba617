"""The simulated storage tanks and turbine. Units: kW and kWh."""

from dataclasses import dataclass

import numpy as np

from daq.core.arrays import Floats
from daq.simulator.plants.tower import receiver

CAPACITY = 160_000.0
TURBINE_HEAT = 30_000.0
STORAGE_EFFICIENCY, CYCLE_EFFICIENCY = 0.98, 0.34
"""The cycle's is at full load."""
STANDING_LOSS = 100.0
"""It is a part of what the storage efficiency loses."""
_START_AT, _FULL_LOAD_AT, _LEAST_LOAD = 20_000.0, 50_000.0, 0.4
"""Until the evening the load follows the store's content, which spares a second start on a cloudy day."""
_EVENING = 16.0
_NO_LOAD = 0.1
"""The share of the full heat that gives no electricity. Above it, the gross power is a straight (Willans) line."""
_WARM_UP_HOURS, _WARM_UP_LOAD = 1 / 3, 0.25
_RAMP_HOURS = 0.2
_EMPTIED_FROM = 21.0
"""The hour from which the turbine takes what is left, so that no heat vanishes when the next day starts empty."""
_HOT, _FLOOR, _HEEL, _INVENTORY = 565.0, np.pi / 4 * 11.6**2, 0.6, 1.63e6
"""degC, m2 of each tank, m that stay in the hot one, and kg of salt in both."""


@dataclass(frozen=True)
class Dispatch:
    stored: Floats
    charge: Floats
    turbine_heat: Floats
    converted: Floats
    """The heat that would give the same electricity at the efficiency of full load."""
    cooled: Floats
    """The heat that the salt lacks to its usual temperatures. It loses heat all day, and regains it as it charges."""


def dispatch(delivered: Floats, hours: float) -> Dispatch:
    """One day from an empty hot tank, in steps of `hours`."""
    stored, load, running, warmed = 0.0, 0.0, False, 0.0
    rows = []
    for step, power in enumerate((delivered * STORAGE_EFFICIENCY).tolist()):
        to_run_down = load**2 * TURBINE_HEAT * _RAMP_HOURS / 2
        running = stored > to_run_down if running else stored >= _START_AT
        running |= step * hours >= _EMPTIED_FROM and stored > 0
        warmed = warmed + hours if running or load else 0.0
        warm = warmed > _WARM_UP_HOURS + hours / 2
        wanted = 1.0 if step * hours >= _EVENING else min(max(stored / _FULL_LOAD_AT, _LEAST_LOAD), 1.0)
        wanted = running * (wanted if warm else _WARM_UP_LOAD)
        load = min(max(wanted, load - hours / _RAMP_HOURS), load + hours / _RAMP_HOURS)
        taken = min(load * TURBINE_HEAT, stored / hours + power)
        charged = min(power, taken + (CAPACITY - stored) / hours)
        stored = max(stored + (charged - taken) * hours, 0.0)
        useful = warm * max(taken - _NO_LOAD * TURBINE_HEAT, 0.0) / (1 - _NO_LOAD)
        rows.append((stored, charged / STORAGE_EFFICIENCY, taken, useful))
    contents, charge, turbine_heat, converted = np.array(rows).T
    lost = STANDING_LOSS * hours * np.arange(1, len(rows) + 1)
    regained = lost[-1] * np.cumsum(charge) / charge.sum() if charge.any() else lost
    return Dispatch(contents, charge, turbine_heat, converted, lost - regained)


def tanks(stored: Floats, cooled: Floats) -> dict[str, Floats]:
    """Levels in m and temperatures, for this much usable heat."""
    t_hot, t_cold = (
        receiver.temperature(receiver.enthalpy(t) - cooled * 3600 / _INVENTORY) for t in (_HOT, receiver.COLD)
    )
    heel = _HEEL * _FLOOR * receiver.density(_HOT)
    hot = heel + stored * 3600 / (receiver.enthalpy(_HOT) - receiver.enthalpy(receiver.COLD))
    return {
        "level_hot": hot / receiver.density(t_hot) / _FLOOR,
        "level_cold": (_INVENTORY - hot) / receiver.density(t_cold) / _FLOOR,
        "t_hot_tank": t_hot,
        "t_cold_tank": t_cold,
    }


def own_use(gross: Floats, pumping: Floats, tracking: Floats) -> dict[str, Floats]:
    """`pumping` and `tracking` are shares of the design's. Heat tracing takes over while the receiver is drained."""
    tracing, pumps = 120 * np.clip(1 - 4 * pumping, 0, 1), 450 * pumping * (0.6 + 0.4 * pumping**2)
    in_all = 230 + tracing + 60 * tracking + pumps + 0.055 * gross
    return {"pump_power": pumps, "tracing_power": tracing, "parasitic_power": in_all, "net_power": gross - in_all}
