"""Efficiency and energy. An efficiency over time is a ratio of energies over the rows where both are known."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from daq.core import units
from daq.core.quality import GOOD, Reason, bad, combine, is_good, is_usable, uncertain
from daq.core.times import HOUR, MINUTE, SECOND, format_duration
from daq.engine import arithmetic, rolling
from daq.engine.arithmetic import compute, judge, worst
from daq.engine.graph import Ref
from daq.engine.ops import Inputs, Series
from daq.engine.systems.balance import credible_power
from daq.engine.systems.part import Part
from daq.engine.systems.quantity import Derivation, derive

DEFAULT_WINDOWS = (5 * MINUTE, HOUR)
_PERIODS: dict[str, tuple[rolling.Over, str]] = {"today": ("today", "today"), "total": ("ever", "in all")}


def _efficiency(inputs: Inputs) -> Series:
    power, incident, ani, least = inputs
    dark = incident.false | is_usable(ani.quality) & (ani.values < least.values)
    ratio, quality = power.values / incident.values, worst(inputs)
    # Stored heat leaving the field under a cloud, or a wrong sensor: no efficiency either way.
    quality = np.where((ratio > 1) & is_good(quality), quality | uncertain(Reason.IMPOSSIBLE), quality)
    return Series(ratio, np.where(dark, bad(Reason.NOT_APPLICABLE), quality))


def _ratio(inputs: Inputs) -> Series:
    energy, incident, sunlit = inputs
    return Series(energy.values / incident.values, np.where(sunlit.false, bad(Reason.NOT_APPLICABLE), worst(inputs)))


def _ratio_of_chosen_rows(inputs: Inputs) -> Series:
    """The rows that were left out are no loss of coverage."""
    energy, incident, doubtful = inputs
    quality = np.where(doubtful.values > 1 - rolling.LEAST_GOOD_SHARE, uncertain(Reason.INCOMPLETE), np.uint8(GOOD))
    return Series(
        energy.values / incident.values, np.where(incident.true, combine(quality), bad(Reason.NOT_APPLICABLE))
    )


def declare(part: Part) -> None:
    if "power" not in part:
        return
    for period in _PERIODS:
        _energy(part, period)
    if "incident" not in part:
        return
    _now(part, "efficiency", "incident", "Thermal power over incident power")
    if "direct" in part:
        _now(part, "efficiency_dni", "direct", "Thermal power over DNI times the aperture in tracking")
    power = cache(partial(credible_power, part))
    part.define("efficiency_today", partial(_over, part, power, "today"), units.FRACTION, "Efficiency today")
    declare_energy_today(part, "incident", "Incident solar energy today")
    for length in dict.fromkeys(_windows(part)):
        spelt = format_duration(length)
        role, about = f"efficiency_{spelt.replace('.', '_')}", f"Efficiency over the last {spelt}"
        part.define(role, partial(_over, part, power, length), units.FRACTION, about, shown=True)
    if "steady" in part:
        for role, period in (("efficiency_steady", "today"), ("efficiency_steady_total", "total")):
            over, words = _PERIODS[period]
            about = f"Efficiency over the steady periods {words}"
            part.define(role, partial(_while_steady, part, power, over), units.FRACTION, about, shown=True)


def _windows(part: Part) -> list[int]:
    own = part.collector.windows
    if own and max(own) > rolling.MAX_WINDOW_SCANS * part.graph.plant.settings.scan:
        part.mistake(f"a window may be at most {rolling.MAX_WINDOW_SCANS:,} scans long", "windows")
    windows = (own or []) if part.numerous else part.nearest(lambda each: each.collector.windows)
    return list(DEFAULT_WINDOWS if windows is None else windows)


def _now(part: Part, role: str, basis: str, description: str) -> None:
    def build() -> Derivation:
        return derive(part.graph, _efficiency, part["power"], part[basis], part["ani"].ref, part.whole.min_irradiance)

    part.define(role, build, units.FRACTION, description)


def declare_energy_today(part: Part, role: str, description: str) -> None:
    """The tag `ROLE_today`: the integral of any role that is a power."""

    def build() -> Ref:
        return _in_kwh(part, rolling.totals(part.graph, [part[role].ref], "today", f"{part.name}.{role}").sums[0])

    part.define(f"{role}_today", build, units.ENERGY, description, compact=False)


def _in_kwh(part: Part, kilowatt_seconds: Ref) -> Ref:
    return compute(part.graph, np.divide, kilowatt_seconds, HOUR / SECOND)


def _energy(part: Part, period: str) -> None:
    over, words = _PERIODS[period]
    totals = cache(lambda: rolling.totals(part.graph, [part["power"].ref], over, f"{part.name}.energy"))
    about = f"Thermal energy {words}, with losses counted as negative"
    part.define(f"energy_{period}", lambda: _in_kwh(part, totals().sums[0]), units.ENERGY, about, compact=False)
    about = f"Share of the time that energy_{period} covers"
    part.define(f"coverage_{period}", lambda: totals().coverage, units.FRACTION, about)
    about = f"Share of the time in energy_{period} during which the power was uncertain"
    part.define(f"uncertain_{period}", lambda: totals().uncertain_share, units.FRACTION, about)


def _over(part: Part, power: Callable[[], Ref], over: rolling.Over) -> Ref:
    graph = part.graph
    inputs = [power(), part["incident"].ref, judge(graph, arithmetic.known, part["efficiency"].ref)]
    return judge(graph, _ratio, *rolling.totals(graph, inputs, over, f"{part.name}.efficiency").sums)


def _while_steady(part: Part, power: Callable[[], Ref], over: rolling.Over) -> Ref:
    graph = part.graph
    steady = judge(graph, arithmetic.only_while, power(), part["steady"].ref)
    totals = rolling.totals(graph, [steady, part["incident"].ref], over, f"{part.name}.efficiency_steady")
    return judge(graph, _ratio_of_chosen_rows, *totals.sums, totals.uncertain_share)
