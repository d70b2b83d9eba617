"""The energy chain and the days of operation of a process-steam system."""

from collections.abc import Sequence

import numpy as np

from daq.analysis.period import Period
from daq.analysis.summary.columns import Quantity
from daq.core.times import HOUR
from daq.core.units import FRACTION
from daq.engine.systems import SystemInfo
from daq.equipment.steam.analysis.chain import energy_chain
from daq.equipment.steam.analysis.days import count_days
from daq.history.reader import History

_ON_THE_PAGE = {"delivered", "piping_loss", "boiler_loss", "overnight_loss", "parasitic", "steam", "feedwater"}


def columns(history: History, system: SystemInfo, periods: Sequence[Period]) -> list[Quantity]:
    found, shown = [], []
    for name, totals in energy_chain(history, system, periods).items():
        if name != "collected":
            link, on_the_page = totals.link, totals.measured and name in _ON_THE_PAGE
            found.append(Quantity(link.key, link.title if on_the_page else "", link.unit, totals.values))
            found.append(Quantity(f"{name}_coverage", "", FRACTION, totals.coverage))
            found.append(Quantity(f"{name}_uncertain", "", FRACTION, totals.uncertain))
            shown += [totals] * on_the_page
    if shown:
        least = np.min([totals.coverage for totals in shown], axis=0)
        most = np.fmax.reduce([np.nan_to_num(totals.uncertain) for totals in shown])
        found.append(Quantity("least_coverage", "Least coverage", FRACTION, least))
        found.append(Quantity("most_uncertain", "Most uncertain" if most.any() else "", FRACTION, most))
    days = count_days(history, system, periods) if max(period.length for period in periods) > HOUR else None
    for name in ("availability", "utilisation"):
        values = getattr(days, name) if days else np.full(len(periods), np.nan)
        found.append(Quantity(name, name.capitalize() if days else "", FRACTION, values))
    return found
