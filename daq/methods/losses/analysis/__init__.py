"""Lost electricity: where a plant's output fell short of its model's (Hale, NREL, 1998)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.analysis.logbook import Entry, read_logbook
from daq.analysis.period import Period, Step
from daq.core.actions import LOG_OUTAGE, LOG_REMARK, LOG_STATUS, READING_ENTER
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.losses.analysis.causes import Cause, unavailability
from daq.methods.losses.analysis.chain import Balance, Factor, balance
from daq.methods.losses.analysis.intervals import Intervals, read_intervals
from daq.methods.losses.analysis.part_load import with_part_load
from daq.methods.losses.analysis.path import EnergyPath, energy_path
from daq.methods.losses.live import LossInputs

__all__ = ["LOG_OUTAGE", "LOG_REMARK", "LOG_STATUS", "Balance", "Cause", "Factor", "Intervals", "Losses", "analyse"]


@dataclass(frozen=True, eq=False)
class Losses:
    intervals: Intervals
    balance: Balance | None
    """None if no interval has both data and a prediction."""
    causes: Sequence[Cause]
    days: Mapping[str, tuple[Intervals, Balance | None]]
    months: Mapping[str, tuple[Intervals, Balance | None]]
    sensitivity: Mapping[str, Balance]
    """By measured quantity: the balance if that had read differently."""
    readings: Sequence[Entry]
    """The readings of cleanliness: the last one before the period, and those in it."""
    with_part_load: Mapping[str, float]
    """By factor: its loss, and what that takes from the later factors' efficiency."""
    path: EnergyPath | None
    """None for a plant that measures no electricity."""

    @property
    def electric(self) -> bool:
        """Otherwise the balance is of heat."""
        return "gross" in self.intervals.plant

    @property
    def output(self) -> str:
        """What the balance ends at."""
        return "net electricity" if "net" in self.intervals.plant else "gross electricity" if self.electric else "heat"

    @property
    def lost_net(self) -> float | None:
        """For a balance of heat: the lost heat as net electricity, at the plant's measured efficiency."""
        if self.electric or not (self.balance and self.path and "net" in self.path.energies):
            return None
        energies = self.path.energies
        used = energies["collected"] - energies.get("stored", 0.0)
        return self.balance.lost * energies["net"] / used if min(used, energies["net"], self.balance.lost) > 0 else None


def analyse(history: History, engine: Engine, inputs: LossInputs, period: Period, change: float = -0.1) -> Losses:
    """The sensitivity run changes each measured quantity in turn by the share `change`."""
    intervals = read_intervals(history, engine, inputs, period)
    whole = _balance(intervals)
    days, months = _split(intervals, period, "day"), _split(intervals, period, "month")
    path = energy_path(history, inputs, period)
    entries = (
        entry for entry in read_logbook(history, None, READING_ENTER) if entry.target == inputs.settings.cleanliness
    )
    readings = [entry for entry in entries if entry.time < period.end]
    readings = readings[max(sum(entry.time < period.start for entry in readings) - 1, 0) :]
    if whole is None:
        return Losses(intervals, None, [], days, months, {}, readings, {}, path)
    causes = unavailability(history, engine, inputs, intervals, period, whole.factor("availability").loss)
    sensitivity = {}
    for name, values in intervals.plant.items():
        changed = {**intervals.plant, name: values * (1 + change)}
        if name == "power" and inputs.settings.receiver_efficiency and "receiver_input" in changed:
            changed["receiver_input"] = changed["receiver_input"] * (1 + change)
        if name not in intervals.lacking:
            sensitivity[name] = balance(intervals, changed)
    return Losses(intervals, whole, causes, days, months, sensitivity, readings, with_part_load(intervals, whole), path)


def _split(intervals: Intervals, period: Period, step: Step) -> dict[str, tuple[Intervals, Balance | None]]:
    parts = {each.name: intervals.within(each) for each in period.split(step)}
    return {name: (part, _balance(part)) for name, part in parts.items()}


def _balance(intervals: Intervals) -> Balance | None:
    return balance(intervals) if intervals.counted.any() else None
