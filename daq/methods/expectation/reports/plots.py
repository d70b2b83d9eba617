"""Measured against modelled, and the residuals."""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np

from daq.core import units
from daq.core.arrays import Bools, Floats
from daq.core.times import HOUR, SECOND, start_of_day
from daq.methods.expectation.analysis.running import expected_outlet, run
from daq.methods.expectation.analysis.system import Fitted
from daq.reports.frame import TIME, Axis, Level, Line, Plot, Points

_MOST_POINTS, _BINS, _LEAST_IN_BIN = 1500, 14, 5


def _thinned(rows: Bools) -> Bools:
    every = math.ceil(max(int(rows.sum()), 1) / _MOST_POINTS)
    kept: Bools = rows & (np.cumsum(rows) % every == 0)
    return kept


def traces(fitted: Fitted) -> Iterator[Plot]:
    """The day with the most sun that counted, and the one whose light changed most."""
    fit, samples = fitted.fit, fitted.fit.samples
    found = run(fit.collector, samples)
    outlet, kw = expected_outlet(samples, found), samples.aperture / 1e3
    days, places = np.unique(samples.days, return_inverse=True)
    light = np.where(fit.counted, samples.light, np.nan)
    sunniest, changing = (
        int(days[np.bincount(places, np.nan_to_num(each)).argmax()])
        for each in (light * samples.seconds, np.abs(np.diff(light, prepend=np.nan)))
    )
    for day, what in {changing: "the most changeable day", sunniest: "the sunniest day"}.items():
        lit = samples.times[(samples.days == day) & (samples.light > 0) & ~samples.stopped]
        rows = _thinned((samples.times >= lit[0] - HOUR) & (samples.times <= lit[-1] + HOUR))
        times = samples.times[rows] - (samples.seconds[rows] * SECOND / 2).astype(np.int64)
        measured_outlet = np.where(samples.stopped, np.nan, samples.readings.outlet)
        for axis, measured, modelled in (
            (Axis("Power", units.POWER), samples.measured * kw, found.power * kw),
            (Axis("Outlet", units.TEMPERATURE), measured_outlet, np.where(samples.shedding, np.nan, outlet)),
        ):
            lines = [Line("Measured", times, measured[rows]), Line("Model", times, modelled[rows], dashed=True)]
            yield Plot(f"{axis.label} on {date.fromordinal(day)}, {what}", Axis(unit=TIME), axis, lines)


def residuals(fitted: Fitted) -> Iterator[Plot]:
    fit, samples = fitted.fit, fitted.fit.samples
    modelled, readings, kw = run(fit.collector, samples).power, samples.readings, samples.aperture / 1e3
    rows = _thinned(fit.counted & (samples.light > 0))
    ends = [float(extreme(modelled[rows])) * kw for extreme in (np.min, np.max)]
    layers = Points("Rows", modelled[rows] * kw, samples.measured[rows] * kw), Line("Equal", ends, ends, dashed=True)
    yield Plot("Measured against modelled", Axis("Model", units.POWER), Axis("Measured", units.POWER), layers)

    days, factors = fitted.daily
    if len(days) > 1:
        noons = [start_of_day(date.fromordinal(day), samples.zone) + 12 * HOUR for day in days.tolist()]
        yield Plot(
            "Each sunny day's optical factor",
            Axis(unit=TIME),
            Axis("Optical factor", units.FRACTION),
            [Points("Days", noons, factors), Level("Alarm", 1 - fitted.band)],
            caption="The multiplier on the light that makes the day's energies agree. Soiling shows as a fall.",
        )
    days, places = np.unique(samples.days, return_inverse=True)
    midnights = np.array([start_of_day(date.fromordinal(day), samples.zone) for day in days.tolist()])
    hours = (samples.times - samples.seconds * SECOND / 2 - midnights[places]) / HOUR
    angle = "The sun's zenith angle" if samples.point_focus else "Incidence angle"
    excess = (readings.inlet + readings.outlet) / 2 - readings.ambient
    for axis, values, caption in (
        (Axis("Hour of the day"), hours, "A slope from morning to evening points to a wrong clock or a wrong azimuth."),
        (Axis(angle, units.ANGLE), readings.incidence, "A fall at large angles points to shade."),
        (Axis("Temperature above the air", "K"), excess, "A slope points to the heat loss."),
    ):
        chosen = fit.counted & (samples.light > 0) & np.isfinite(values)
        if line := _binned(values[chosen], (samples.measured - modelled)[chosen]):
            title = f"Residuals by {axis.label[0].lower()}{axis.label[1:]}"
            yield Plot(title, axis, Axis("Measured less model", "W/m2"), [line, Level("Zero", 0)], caption=caption)


def _binned(x: Floats, y: Floats) -> Line | None:
    edges = np.linspace(x.min(), x.max(), _BINS + 1)
    bins = np.digitize(x, edges[1:-1])
    full = [each for each in range(_BINS) if np.sum(bins == each) >= _LEAST_IN_BIN]
    if len(full) < 2:
        return None
    low, middle, high = np.array([np.quantile(y[bins == each], (0.1, 0.5, 0.9)) for each in full]).T
    return Line("Median, and 8 rows in 10", [float(x[bins == each].mean()) for each in full], middle, low, high)
