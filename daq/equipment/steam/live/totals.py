"""Today's totals along the chain, and the ratios between them."""

from functools import partial

import numpy as np

from daq.core import units
from daq.core.quality import Reason, bad
from daq.core.times import HOUR, SECOND
from daq.engine import rolling
from daq.engine.arithmetic import compute, judge, worst
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems.part import Part
from daq.equipment.steam.live.feedwater import MASS

_ENERGIES = {
    "resource": "Solar energy on the whole aperture",
    "to_boiler": "Heat to the boiler",
    "piping_loss": "Piping loss",
    "boiler_loss": "Boiler loss",
    "overnight_loss": "Overnight loss",
    "start_up": "Heat collected before the first steam",
    "delivered": "Heat delivered",
    "parasitic": "Electricity used",
}
_MASSES = {"steam": "Steam", "feedwater": "Feedwater"}
_SECONDS_PER_HOUR = HOUR / SECOND
LEAST_STEAM = 0.5
"""kg per m2 of aperture, or about 40 minutes at full power. With less, the boiler's level sways the cross-check."""
_LEAST_RESOURCE = 0.02 * _SECONDS_PER_HOUR
"""kJ per m2."""


def _ratio(inputs: Inputs) -> Series:
    part, whole, least = inputs.values
    return Series(part / whole, np.where(whole < least, bad(Reason.NOT_APPLICABLE), worst(inputs)))


def declare(system: Part) -> None:
    for names, unit, per in ((_ENERGIES, units.ENERGY, _SECONDS_PER_HOUR), (_MASSES, MASS, 1.0)):
        for role in filter(system.__contains__, names):
            today = partial(_total, system, role, "today", per)
            system.define(f"{role}_today", today, unit, f"{names[role]} today", compact=False)
            if role in ("delivered", "steam"):
                ever = partial(_total, system, role, "ever", per)
                system.define(f"{role}_total", ever, unit, f"{names[role]} in all", compact=False)
    for role, part, whole, least, about in (
        ("system_efficiency_today", "delivered", "resource", _LEAST_RESOURCE, "Heat delivered over the resource today"),
        ("feedwater_ratio_today", "feedwater", "steam", LEAST_STEAM, "Feedwater over steam today; 1 if they agree"),
    ):
        if part in system and whole in system:
            system.define(role, partial(_ratio_today, system, part, whole, least), units.FRACTION, about)


def _total(system: Part, role: str, over: rolling.Over, per: float) -> Ref:
    totals = rolling.totals(system.graph, [system[role].ref], over, f"{system.name}.{role}")
    return compute(system.graph, np.divide, totals.sums[0], per)


def _ratio_today(system: Part, part: str, whole: str, least: float) -> Ref:
    graph, key = system.graph, f"{system.name}.{part}/{whole}"
    sums = rolling.totals(graph, [system[part].ref, system[whole].ref], "today", key).sums
    return judge(graph, _ratio, *sums, least * (system.aperture or 0.0))
