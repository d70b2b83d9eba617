"""What went into a store, what came out, what it lost, and whether these add up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from daq.analysis.averages import ratio
from daq.analysis.integrals import integrals, paired_integrals, with_hours
from daq.analysis.period import Period, edges_of
from daq.core.arrays import Bools, Floats, Ints
from daq.engine.systems import SystemInfo
from daq.equipment.storage.live.contents import JOULES_PER_KWH
from daq.equipment.storage.settings import StorageSettings
from daq.history.reader import History

_ROLES = (
    "charge",
    "discharge",
    "change",
    "heater",
    "standing_loss",
    "unaccounted",
    "inventory",
    "hot.temperature",
    "top",
    "stored",
    "state_of_charge",
)
_OF_A_FULL_STORE = 0.02
"""Allowed each day for the levels' error, and for a standing loss that is not stated."""
_LEAST_IDLE_HOURS = 1.0
_LEAST_TURNOVER = 0.2
"""Share of the most that was stored. With less passing through, the levels' error sways the round-trip efficiency."""


@dataclass(frozen=True, eq=False)
class Balance:
    """A value for each period, in kWh unless it says otherwise. NaN is unknown."""

    periods: Sequence[Period]
    metered: bool
    charge: Floats
    discharge: Floats
    change: Floats
    heater: Floats
    loss: Floats
    """All that the meters put in and that neither came out nor stayed."""
    unaccounted: Floats
    """The loss beyond the design's."""
    allowed: Floats
    round_trip: Floats
    idle_loss: Floats
    """In kW, while the store stood idle."""
    idle_hours: Floats
    most_stored: Floats
    fullest: Floats
    """The highest state of charge."""
    coverage: Floats
    uncertain: Floats

    @property
    def fails(self) -> Bools:
        return np.abs(self.unaccounted) > self.allowed


def balance(history: History, system: SystemInfo, periods: Sequence[Period]) -> Balance:
    settings, edges = system.settings, edges_of(periods)
    assert isinstance(settings, StorageSettings)
    # A role that the system lacks reads as no data.
    found = integrals(history, [system.tags.get(role, f"{system.name}.{role}") for role in _ROLES], edges)
    total, most, hours = (
        dict(zip(_ROLES, matrix.T, strict=True)) for matrix in (found.integral, found.maximum, found.hours)
    )
    loss = delivered = np.full(len(periods), np.nan)
    if metered := "unaccounted" in system.tags:
        roles = [role for role in ("discharge", "unaccounted", "standing_loss") if role in system.tags]
        together = paired_integrals(history, [system.tags[role] for role in roles], edges).integral
        delivered, loss = together[:, 0], together[:, 1:].sum(axis=1)
    days = np.maximum(hours["unaccounted"] / 24, 1.0)
    allowed = settings.tolerance * np.fmax(total["charge"], total["discharge"])
    allowed += _OF_A_FULL_STORE * days * _full(system, settings, most)
    idle_loss, idle_hours = _standing_loss(history, system, edges)
    # Heat that stayed in the store, or came from it, has made no round trip.
    round_trip = np.where(delivered > _LEAST_TURNOVER * most["stored"], ratio(delivered, delivered + loss), np.nan)
    flows = [_ROLES.index(role) for role in ("charge", "discharge", "change")]
    return Balance(
        periods=periods,
        metered=metered,
        charge=total["charge"],
        discharge=total["discharge"],
        change=total["change"],
        heater=total["heater"],
        loss=loss,
        unaccounted=total["unaccounted"],
        allowed=allowed,
        round_trip=np.where(np.abs(total["unaccounted"]) > allowed, np.nan, round_trip),
        idle_loss=idle_loss,
        idle_hours=idle_hours,
        most_stored=most["stored"],
        fullest=most["state_of_charge"],
        coverage=found.coverage[:, flows].min(axis=1),
        uncertain=np.fmax.reduce(found.uncertain[:, flows], axis=1),
    )


def _full(system: SystemInfo, settings: StorageSettings, most: Mapping[str, Floats]) -> Floats | float:
    """The heat of a full store. An empty one loses about as much, so the allowance must not follow the contents."""
    if settings.capacity:
        return settings.capacity
    hot = most["top" if settings.tank else "hot.temperature"]
    mass = settings.tank.volume * system.fluid.density(hot) if settings.tank else most["inventory"]
    return mass * np.abs(system.fluid.enthalpy(hot) - system.fluid.enthalpy(settings.reference)) / JOULES_PER_KWH


def _standing_loss(history: History, system: SystemInfo, edges: Ints) -> tuple[Floats, Floats]:
    """The median of the idle hours, since fluid can pass through a tank whose level stands still; and their sum."""
    hourly = integrals(history, [f"{system.name}.idle_loss"], with_hours(history, edges))
    means = np.where(hourly.hours[:, 0] >= _LEAST_IDLE_HOURS / 2, hourly.mean[:, 0], np.nan)
    known = (part[np.isfinite(part)] for part in np.split(means, np.searchsorted(hourly.edges, edges[1:-1])))
    medians, hours = [np.median(part) if len(part) else np.nan for part in known], hourly.merged(edges).hours[:, 0]
    return np.where(hours >= _LEAST_IDLE_HOURS, medians, np.nan), hours


@dataclass(frozen=True)
class Finding:
    subject: str
    day: str
    unaccounted_kwh: float
    text: str
    kind: str = "balance"


def findings(history: History, system: SystemInfo, period: Period) -> list[Finding]:
    """The days whose balance does not close."""
    if "unaccounted" not in system.tags:
        return []
    days, found = balance(history, system, period.split("day")), []
    for index in np.flatnonzero(days.fails).tolist():
        day, gap = days.periods[index].name, float(days.unaccounted[index])
        what = "is missing" if gap > 0 else "came from nowhere"
        text = (
            f"The heat balance of '{system.name}' does not close on {day}: {abs(gap):,.0f} kWh {what}, where "
            f"{days.allowed[index]:,.0f} kWh is allowed. Check its levels, temperatures and heat meters."
        )
        found.append(Finding(system.name, day, gap, text))
    return found
