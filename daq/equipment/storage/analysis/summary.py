"""A store's columns in the summaries."""

from collections.abc import Sequence

from daq.analysis.period import Period
from daq.analysis.summary.columns import Quantity, coverage_columns
from daq.core.times import HOUR
from daq.core.units import ENERGY, FRACTION, POWER
from daq.engine.systems import SystemInfo
from daq.equipment.storage.analysis.balance import balance, findings
from daq.history.reader import History


def columns(history: History, system: SystemInfo, periods: Sequence[Period]) -> list[Quantity]:
    found, warning = balance(history, system, periods), ""
    if len(periods) == 1 and (failed := findings(history, system, periods[0])):
        warning = failed[0].text + (f" It fails on {len(failed)} days in all." if len(failed) > 1 else "")

    def title(text: str, role: str, by_hour: bool = True) -> str:
        return text if role in system.tags and (by_hour or max(period.length for period in periods) > HOUR) else ""

    return [
        Quantity("charge_kwh", "Charged", ENERGY, found.charge),
        Quantity("discharge_kwh", "Discharged", ENERGY, found.discharge),
        Quantity("change_kwh", "Change in store", ENERGY, found.change),
        *([Quantity("heater_kwh", "Heaters", ENERGY, found.heater)] if "heater" in system.tags else []),
        Quantity("loss_kwh", title("Lost, by the balance", "unaccounted", False), ENERGY, found.loss),
        Quantity("unaccounted_kwh", "", ENERGY, found.unaccounted, warning),
        Quantity("round_trip_efficiency", title("Round trip", "unaccounted", False), FRACTION, found.round_trip),
        Quantity("standing_loss_kw", title("Standing loss", "idle_loss", False), POWER, found.idle_loss),
        Quantity("most_stored_kwh", "Most stored", ENERGY, found.most_stored),
        Quantity("highest_state_of_charge", title("Fullest", "state_of_charge"), FRACTION, found.fullest),
        *coverage_columns(found.coverage, found.uncertain),
    ]
