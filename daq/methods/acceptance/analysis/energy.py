"""The continuous energy test (NREL/SR-5500-48895, 3.3)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import groupby
from typing import Any

import numpy as np

from daq.analysis.averages import rows_covering
from daq.analysis.contradictions import CAUSES, Contradiction, balance_tags, contradictions, touching
from daq.analysis.integrals import integrals
from daq.analysis.period import Period
from daq.analysis.uncertainty.measured import SCATTER
from daq.core.arrays import Bools, Floats
from daq.core.block import Block
from daq.core.phrases import first_few, spell_hours
from daq.core.quality import is_uncertain, is_usable
from daq.core.times import DAY, HOUR, MINUTE, SECOND, format_duration, iso
from daq.engine.alarms.delays import is_substitute
from daq.methods.acceptance.analysis.departures import departures
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import Verdict, added, compare, describe
from daq.physics.sun import Sun
from daq.physics.uncertainty import Contribution, Estimate

_JITTER = 1.05
_MOST_OF_A_DAY = 0.8
_WORTH_SAYING = 0.005
_MOST_NAMED = 3
_LONGEST_FOR_NOISE = MINUTE * _JITTER
"""Between longer rows a step is weather, and each row's own noise has been averaged away."""
_DEVIATIONS_PER_MEDIAN = 1.4826


@dataclass
class Tally:
    """Times are in hours. Sums are over the rows where both the power and the model are known."""

    active: float = 0.0
    daylight: float = 0.0
    covered: float = 0.0
    covered_daylight: float = 0.0
    daylight_rows: float = 0.0
    uncertain: float = 0.0
    heat: float = 0.0
    uncertain_heat: float = 0.0
    """Both in kWh, gained or lost."""
    light: float = 0.0
    excused_light: float = 0.0
    """Light on the aperture in Wh/m2, and its part on collectors that the model is told are not tracking."""
    model: float = 0.0
    solar: float = 0.0
    """The part of the model's energy that is in proportion to the light."""
    contradicted: float = 0.0
    """The time that is left out because its heat and its light cannot both be true."""
    substituted: float = 0.0
    """The daylight that is left out because an input was a stand-in."""


@dataclass(frozen=True)
class EnergyDay:
    period: Period
    tally: Tally
    energy: Estimate | None
    model: Estimate | None
    efficiency: Estimate | None
    integrals: dict[str, float]
    """The integrals of "ani" in Wh/m2, and of "parasitic" and "incident" in kWh."""
    overcast: bool
    contradictions: list[Contradiction]
    total: Estimate | None = None
    model_total: Estimate | None = None
    """Both since the test's start."""

    @property
    def coverage(self) -> float:
        return self.tally.covered / self.tally.active if self.tally.active else math.nan

    def describe(self) -> dict[str, Any]:
        results = {
            key: describe(getattr(self, key)) for key in ("energy", "model", "efficiency", "total", "model_total")
        }
        return {"day": self.period.name, "hours": self.tally.active, **results} | {
            "coverage": self.coverage,
            "uncertain": self.tally.uncertain / self.tally.covered if self.tally.covered else None,
            "irradiation_kwh_m2": self.integrals["ani"] / 1e3,
            "incident_kwh": self.integrals["incident"],
            "parasitic_kwh": self.integrals["parasitic"],
            "overcast": self.overcast,
            "contradicted_hours": self.tally.contradicted,
        }


@dataclass(frozen=True)
class EnergyTest:
    days: list[EnergyDay]
    energy: Estimate | None
    model: Estimate | None
    hours: float
    coverage: float
    daylight_coverage: float
    lacks: list[str]
    verdict: Verdict | None
    warnings: list[str]

    def describe(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "warnings"} | {
            "days": [day.describe() for day in self.days],
            "contradictions": [each.describe(day.period.zone) for day in self.days for each in day.contradictions],
            "energy": describe(self.energy, budget=True),
            "model": describe(self.model, budget=True),
            "verdict": self.verdict.describe() if self.verdict else None,
        }


def energy_test(setup: Setup, advance: Callable[[int], object] = lambda _: None) -> EnergyTest:
    days: list[EnergyDay] = []
    total = model = None
    for period in setup.period.split("day"):
        day = _Day(setup, period).measure()
        total, model = _plus(total, day.energy), _plus(model, day.model)
        days.append(replace(day, total=total, model_total=model))
        advance(period.length)
    whole = Tally(*(sum(vars(day.tally)[key] for day in days) for key in vars(Tally())))
    coverage, by_day = _share(whole.covered, whole.active), min(_share(whole.covered_daylight, whole.daylight), 1.0)
    lacks = _lacks(setup, whole, min(coverage, by_day), days) + _too_uncertain(setup, total)
    caveats = list(setup.weather_check.caveats)
    if coverage < 1 - _WORTH_SAYING or by_day < 1 - _WORTH_SAYING:
        caveats.append(f"this rests on {coverage * 100:.1f} % of the time and {by_day * 100:.1f} % of the daylight")
    if (doubtful := _share(whole.uncertain_heat, whole.heat)) > _WORTH_SAYING:
        caveats.append(f"{doubtful * 100:.1f} % of the heat comes from uncertain readings")
    if (excused := _share(whole.excused_light, whole.light)) > _WORTH_SAYING:
        caveats.append(f"{excused * 100:.1f} % of the light fell on collectors out of tracking, which are excused")
    if whole.contradicted:
        caveats.append(f"{spell_hours(whole.contradicted)} with more heat than light are left out")
    if _share(whole.substituted, whole.daylight) > _WORTH_SAYING:
        caveats.append(f"{spell_hours(whole.substituted)} of daylight with a substitute value are left out")
    caveats += departures({d.period.name: (d.energy.value, d.model.value) for d in days if d.energy and d.model})
    verdict = compare(setup.plan, total, model, lacks, caveats) if setup.model else None
    warnings = _contradictions_in_words(days, whole.contradicted, setup.zone)
    return EnergyTest(days, total, model, whole.active, coverage, by_day, lacks, verdict, warnings)


def _contradictions_in_words(days: list[EnergyDay], hours: float, zone: tzinfo) -> list[str]:
    found = sorted((each for day in days for each in day.contradictions), key=lambda each: each.start - each.end)
    named = [
        f"{iso(each.start, zone)} to {iso(each.end, zone)} ({each.heat_kwh:,.0f} kWh from {each.incident_kwh:,.0f} kWh)"
        for each in found
    ]
    text = (
        f"For {spell_hours(hours)} the heat contradicts the light, by more than stored heat explains: "
        f"{first_few(named, _MOST_NAMED)}. {CAUSES}. That time is left out of the energy test, and lowers its coverage."
    )
    return [text] if found else []


def _too_uncertain(setup: Setup, energy: Estimate | None) -> list[str]:
    limit = setup.plan.energy_uncertainty_limit
    if limit is None or not energy or energy.value <= 0 or energy.u95 <= limit * energy.value:
        return []
    return [f"the energy's U95 is {100 * energy.u95 / energy.value:.3g} %; the plan allows {100 * limit:g} %"]


def _plus(total: Estimate | None, more: Estimate | None) -> Estimate | None:
    return added([total, more]) if total and more else total or more


def _share(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def _lacks(setup: Setup, whole: Tally, coverage: float, days: list[EnergyDay]) -> list[str]:
    plan, lacks = setup.plan.energy, list(setup.weather_check.lacks)
    # Ten days on the clock are an hour short when daylight saving begins.
    if whole.active * HOUR < plan.duration - min(HOUR, plan.duration / 200):
        lacks.append(f"it has lasted {whole.active * HOUR / DAY:.2f} days of {plan.duration / DAY:.3g}")
    if coverage < plan.min_coverage:
        lacks.append(f"coverage is {coverage * 100:.1f} %; the plan needs {plan.min_coverage * 100:g} %")
    interval = _share(whole.covered_daylight * HOUR, whole.daylight_rows)
    if interval > plan.interval * _JITTER:
        lacks.append(f"rows are {interval / SECOND:.0f}s apart; the plan needs {format_duration(plan.interval)}")
    for overcast, group in groupby(days, lambda day: day.overcast):
        if overcast and len(names := [day.period.name for day in group]) > 1:
            lacks.append(f"it was overcast from {names[0]} to {names[-1]} with no agreed stop")
    return lacks


class _Day:
    def __init__(self, setup: Setup, period: Period) -> None:
        self._setup, self._period, self._tally = setup, period, Tally()
        cut = ((max(start, period.start), min(end, period.end)) for start, end in setup.active)
        self._stretches = [(start, end) for start, end in cut if start < end]
        self._sums: dict[str, tuple[float, float]] = {}
        site = setup.engine.plant.site
        self._sun = Sun(site.latitude, site.longitude, site.elevation)
        self._contradictions = self._find_contradictions()
        self._bends: list[Floats] = []
        self._squared_hours = 0.0

    def _find_contradictions(self) -> list[Contradiction]:
        setup = self._setup
        if not self._stretches or not (tags := balance_tags(setup.system)):
            return []
        found = contradictions(setup.system, integrals(setup.history, tags, self._period.grid(MINUTE)))
        return [each for each in found if touching([each], *np.array(self._stretches).T).any()]

    def measure(self) -> EnergyDay:
        setup, tally = self._setup, self._tally
        tally.active = sum(end - start for start, end in self._stretches) / HOUR
        tally.daylight = sum(self._daylight(start, end) for start, end in self._stretches)
        measured = setup.uncertainty.over(self._counted_rows())
        energy = measured.energy or (Estimate(0.0, ()) if tally.covered else None)
        efficiency, noise = measured.efficiency, self._noise()
        if energy:
            energy = _with_scatter(energy, noise)
        if energy and efficiency:
            efficiency = _with_scatter(efficiency, abs(efficiency.value * _share(noise, energy.value)))
        model = None
        if setup.model and energy:
            total, hours = self._sums.get("reflectivity", (0.0, 0.0))
            model = setup.modelled(tally.model, tally.solar, measured.light, _share(total, hours))
            model = model if tally.solar else replace(model, unstated=())
        sums = {role: self._sums.get(role, (math.nan, 0))[0] for role in ("ani", "incident", "parasitic")}
        whole_day = Period.around(self._period.start, "day", setup.zone)
        seen = tally.covered_daylight >= _MOST_OF_A_DAY * self._daylight(whole_day.start, whole_day.end)
        overcast = seen and sums["ani"] / 1e3 < setup.plan.energy.overcast_below
        return EnergyDay(self._period, tally, energy, model, efficiency, sums, overcast, self._contradictions)

    def _noise(self) -> float:
        """The standard uncertainty of the day's energy from its rows' noise.

        A second difference takes out the sun's course, and their median the clouds.
        """
        bends = np.concatenate([np.zeros(0), *self._bends])
        deviation = _DEVIATIONS_PER_MEDIAN * float(np.median(bends)) / math.sqrt(6) if len(bends) else 0.0
        return deviation * math.sqrt(self._squared_hours)

    def _daylight(self, start: int, end: int) -> float:
        edges = np.append(np.arange(start, end, MINUTE), end)
        return float(np.diff(edges)[self._sun.position(edges[1:] - np.diff(edges) // 2)[0] > 0].sum()) / HOUR

    def _counted_rows(self) -> Iterator[Block]:
        setup = self._setup
        for start, end in self._stretches:
            for block in rows_covering(setup.history, setup.tags, start, end):
                # A row that spans midnight or the edge of a stop counts for its part.
                times = np.minimum(block.times, end)
                rows = replace(block, times=times, spans=times - np.maximum(block.times - block.spans, start))
                kept = self._count(rows, rows.spans / np.maximum(block.spans, 1))
                yield Block(rows.tags, rows.times[kept], rows.spans[kept], rows.values[kept], rows.quality[kept])

    def _count(self, rows: Block, portions: Floats) -> Bools:
        """Adds the rows to the tally, and says which count toward the measured energy."""
        setup, tally, plan = self._setup, self._tally, self._setup.plan.energy
        power, quality = rows.column(setup.recorded["power"])
        known = is_usable(quality) & (rows.spans > 0)
        by_day = self._sun.position(rows.times - rows.spans // 2)[0] > 0
        # Each input is looked at too, since a result shows only the worst of its inputs' qualities.
        inputs = tuple(tag for role, tag in setup.recorded.items() if role in ("mass_flow", "inlet", "outlet"))
        guessed = is_substitute(quality) | is_substitute(rows.select(inputs).quality).any(axis=1) & (power != 0)
        model = solar = np.zeros(len(rows))
        if setup.model:
            model, solar = setup.model.power(rows, plan.aperture == "whole")
            guessed |= is_substitute(rows.select(setup.model.tags).quality).any(axis=1) & (by_day | (solar != 0))
            known &= ~np.isnan(model + solar)
        tally.substituted += float(rows.spans @ (known & guessed & by_day)) / HOUR
        contradicted = known & ~guessed & touching(self._contradictions, rows.times - rows.spans, rows.times)
        tally.contradicted += float(rows.spans @ contradicted) / HOUR
        known &= ~guessed & ~contradicted
        hours = rows.spans / HOUR * known
        tally.covered += float(hours.sum())
        tally.covered_daylight += float(hours[by_day].sum())
        tally.daylight_rows += float(portions[known & by_day].sum())
        tally.uncertain += float(hours[is_uncertain(quality)].sum())
        modelled = known & (model > 0) if plan.basis == "delivered" else known
        tally.model += float(model[modelled] @ hours[modelled])
        tally.solar += float(solar[modelled] @ hours[modelled])
        for role in setup.recorded.keys() & {"ani", "incident", "parasitic", "reflectivity"}:
            values = rows.column(setup.recorded[role])[0]
            if (there := known & ~np.isnan(values)).any():
                total, time = self._sums.get(role, (0.0, 0.0))
                self._sums[role] = total + float(values[there] @ hours[there]), time + float(hours[there].sum())
        counted = known & (power > 0) if plan.basis == "delivered" else known
        heat = np.abs(np.where(counted, power, 0.0)) * hours
        tally.heat += float(heat.sum())
        tally.uncertain_heat += float(heat[is_uncertain(quality)].sum())
        if setup.model and plan.aperture == "tracking" and setup.recorded.get("area") in setup.model.tags:
            ani, area = (np.nan_to_num(rows.column(setup.recorded[role])[0]) for role in ("ani", "area"))
            light = np.maximum(ani, 0.0) * hours
            tally.light += float(light.sum())
            tally.excused_light += float(light @ (1 - area / (setup.system.aperture or math.nan)))
        noisy = counted & (power > 0) & (rows.spans <= _LONGEST_FOR_NOISE)
        self._bends.append(np.abs(np.diff(power[noisy], 2)))
        self._squared_hours += float(hours[noisy] @ hours[noisy])
        return counted


def _with_scatter(estimate: Estimate, scatter: float) -> Estimate:
    """The scatter about a day's mean is the sun's own course and the weather, which are no errors."""
    budget = [*(item for item in estimate.budget if not item.random), Contribution(SCATTER, scatter, random=True)]
    return Estimate.of(estimate.value, budget, [name for name in estimate.unstated if name != SCATTER])
