"""A power block's columns in the summaries."""

from collections.abc import Sequence

import numpy as np

from daq.analysis.averages import ratio
from daq.analysis.integrals import integrals, paired_integrals
from daq.analysis.period import Period, edges_of
from daq.analysis.summary.columns import Quantity, coverage_columns
from daq.core.units import ENERGY, FRACTION, POWER
from daq.engine.systems import SystemInfo
from daq.equipment.power_block.analysis.operation import Operation
from daq.equipment.power_block.live import BEST_CYCLE, CONSUMER
from daq.history.reader import History

_ENERGIES = {"heat": "Heat in", "gross": "Gross", "parasitic": "Own use", "net": "Net"}
_TOO_GOOD = "The efficiency of '{}' is higher than any steam cycle's. Check its heat and gross meters, and their units."


def columns(history: History, system: SystemInfo, periods: Sequence[Period]) -> list[Quantity]:
    edges, main = edges_of(periods), [role for role in _ENERGIES if role in system.tags]
    consumers = [role for role in system.tags if role.startswith(CONSUMER)]
    roles = [*main, *consumers, "running"]
    found = integrals(history, [system.tags[role] for role in roles], edges)
    total = dict(zip(roles, found.integral.T, strict=True))
    listed = [Quantity(f"{role}_kwh", _ENERGIES[role], ENERGY, total[role]) for role in main]
    listed += [Quantity(f"parasitic_{role.removeprefix(CONSUMER)}_kwh", "", ENERGY, total[role]) for role in consumers]
    for key, title, role in (("efficiency", "Efficiency", "gross"), ("net_efficiency", "", "net")):
        if "heat" in main and role in main:
            both = paired_integrals(history, [system.tags[role], system.tags["heat"]], edges).sums
            values = np.where(total["running"] > 0, ratio(both[:, 0], both[:, 1]), np.nan)
            warning = _TOO_GOOD.format(system.name) if title and (values > BEST_CYCLE).any() else ""
            listed.append(Quantity(key, title, FRACTION, values, warning))
    starts = Operation(history, system, Period(periods[0].start, periods[-1].end, periods[0].zone)).starts()
    places, seen = np.searchsorted(edges, [start.time for start in starts], "right") - 1, np.isfinite(total["gross"])
    count, heat = (
        np.where(seen, np.bincount(places, weights, len(periods)), np.nan)
        for weights in (None, [start.heat_kwh for start in starts])
    )
    listed += [
        Quantity("running_hours", "Running", "h", total["running"], decimals=1),
        Quantity("peak_gross_kw", "Peak", POWER, found.maximum[:, roles.index("gross")]),
        Quantity("starts", "Starts", "", count, decimals=0),
        *([Quantity("start_heat_kwh", "Heat for starts", ENERGY, heat)] if "heat" in main else []),
    ]
    return listed + coverage_columns(
        found.coverage[:, : len(main)].min(axis=1), np.fmax.reduce(found.uncertain[:, : len(main)], axis=1)
    )
