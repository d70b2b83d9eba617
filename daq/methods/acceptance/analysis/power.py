"""The short steady-state power test (NREL/SR-5500-48895, 3.2 and 4.4)."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from daq.core.times import HOUR, MINUTE, to_datetime
from daq.methods.acceptance.analysis.capacity import capacity_test
from daq.methods.acceptance.analysis.cross_check import CrossCheck, cross_check
from daq.methods.acceptance.analysis.departures import departures
from daq.methods.acceptance.analysis.judging import Judge
from daq.methods.acceptance.analysis.runs import REPEATABILITY, Run, measure_run
from daq.methods.acceptance.analysis.samples import read_samples
from daq.methods.acceptance.analysis.search import CLOSED, WORDS, Rejected, search, window_of
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import Verdict, average, compare, describe, unstated_instruments
from daq.physics.uncertainty import Estimate

_CLOSE_IN_TIME = HOUR


@dataclass(frozen=True)
class PowerTest:
    runs: list[Run]
    """Those that break no criterion."""
    outliers: list[Run]
    rejected: list[Rejected]
    days: int
    """The most days with runs that lie within the plan's `within_days`."""
    lacks: list[str]
    """What the test still needs to be valid."""
    power: Estimate | None
    efficiency: Estimate | None
    verdict: Verdict | None
    """None without a model."""
    efficiencies: dict[str, Verdict]
    """The efficiency against the model's, on the basis of "ani" and of "dni". They are no part of the verdict."""
    capacity: Verdict | None
    cross_check: CrossCheck | None

    def describe(self, setup: Setup) -> dict[str, Any]:
        return {
            "runs": [run.describe(setup.zone) for run in self.runs],
            "outliers": [run.describe(setup.zone) for run in self.outliers],
            "rejected": [stretch.describe(setup.zone) for stretch in self.rejected],
            "days": self.days,
            "lacks": self.lacks,
            "mean_power": describe(self.power, budget=True),
            "mean_efficiency": describe(self.efficiency, budget=True),
            "verdict": self.verdict.describe() if self.verdict else None,
            "efficiency_against_model": {basis: one.describe() for basis, one in self.efficiencies.items()},
            "capacity": self.capacity.describe() if self.capacity else None,
            "cross_check": self.cross_check.describe() if self.cross_check else None,
        }


def power_test(setup: Setup, advance: Callable[[int], object] = lambda _: None) -> PowerTest:
    """`advance` is told of the nanoseconds done."""
    judge, period = Judge(setup), setup.period
    results: list[Run | Rejected] = []
    reached = period.start
    for day in period.split("day"):
        opens, closes = window_of(setup, day.start)
        closes = min(closes, period.end // MINUTE * MINUTE)
        if opens < closes:
            found, rejected = search(setup, judge, read_samples(setup, opens - setup.plan.power.pretest, closes))
            results += [*_closed(reached, opens), *rejected, *(measure_run(setup, judge, each) for each in found)]
            reached = closes
        advance(day.length)
    results = sorted([*results, *_closed(reached, period.end)], key=lambda result: result.start)
    runs, outliers = sort_out([result for result in results if isinstance(result, Run)])
    return _concluded(setup, runs, outliers, [result for result in results if isinstance(result, Rejected)])


def _closed(start: int, end: int) -> list[Rejected]:
    return [Rejected(start, end, (CLOSED,), WORDS[CLOSED])] if end - start >= MINUTE else []


def sort_out(runs: list[Run]) -> tuple[list[Run], list[Run]]:
    """The repeatable runs, and the outliers: those outside the U95 of more than half of the runs they compare with.

    With a model, that is every other run's ratio to it. Without one, only runs close together in one steady period
    can be compared, by their efficiency.
    """
    modelled = np.array([run.model is not None and run.model.value > 0 for run in runs], bool)
    results = [
        run.power.scaled(1 / run.model.value) if run.model and has_model else run.efficiency
        for run, has_model in zip(runs, modelled, strict=True)
    ]
    known = np.array([result is not None and not unstated_instruments(result) for result in results], bool)
    values, bands = (np.array([getattr(result, key, np.nan) for result in results]) for key in ("value", "u95"))
    starts, ends = (np.array([getattr(run, key) for run in runs], np.int64) for key in ("start", "end"))
    stretch = np.cumsum(starts != np.roll(ends, 1))
    kept, outliers = [], []
    for index, run in enumerate(runs):
        near = (stretch == stretch[index]) & (np.abs(starts - run.start) <= _CLOSE_IN_TIME)
        others = known & (modelled if modelled[index] else near & ~modelled)
        others[index] = False
        if not known[index] or not others.any():
            kept.append(replace(run, unchecked=(*run.unchecked, REPEATABILITY)))
        elif (np.abs(values[others] - values[index]) > bands[others]).mean() > 0.5:
            outliers.append(run)
        else:
            kept.append(run)
    return kept, outliers


def _by_day(setup: Setup, runs: list[Run]) -> dict[str, tuple[float, float]]:
    """The sums of each day's measured and modelled powers."""
    days: dict[str, tuple[float, float]] = {}
    for run in runs:
        day = to_datetime(run.start, setup.zone).date().isoformat()
        measured, model = days.get(day, (0.0, 0.0))
        days[day] = measured + run.power.value, model + (run.model.value if run.model else 0.0)
    return days


def _concluded(setup: Setup, runs: list[Run], outliers: list[Run], rejected: list[Rejected]) -> PowerTest:
    plan, lacks = setup.plan.power, list(setup.weather_check.lacks)
    compared = [run for run in runs if run.model] if setup.model else runs
    dates = sorted({to_datetime(run.start, setup.zone).toordinal() for run in compared})
    days = max((bisect_left(dates, date + plan.within_days) - at for at, date in enumerate(dates)), default=0)
    if runs and not compared:
        lacks.append("the model has no value for any run: it does not reach so far, or an input is bad or a stand-in")
    elif days < plan.days:
        lacks.append(f"days with runs: {days}; the plan needs {plan.days} within {plan.within_days} days")
    total = len(runs) + len(outliers)
    if total and len(outliers) / total > plan.max_outliers:
        lacks.append(f"{len(outliers)} of {total} runs are outliers; the plan allows {plan.max_outliers * 100:g} %")
    verdict = None
    if setup.model:
        model = average([run.model for run in compared if run.model])
        caveats = list(setup.weather_check.caveats)
        if len(compared) < len(runs):
            caveats.append(f"the model has a value for only {len(compared)} of the {len(runs)} runs")
        caveats += departures(_by_day(setup, compared))
        verdict = compare(setup.plan, average([run.power for run in compared]), model, lacks, caveats)
    power, efficiency = average([run.power for run in runs]), average([r.efficiency for r in runs if r.efficiency])
    further = _efficiencies(setup, compared, lacks), capacity_test(setup, runs), cross_check(setup, runs)
    return PowerTest(runs, outliers, rejected, days, lacks, power, efficiency, verdict, *further)


def _efficiencies(setup: Setup, runs: list[Run], lacks: list[str]) -> dict[str, Verdict]:
    pairs: dict[str, list[tuple[Estimate, Estimate]]] = {}
    for run in runs:
        if run.efficiency and run.model_efficiency:
            for basis, factor in (("ani", 1.0), ("dni", run.efficiency_dni / run.efficiency.value)):
                if factor > 0:
                    pairs.setdefault(basis, []).append(
                        (run.efficiency.scaled(factor), run.model_efficiency.scaled(factor))
                    )
    return {
        basis: compare(setup.plan, average([ours for ours, _ in own]), average([model for _, model in own]), lacks)
        for basis, own in pairs.items()
    }
