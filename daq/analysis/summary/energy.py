"""A system's energy, incident energy and efficiency in each of some periods, and in all of them together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.analysis.averages import ratio
from daq.analysis.contradictions import balance_tags, contradicted
from daq.analysis.integrals import RECORDED, Integrals, integrals, paired_integrals, with_hours
from daq.analysis.period import Period, edges_of
from daq.analysis.summary.columns import Quantity, columns_of_kind
from daq.config.plant import Plant
from daq.core.arrays import Floats, Ints
from daq.core.units import ENERGY, FRACTION, POWER
from daq.engine.systems import Capability, SystemInfo
from daq.history.reader import History

_POWER, _INCIDENT, _EFFICIENCY, _RECORDED = range(4)
_ROLES = ("power", "incident", "efficiency")
_THERMAL = ("energy_kwh", "coverage", "uncertain", "peak_kw")


@dataclass(frozen=True, eq=False)
class SystemSummary:
    system: SystemInfo
    periods: Sequence[Period]
    quantities: Mapping[str, Quantity]
    """The quantities by key: those of every system, and then those of its kind."""
    total: Mapping[str, float]
    own_keys: Sequence[str]
    """The keys that its kind adds."""
    warnings: Sequence[str] = ()

    @property
    def common_keys(self) -> list[str]:
        return [key for key in self.quantities if key not in self.own_keys]

    def __getitem__(self, key: str) -> Floats:
        return self.quantities[key].values

    def row(self, index: int) -> dict[str, float]:
        return {key: float(quantity.values[index]) for key, quantity in self.quantities.items()}


def summarise(
    plant: Plant, history: History, system: SystemInfo, periods: Sequence[Period], whole: Period | None = None
) -> SystemSummary:
    """`periods` follow one another. `whole` is the part of them that the totals are of, if the rest has no rows."""
    # A role that the system lacks reads as no data.
    tags = [system.tags.get(role, f"{system.name}.{role}") for role in _ROLES] + [RECORDED]
    edges, whole = edges_of(periods), whole or Period(periods[0].start, periods[-1].end, periods[0].zone)
    each, (both, left_out) = integrals(history, tags, edges), _paired(history, system, tags[:_EFFICIENCY], edges)
    own = columns_of_kind(plant, history, system, periods)
    merged = [replace(found.merged(edges[[0, -1]]), edges=edges_of([whole])) for found in (each, both)]
    totals = _common(system, merged[0], merged[1], left_out.sum(keepdims=True))
    totals += columns_of_kind(plant, history, system, [whole])
    return SystemSummary(
        system=system,
        periods=periods,
        quantities={quantity.key: quantity for quantity in (*_common(system, each, both, left_out), *own)},
        total={quantity.key: float(quantity.values[0]) for quantity in totals},
        own_keys=[quantity.key for quantity in own],
        warnings=[quantity.warning for quantity in totals if quantity.warning],
    )


def _paired(history: History, system: SystemInfo, tags: Sequence[str], edges: Ints) -> tuple[Integrals, Floats]:
    """Heat and light where both are known and can be true, and the hours in each period in which they cannot."""
    hours = with_hours(history, edges)
    both, left_out = paired_integrals(history, tags, hours), np.zeros(len(hours) - 1)
    if balanced := balance_tags(system):
        found = both.beside(integrals(history, balanced[len(tags) :], hours))
        wrong = contradicted(system, found.mean, found.hours)
        left_out = both.hours[:, _POWER] * wrong
        both.keep(~wrong)
    return both.merged(edges), np.add.reduceat(left_out, np.searchsorted(hours, edges[:-1]))


def _common(system: SystemInfo, each: Integrals, both: Integrals, left_out: Floats) -> list[Quantity]:
    # As for the live tags: a period in which the sun was never strong enough has no efficiency.
    sunlit = each.hours[:, _EFFICIENCY] > 0
    efficiency = np.where(sunlit, ratio(both.sums[:, _POWER], both.sums[:, _INCIDENT]), np.nan)
    found = [
        Quantity("energy_kwh", "Thermal energy", ENERGY, each.integral[:, _POWER]),
        Quantity("incident_kwh", "Incident energy", ENERGY, each.sunlight(_INCIDENT, _RECORDED)),
        Quantity("efficiency", "Efficiency", FRACTION, efficiency),
        Quantity("coverage", "Coverage, thermal", FRACTION, each.coverage[:, _POWER]),
        Quantity("uncertain", "Uncertain, thermal", FRACTION, each.uncertain[:, _POWER]),
        Quantity("incident_coverage", "Coverage, incident", FRACTION, each.coverage[:, _INCIDENT]),
        Quantity("incident_uncertain", "Uncertain, incident", FRACTION, each.uncertain[:, _INCIDENT]),
        Quantity("efficiency_coverage", "", FRACTION, both.coverage[:, _POWER]),
        Quantity("contradicted_hours", "", "h", left_out),
        Quantity("peak_kw", "Peak power", POWER, each.maximum[:, _POWER]),
    ]
    if system.can(Capability.COLLECTS_SUNLIGHT):
        return found
    return [quantity for quantity in found if "power" in system.tags and quantity.key in _THERMAL]
