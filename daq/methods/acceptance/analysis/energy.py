"""The continuous energy test (NREL/SR-5500-48895, 3.3)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from daq.analysis.averages import rows_covering
from daq.analysis.period import Period
from daq.analysis.uncertainty.measured import SCATTER
from daq.core.arrays import Bools, Floats
from daq.core.block import Block
from daq.core.quality import is_uncertain, is_usable
from daq.core.times import DAY, HOUR, MINUTE, SECOND, format_duration
from daq.engine.alarms.delays import is_substitute
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import Verdict, added, compare, describe
from daq.physics.sun import Sun
from daq.physics.uncertainty import Contribution, Estimate

_JITTER = 1.05
_MOST_OF_A_DAY = 0.8
_WORTH_SAYING = 0.005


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
    variance: float = 0.0
    """The variance of the measured energy, from the steps between neighbouring rows."""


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

    def describe(self) -> dict[str, Any]:
        return vars(self) | {
            "days": [day.describe() for day in self.days],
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
    lacks = _lacks(setup, whole, min(coverage, by_day), days)
    caveats = list(setup.weather_check.caveats)
    if coverage < 1 - _WORTH_SAYING or by_day < 1 - _WORTH_SAYING:
        caveats.append(f"this rests on {coverage * 100:.1f} % of the time and {by_day * 100:.1f} % of the daylight")
    if (doubtful := _share(whole.uncertain_heat, whole.heat)) > _WORTH_SAYING:
        caveats.append(f"{doubtful * 100:.1f} % of the heat comes from uncertain readings")
    if (excused := _share(whole.excused_light, whole.light)) > _WORTH_SAYING:
        caveats.append(f"{excused * 100:.1f} % of the light fell on collectors out of tracking, which are excused")
    verdict = compare(setup.plan, total, model, lacks, caveats) if setup.model else None
    return EnergyTest(days, total, model, whole.active, coverage, by_day, lacks, verdict)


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

    def measure(self) -> EnergyDay:
        setup, tally = self._setup, self._tally
        tally.active = sum(end - start for start, end in self._stretches) / HOUR
        tally.daylight = sum(self._daylight(start, end) for start, end in self._stretches)
        measured = setup.uncertainty.over(self._counted_rows())
        energy = measured.energy or (Estimate(0.0, ()) if tally.covered else None)
        if energy:
            # The scatter about a day's mean is the sun's own course, which is no error, and would widen the band.
            systematic = [item for item in energy.budget if not item.random]
            scatter = Contribution(SCATTER, math.sqrt(tally.variance), random=True)
            unstated = [name for name in energy.unstated if name != SCATTER]
            energy = Estimate.of(energy.value, [*systematic, scatter], unstated)
        model = None
        if setup.model and energy:
            total, hours = self._sums.get("reflectivity", (0.0, 0.0))
            model = setup.model.estimate(tally.model, tally.solar, measured.light, _share(total, hours))
            model = model if tally.solar else replace(model, unstated=())
        integrals = {role: self._sums.get(role, (math.nan, 0))[0] for role in ("ani", "incident", "parasitic")}
        whole_day = Period.around(self._period.start, "day", setup.zone)
        seen = tally.covered_daylight >= _MOST_OF_A_DAY * self._daylight(whole_day.start, whole_day.end)
        overcast = seen and integrals["ani"] / 1e3 < setup.plan.energy.overcast_below
        return EnergyDay(self._period, tally, energy, model, measured.efficiency, integrals, overcast)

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
        known = is_usable(quality) & ~is_substitute(quality) & (rows.spans > 0)
        model = solar = np.zeros(len(rows))
        if setup.model:
            model, solar = setup.model.power(rows, plan.aperture == "whole")
            guessed = is_substitute(rows.select(setup.model.tags).quality).any(axis=1) & (solar != 0)
            known &= ~np.isnan(model + solar) & ~guessed
        hours, by_day = rows.spans / HOUR * known, self._sun.position(rows.times - rows.spans // 2)[0] > 0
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
        tally.variance += float(np.sum((np.diff(power[counted]) * hours[counted][1:]) ** 2)) / 2
        return counted
