"""A field against its model, day by day."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.analysis.integrals import integrals
from daq.analysis.period import Period, edges_of, usable_extent
from daq.core.arrays import Bools, Floats, Ints
from daq.core.errors import InputError
from daq.core.progress import Progress, silent
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.engine.engine import Engine
from daq.engine.systems import SystemInfo
from daq.history.reader import History
from daq.methods.expectation.analysis import (
    MODELS,
    Samples,
    SensorFault,
    cross_check,
    fit_part,
    has_model_inputs,
    load_samples,
    with_ceiling,
)
from daq.methods.performance.analysis.ledger import Account, Ledger, ledger_of
from daq.methods.performance.analysis.limits import Ceiling, Limits, limits_of
from daq.methods.performance.analysis.operation import Operation, operation_of
from daq.methods.performance.analysis.parts import Hours, Lagging, Standing, compare_parts
from daq.methods.performance.analysis.records import Reasons, reasons_of
from daq.methods.performance.analysis.washing import WashAdvice, wash_advice
from daq.methods.performance.physics.season import in_season
from daq.methods.performance.physics.series import Series, Size
from daq.methods.performance.physics.soiling import YEAR, Course, course_of, degradation
from daq.methods.performance.settings import PRICES
from daq.physics.collector import Collector

LOOK_BACK = 90 * DAY
"""How much of the time before a period its findings draw on."""
MOST_LOOPS = 24
"""With more, a loop has an account only when it is asked for. All are still compared with their neighbours."""
_STEP = 5 * MINUTE
_A_MONTH = 27 * DAY
_NAME_LENGTHS = {"year": 4, "month": 7, "day": 10}


@dataclass(frozen=True, eq=False)
class Book:
    """The days of the field or of one part."""

    ledger: Ledger
    factors: Series
    """Those of the days for which the model holds."""
    course: Course | None

    @classmethod
    def of(cls, ledger: Ledger, holds: Bools) -> Book:
        factors = ledger.factors[holds[ledger.factors.days]]
        return cls(ledger, factors, course_of(factors))

    def lasting(self) -> Floats:
        """Each day's optical factor by its trend; with too few days for one, by the nearest days that have a factor."""
        series, days = self.factors, np.arange(len(self.ledger.energy))
        if self.course:
            return np.interp(days, self.course.series.days, self.course.fitted)
        return np.interp(days, series.days, series.values) if len(series) else np.ones(len(days))


@dataclass(frozen=True)
class Degradation:
    size: Size
    """The share lost in a year."""
    since: str


@dataclass(frozen=True, eq=False)
class Performance:
    system: SystemInfo
    """A whole system, or the part that was asked for."""
    period: Period
    days: Sequence[Period]
    first: int
    """The number of the period's first day. Those before it are looked back on."""
    holds: Bools
    """For each day: its sun is like that on which the model was fitted."""
    books: Mapping[str, Book]
    """The system's, and then its parts'."""
    standings: Sequence[Standing]
    lagging: Sequence[Lagging]
    sensors: Sequence[SensorFault]
    ceiling: Ceiling | None
    degradation: Degradation | None
    wash: WashAdvice | None
    basis: str
    """What the model rests on, such as "data sheet"."""
    fitted_here: bool

    @property
    def course(self) -> Course | None:
        return self.books[self.system.name].course

    def periods(self, step: str) -> dict[str, slice]:
        """The days of each day, month or year of the period, by its name."""
        found: dict[str, slice] = {}
        for number, day in enumerate(self.days[self.first :], self.first):
            name = day.name[: _NAME_LENGTHS[step]]
            found[name] = slice(found[name].start if name in found else number, number + 1)
        return found

    def accounts(self, step: str, part: str | None = None) -> dict[str, Account]:
        periods = self.periods(step)
        return dict(zip(periods, self._accounts(list(periods.values()), part), strict=True))

    def total(self, part: str | None = None) -> Account:
        return self._accounts([slice(self.first, len(self.days))], part)[0]

    def _accounts(self, spans: Sequence[slice], part: str | None) -> list[Account]:
        book = self.books[part or self.system.name]
        lasting, hours = book.lasting(), np.array([day.length for day in self.days]) / HOUR
        return [book.ledger.account(days, float(hours[days].sum()), lasting) for days in spans]


def analyse(
    history: History,
    engine: Engine,
    system: SystemInfo,
    shown: SystemInfo,
    period: Period,
    progress: Progress = silent,
    *,
    parts: bool = True,
) -> Performance:
    """`shown` is the system or a part of it. Without `parts`, its own parts get no accounts. Raises `InputError`."""
    recorded_from, recorded_to = usable_extent(history.extent()) or (period.start, period.end)
    start = min(max(Period.around(period.start - LOOK_BACK, "day", period.zone).start, recorded_from), period.start)
    before, window = Period(start, period.start, period.zone).split("day"), Period(start, period.end, period.zone)
    days, model = [*before, *period.split("day")], engine.facts[MODELS].get(system.name)
    listed = _listed(shown) if parts else [shown]
    holds = in_season(model.basis if model else "", [day.name for day in days])
    with progress("comparing with the model", len(listed) + 2) as advance:
        # A period at the start of a history has little to look back on, so a fit takes in what follows it.
        seen = window if model else replace(window, end=max(window.end, min(start + LOOK_BACK, recorded_to)))
        samples = load_samples(history, engine, system.name, seen, _STEP)
        if not (samples.times <= window.end).any():
            raise InputError(f"the history has no rows from {window}")
        limits = limits_of(history, engine, system, samples)
        samples = limits.marked(history, samples)
        collector = model.collector() if model else _fitted_clean(history, engine, system, samples, limits, seen)
        samples = samples.rows(samples.times <= window.end)
        whole, books, edges = _operation(collector, samples, limits), {}, edges_of(days)
        modelled = {system.name: (collector, samples)}
        advance(2)
        for part in listed:
            own, operation = samples, whole
            if part is not system:
                own = limits.marked(history, load_samples(history, engine, part.name, window, _STEP))
                of_part = model and model.of_part(part.name.partition(".")[2], loop=part.level == "loop")
                modelled[part.name] = of_part.collector() if of_part else collector, own
                operation = _operation(*modelled[part.name], limits)
            reasons = reasons_of(history, engine, part, own, window)
            metered = integrals(history, [part.tags["power"]], edges).integral[:, 0]
            books[part.name] = Book.of(ledger_of(operation, reasons, _numbers(edges, own.times), metered), holds)
            advance(1)
    hours = _hours(window, edges, samples, whole)
    if not samples.concentrates:  # Only the model says when the rows behind the first are in shade.
        hours = replace(hours, fair=hours.fair & holds[hours.day])
    standings, lagging = compare_parts(history, system, hours)
    inside, book = {part.name for part in shown.walk()}, books[shown.name]
    usable = np.where(book.ledger.modelled_hours > 0, book.ledger.usable, np.nan)
    prices, wash, yearly = PRICES.of(engine.plant.settings), None, None
    sensors = cross_check(engine, modelled, 1.0 if model and model.is_fitted else None)
    if book.course and all(each.last for each in sensors):
        reached = model is None or model.is_fitted
        wash = wash_advice(book.course, usable, shown.aperture or 0.0, prices, 1.0 if reached else 0.0)
    # A model errs alike on days a year apart, so every season serves for degradation.
    if shown is system and period.length >= _A_MONTH and recorded_from < period.end - YEAR * DAY:
        course = book.course if holds.all() else course_of(book.ledger.factors)
        yearly = _degradation(history, engine, system, collector, window, course) if course else None
    return Performance(
        system=shown,
        period=period,
        days=days,
        first=len(before),
        holds=holds,
        books=books,
        standings=[each for each in standings if each.part.name in inside],
        lagging=[each for each in lagging if each.standing.part.name in inside],
        sensors=sensors,
        ceiling=limits.suggested if shown is system else None,
        degradation=yearly,
        wash=wash,
        basis=model.basis
        if model
        else f"fitted on {days[0].name} to {Period.around(seen.end - 1, 'day', seen.zone).name}",
        fitted_here=model is None,
    )


def _listed(shown: SystemInfo) -> list[SystemInfo]:
    inner = [part for part in shown.walk() if part is not shown and part.level != "panel" and has_model_inputs(part)]
    few_loops = sum(part.level == "loop" for part in inner) <= MOST_LOOPS
    return [shown, *(part for part in inner if few_loops or part.level != "loop")]


def _operation(collector: Collector, samples: Samples, limits: Limits) -> Operation:
    operation, near = operation_of(collector, samples), limits.near(samples)
    limited = operation.limited | (near & ~operation.idle) if limits.suggested else operation.limited
    return replace(operation, limited=limited, free=operation.free & ~near, telling=operation.telling & ~near)


def _fitted_clean(
    history: History, engine: Engine, system: SystemInfo, samples: Samples, limits: Limits, period: Period
) -> Collector:
    """A fit finds the field's usual state. Raised to its cleanest, dirt shows as a loss."""
    reasons = reasons_of(history, engine, system, samples, period)
    collector = fit_part(with_ceiling(samples, limits.heat, limits.whole), rows=~reasons.outage).collector
    course = course_of(_daily_factors(collector, samples, limits, reasons, period))
    return replace(collector, eta0=collector.eta0 * course.clean) if course else collector


def _daily_factors(collector: Collector, samples: Samples, limits: Limits, reasons: Reasons, period: Period) -> Series:
    edges = edges_of(period.split("day"))
    operation, unread = _operation(collector, samples, limits), np.full(len(edges) - 1, np.nan)
    return ledger_of(operation, reasons, _numbers(edges, samples.times), unread).factors


def _degradation(
    history: History, engine: Engine, system: SystemInfo, collector: Collector, window: Period, course: Course
) -> Degradation | None:
    """`course` is that of `window`. The same days of the year before are read too, where the history has them."""
    courses, since = [course], window.split("day")[course.series.days[0]].name
    start = Period.around(window.start - YEAR * DAY + DAY // 2, "day", window.zone).start
    earlier = Period(start, min(window.end - YEAR * DAY, window.start), window.zone)
    recorded_from, _ = usable_extent(history.extent()) or (window.start, window.end)
    if earlier.end - recorded_from > 2 * _A_MONTH:
        samples = load_samples(history, engine, system.name, earlier, _STEP)
        if samples.known.any():
            limits = limits_of(history, engine, system, samples)
            samples = limits.marked(history, samples)
            reasons = reasons_of(history, engine, system, samples, earlier)
            series = _daily_factors(collector, samples, limits, reasons, earlier)
            if before := course_of(replace(series, days=series.days - YEAR)):
                courses, since = [before, course], earlier.split("day")[series.days[0]].name
    size = degradation(*courses)
    return Degradation(size, since) if size else None


def _numbers(edges: Ints, times: Ints) -> Ints:
    """The interval in which each row ends."""
    return (np.searchsorted(edges, times) - 1).clip(0, len(edges) - 2)


def _hours(window: Period, days: Ints, samples: Samples, operation: Operation) -> Hours:
    edges = window.grid(HOUR)
    hour, seconds = _numbers(edges, samples.times), np.diff(edges) / SECOND

    def share(rows: Bools) -> Floats:
        return np.bincount(hour, samples.seconds * rows, len(seconds)) / seconds

    fair = (share(operation.free) > 0.99) & (share(operation.lit) >= 0.5)
    return Hours(edges, _numbers(days, edges[1:]), fair, share(~samples.stopped & (operation.sunlight == 0)) > 0.99)
