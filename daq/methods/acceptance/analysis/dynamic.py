"""The dynamic test: the field is fitted from whatever weather came, and then set beside its guarantee in that weather.

The fit takes the stored heat out of the measurement, which is what a steady state is otherwise needed for.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from daq.analysis.averages import averages, ratio, rows_covering
from daq.analysis.contradictions import balance_tags, contradictions, touching
from daq.analysis.estimation import Estimate as Interval
from daq.analysis.integrals import integrals
from daq.core.arrays import Bools, Floats, Ints
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.phrases import spell_hours
from daq.core.quality import GOOD, Reason, bad
from daq.core.times import HOUR, MINUTE, SECOND, format_duration
from daq.methods.acceptance.analysis.departures import departures
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import Verdict, band_of, compare, describe
from daq.methods.expectation.analysis import (
    PartFit,
    Samples,
    TooLittleData,
    collector_with,
    fit_part,
    has_model_inputs,
    load_samples,
    run,
)
from daq.methods.expectation.physics import absorbed_light, steady_loss
from daq.physics.collector import Collector
from daq.physics.uncertainty import COVERAGE_FACTOR, Contribution, Estimate

STEP = 30 * SECOND
FIT, MISFIT = "the fit", "the fit's distance from the measured heat"
FORM, _OF_THE_FORM = "the model's form", 0.0025
"""A standard uncertainty, as a share. Where a field is unlike the model it is so each day, and shows no scatter."""
_WORTH_SAYING = 0.005
_NUDGE = 1e-3


@dataclass(frozen=True)
class DynamicDay:
    day: str
    hours: float
    measured_kwh: float
    """With what the field stored, so that it compares with the other two."""
    fitted_kwh: float
    model_kwh: float


@dataclass(frozen=True, eq=False)
class DynamicTest:
    lacks: list[str]
    verdict: Verdict | None
    heat: Estimate | None = None
    """What the fitted field gives in the rows that count."""
    model: Estimate | None = None
    hours: float = 0.0
    coverage: float = 0.0
    """The share of the test's light, apart from shade, that fell in rows that the fit could use."""
    days: list[DynamicDay] = field(default_factory=list)
    fit: PartFit | None = None

    @property
    def ratio(self) -> Interval | None:
        """Fitted over guaranteed, with both bands in its U95."""
        if not self.heat or not self.model or self.model.value <= 0:
            return None
        value, ours = self.heat.value / self.model.value, band_of(self.heat)
        return Interval(
            value, math.nan if ours is None else math.hypot(ours, value * self.model.u95) / self.model.value
        )

    def describe(self) -> dict[str, Any]:
        return {
            "heat": describe(self.heat, budget=True),
            "model": describe(self.model, budget=True),
            "ratio": vars(self.ratio) if self.ratio else None,
            "hours": self.hours,
            "coverage": self.coverage,
            "days": [vars(day) for day in self.days],
            "lacks": self.lacks,
            "verdict": self.verdict.describe() if self.verdict else None,
        }


def dynamic_test(setup: Setup) -> DynamicTest:
    if not has_model_inputs(setup.system):
        raise InputError(f"the dynamic test needs the sunlight on '{setup.system.name}', and its aperture")
    samples = load_samples(setup.history, setup.engine, setup.system.name, setup.period, STEP)
    active, contradicted = _active(setup, samples), _contradicted(setup, samples)
    try:
        if not len(samples):
            raise TooLittleData("the period has no rows")
        fit = fit_part(samples, rows=active & ~contradicted)
    except TooLittleData as error:
        return DynamicTest([str(error)], compare(setup.plan, None, None, [str(error)]) if setup.model else None)
    model, solar, reflectivity = _guaranteed(setup, samples)
    rows = fit.sunny & (np.isfinite(model + solar) if setup.model else True)
    side = _FittedSide(setup, fit, rows)
    measured = setup.uncertainty.over(_history_rows(setup, samples, rows))
    heat, guaranteed = side.estimate(measured.energy), None
    if setup.model and rows.any():
        sums = (float(values[rows].sum()) for values in (model, solar))
        guaranteed = setup.modelled(next(sums), next(sums), measured.light, float(np.mean(reflectivity[rows])))
    days = [
        DynamicDay(
            date.fromordinal(day).isoformat(),
            float(samples.seconds[own].sum()) * SECOND / HOUR,
            *(float(values[own].sum()) for values in (side.measured, side.fitted, model)),
        )
        for day in np.unique(samples.days[rows]).tolist()
        if (own := rows & (samples.days == day)).any()
    ]
    light = np.nan_to_num(samples.kwh(samples.readings.beam + samples.readings.diffuse))
    usable = fit.counted & (rows | ~fit.sunny) & ~samples.shaded
    known = float(
        ratio(samples.seconds[active & samples.known].sum(), sum(end - start for start, end in setup.active) / SECOND)
    )
    # Rows shade each other every day, so no longer test could make up for that light.
    coverage = float(np.nan_to_num(ratio(light[usable].sum(), light[active & ~samples.shaded].sum()))) * min(known, 1.0)
    test = DynamicTest([], None, heat, guaranteed, sum(day.hours for day in days), coverage, days, fit)
    lacks = _lacks(setup, test)
    caveats = _caveats(setup, test, light * active, active & contradicted)
    return replace(
        test, lacks=lacks, verdict=compare(setup.plan, heat, guaranteed, lacks, caveats) if setup.model else None
    )


class _FittedSide:
    """Each row's kWh, by the fit and as measured."""

    def __init__(self, setup: Setup, fit: PartFit, rows: Bools) -> None:
        self._fit, self._rows = fit, rows
        # A series comes from a model with a heat capacity of its own. The other guarantees are steady.
        self._steady = not (setup.plan.model and setup.plan.model.series)
        samples = fit.samples
        self.fitted = self._heat(fit.collector)
        self.measured = self.fitted + samples.kwh(samples.measured - run(fit.collector, samples).power)

    def _heat(self, collector: Collector) -> Floats:
        samples = self._fit.samples
        if not self._steady:
            return samples.kwh(run(collector, samples).power)
        return samples.kwh(absorbed_light(collector, samples.readings) - steady_loss(collector, samples.readings))

    def estimate(self, instruments: Estimate | None) -> Estimate:
        """The instruments' errors pass through the fit as they would through a sum of the same rows."""
        fit, value = self._fit, float(self.fitted[self._rows].sum())

        def slope(name: str) -> float:
            step = _NUDGE * fit.priors[name].spread
            nudged = collector_with(fit.collector, {name: fit.values[name] + step})
            return (float(self._heat(nudged)[self._rows].sum()) - value) / step

        spread = fit.estimates.sum_of({name: slope(name) for name in fit.estimates.names}).u95
        distance = abs(float(self.measured[self._rows].sum()) - value)
        budget = [
            Contribution(FIT, spread / COVERAGE_FACTOR, random=True),
            Contribution(MISFIT, distance / COVERAGE_FACTOR, random=True),
        ]
        budget.append(Contribution(FORM, _OF_THE_FORM * abs(value), random=True))
        budget += [item for item in (instruments.budget if instruments else ()) if not item.random]
        return Estimate.of(value, budget, instruments.unstated if instruments else ())


def _starts(samples: Samples) -> Ints:
    return samples.times - np.rint(samples.seconds * SECOND).astype(np.int64)


def _active(setup: Setup, samples: Samples) -> Bools:
    starts, inside = _starts(samples), np.zeros(len(samples), bool)
    for start, end in setup.active:
        inside |= (starts >= start) & (samples.times <= end)
    return inside


def _contradicted(setup: Setup, samples: Samples) -> Bools:
    tags = balance_tags(setup.system)
    found = contradictions(setup.system, integrals(setup.history, tags, setup.period.grid(MINUTE))) if tags else []
    return touching(found, _starts(samples), samples.times)


def _guaranteed(setup: Setup, samples: Samples) -> tuple[Floats, Floats, Floats]:
    """Each row's kWh by the agreed model, the part of it that follows the light, and the mirrors' reflectivity."""
    model, names = setup.model, ("power", "solar", "reflectivity")
    if model is None:
        return (np.full(len(samples), np.nan),) * 3

    def derived(rows: Block) -> Block:
        mirrors = (
            rows.column(setup.recorded["reflectivity"])[0] if "reflectivity" in setup.recorded else np.ones(len(rows))
        )
        values = np.column_stack([*model.power(rows), mirrors]) if len(rows) else np.empty((0, len(names)))
        return Block(
            names, rows.times, rows.spans, values, np.where(np.isnan(values), bad(Reason.NO_DATA), np.uint8(GOOD))
        )

    found = averages(setup.history, setup.tags, np.append(_starts(samples)[0], samples.times), derive=derived)
    hours = samples.seconds * SECOND / HOUR
    return found["power"].mean * hours, found["solar"].mean * hours, found["reflectivity"].mean


def _history_rows(setup: Setup, samples: Samples, chosen: Bools) -> Iterator[Block]:
    for block in rows_covering(setup.history, setup.tags, setup.period.start, setup.period.end):
        kept = np.append(chosen, False)[np.searchsorted(samples.times, block.times)]
        yield Block(block.tags, block.times[kept], block.spans[kept], block.values[kept], block.quality[kept])


def _lacks(setup: Setup, test: DynamicTest) -> list[str]:
    plan, lacks = setup.plan.dynamic, list(setup.weather_check.lacks)
    if test.hours * HOUR < plan.sunshine:
        lacks.append(f"it has {spell_hours(test.hours)} of sunshine; the plan needs {format_duration(plan.sunshine)}")
    if len(test.days) < plan.days:
        lacks.append(f"it has sunshine on {len(test.days)} of {plan.days} days")
    if test.coverage < plan.min_coverage:
        lacks.append(f"coverage is {test.coverage * 100:.1f} %; the plan needs {plan.min_coverage * 100:g} %")
    limit = setup.plan.dynamic_uncertainty_limit
    if limit is not None and test.heat and 0 < limit * test.heat.value < test.heat.u95:
        lacks.append(
            f"the heat's U95 is {100 * test.heat.u95 / test.heat.value:.3g} %; the plan allows {100 * limit:g} %"
        )
    if test.heat and test.heat.value > 0:
        own = COVERAGE_FACTOR * test.heat.random / test.heat.value
        if own > plan.max_fit_uncertainty:
            measured = sum(day.measured_kwh for day in test.days) / test.heat.value
            lacks.append(
                f"the fit alone is uncertain by {100 * own:.1f} %, and the heat as measured is {100 * measured:.1f} % "
                f"of the fitted; the plan allows {100 * plan.max_fit_uncertainty:g} %. Look for a faulty sensor or an "
                "outage, or test for longer"
            )
    return lacks


def _caveats(setup: Setup, test: DynamicTest, light: Floats, contradicted: Bools) -> list[str]:
    """Whatever the fit passes over is named, since leaving it out may favour either party."""
    assert test.fit
    samples, caveats = test.fit.samples, list(setup.weather_check.caveats)
    if test.coverage < 1 - _WORTH_SAYING:
        caveats.append(f"this rests on {test.coverage * 100:.1f} % of the light")
    if (shaded := float(ratio(light[samples.shaded].sum(), light.sum()))) > _WORTH_SAYING:
        caveats.append(f"{shaded * 100:.1f} % of the light fell while the field counts as shaded, and is left out")
    if contradicted.any():
        caveats.append(
            f"{spell_hours(samples.seconds[contradicted].sum() * SECOND / HOUR)} with more heat than light are left out"
        )
    if (excused := 1 - float(ratio(np.nansum(light * samples.readings.focus), light.sum()))) > _WORTH_SAYING:
        caveats.append(f"{excused * 100:.1f} % of the light fell on collectors out of tracking, which are excused")
    measured, fitted, model = np.array(
        [[day.measured_kwh, day.fitted_kwh, day.model_kwh] for day in test.days] or [[0.0] * 3]
    ).sum(axis=0)
    if model > 0 and abs(measured - fitted) > _WORTH_SAYING * model:
        caveats.append(
            f"the heat as measured is {100 * measured / model:.1f} % of the model, "
            "since the fit gives stray hours little weight, and that distance widens the band"
        )
    return caveats + departures({day.day: (day.measured_kwh, day.model_kwh) for day in test.days})
