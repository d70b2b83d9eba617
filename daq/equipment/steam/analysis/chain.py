"""The energy chain over any periods: from the sun on the aperture to the steam in the main."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.analysis.averages import ratio
from daq.analysis.integrals import RECORDED, Integrals, integrals, paired_integrals
from daq.analysis.period import Period, edges_of
from daq.core.arrays import Floats, Ints
from daq.core.times import HOUR, SECOND
from daq.core.units import ENERGY, FRACTION
from daq.engine.systems import SystemInfo
from daq.equipment.steam.live.feedwater import MASS
from daq.equipment.steam.live.totals import LEAST_STEAM
from daq.history.reader import History


@dataclass(frozen=True)
class Link:
    name: str
    title: str
    unit: str
    role: str
    needs: str = ""
    """The keys of the plant file that give it."""
    over: str = ""
    """For a ratio, the role that it is divided by."""

    @property
    def key(self) -> str:
        return self.name if self.over else f"{self.name}_{self.unit.lower()}"


LINKS = (
    Link("resource", "Sun on the aperture", ENERGY, "resource", "dni"),
    Link("collected", "Collected", ENERGY, "power"),
    Link("to_boiler", "To the boiler", ENERGY, "to_boiler", "boiler.inlet and boiler.outlet"),
    Link("delivered", "Delivered", ENERGY, "delivered", "boiler.inlet and boiler.outlet"),
    Link("piping_loss", "Piping loss", ENERGY, "piping_loss", "boiler.inlet and boiler.outlet"),
    Link("boiler_loss", "Boiler loss", ENERGY, "boiler_loss", "boiler.loss_coefficient"),
    Link("overnight_loss", "Overnight loss", ENERGY, "overnight_loss", "boiler.steaming"),
    Link("start_up", "Before first steam", ENERGY, "start_up", "boiler.steaming"),
    Link("parasitic", "Parasitic", ENERGY, "parasitic", "parasitic"),
    Link("steam", "Steam", MASS, "steam", "boiler.pressure and boiler.feedwater_temperature"),
    Link("feedwater", "Feedwater", MASS, "feedwater", "boiler.feedwater"),
    Link("collector_efficiency", "Collector efficiency", FRACTION, "power", over="resource"),
    Link("system_efficiency", "System efficiency", FRACTION, "delivered", over="resource"),
    Link("feedwater_ratio", "Feedwater over steam", FRACTION, "feedwater", over="steam"),
)
LOSSES = ("piping_loss", "overnight_loss", "boiler_loss")
_SECONDS = HOUR / SECOND
_LEAST = {"resource": 0.02, "steam": LEAST_STEAM / _SECONDS}
"""The smallest integral, per m2 of aperture, that a ratio is divided by."""


@dataclass(frozen=True, eq=False)
class Totals:
    """One link in each period. NaN is not known."""

    link: Link
    measured: bool
    """The system has the sensors for it."""
    values: Floats
    coverage: Floats
    uncertain: Floats


def energy_chain(history: History, system: SystemInfo, periods: Sequence[Period]) -> dict[str, Totals]:
    """Each link's value, by its name. A ratio is taken over the time in which both of its terms are known."""
    edges = edges_of(periods)
    roles = [link.role for link in LINKS if not link.over and link.role in system.tags]
    plain, chain = integrals(history, [*(system.tags[role] for role in roles), RECORDED], edges), {}
    for link in LINKS:
        if link.role not in roles or (link.over and link.over not in roles):
            nothing = np.full(len(periods), np.nan)
            chain[link.name] = Totals(link, False, nothing, np.zeros(len(periods)), nothing)
        elif link.over:
            chain[link.name] = _ratio(history, system, link, edges)
        else:
            column, scale = roles.index(link.role), _SECONDS if link.unit == MASS else 1.0
            values = plain.sunlight(column, -1) if link.role == "resource" else plain.integral[:, column] * scale
            chain[link.name] = _totals(link, values, plain, column)
    return chain


def _totals(link: Link, values: Floats, found: Integrals, column: int) -> Totals:
    return Totals(link, True, values, found.coverage[:, column], found.uncertain[:, column])


def _ratio(history: History, system: SystemInfo, link: Link, edges: Ints) -> Totals:
    both = paired_integrals(history, [system.tags[link.role], system.tags[link.over]], edges)
    part, whole = both.integral.T
    enough = whole >= _LEAST[link.over] * (system.aperture or 0.0)
    return _totals(link, np.where(enough, ratio(part, whole), np.nan), both, 0)


def balance(history: History, system: SystemInfo, period: Period) -> tuple[dict[str, float], float]:
    """The collected heat and its parts by role, over the time in which all are known, and that time's share."""
    roles = [role for role in ("power", *LOSSES, "delivered") if role in system.tags]
    found = paired_integrals(history, [system.tags[role] for role in roles], edges_of([period]))
    return dict(zip(roles, found.integral[0].tolist(), strict=True)), float(found.coverage[0, 0])
