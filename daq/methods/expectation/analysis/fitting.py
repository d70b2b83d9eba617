"""Fits the model to the samples of one system or part."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from daq.analysis.estimation import Evidence, Fit, Prior, fit_robustly
from daq.core.arrays import Bools, Floats, Ints
from daq.core.errors import InputError
from daq.core.times import HOUR
from daq.engine.systems.heat import TRICKLE
from daq.methods.expectation.analysis.running import counted, run
from daq.methods.expectation.analysis.samples import Samples
from daq.physics.collector import Collector

LEAST_SUNNY_HOURS = 3
LEAST_DAYS = 4
"""With fewer, the intervals come from leaving out hours."""
_FEWEST, _MOST = 2, 32
"""The number of sections is doubled or halved while that fits better. Only fast rows can tell the most."""

_HEADERS = Prior(0.2, 0.25, highest=0.8)
_FLAT_PLATE = {
    "eta0": Prior(0.75, 0.3, 0.01, 2),
    "f1": Prior(0.0, 0.03, -1),
    "f2": Prior(-0.08, 0.08, -1),
    "kd": Prior(0.9, 0.1, highest=2),
    "ground_cover": Prior(0.5, 0.25, highest=1),
    "a1": Prior(2.5, 1.5),
    "a2": Prior(0.01, 0.005),
    "a5": Prior(8000, 8000, 200),
    "headers": _HEADERS,
}
_LINE_FOCUS = {
    "eta0": Prior(0.7, 0.3, 0.01, 2),
    "f1": Prior(0.0, 0.08, -1),
    "f2": Prior(-0.1, 0.12, -1),
    "ground_cover": Prior(0.33, 0.15, highest=1),
    "a1": Prior(0.15, 0.5, 1e-4),
    "a8": Prior(1.5e-9, 1e-9, highest=1e-8),
    "a5": Prior(3000, 4000, 100),
    "headers": _HEADERS,
}
_POINT_FOCUS = {
    "eta0": Prior(0.8, 0.4, 0.01, 2),
    "f1": Prior(0.0, 0.15, -1),
    "f2": Prior(0.0, 0.15, -1),
    "a1": Prior(0.03, 0.05, 1e-4),
    "a8": Prior(1e-10, 2e-10),
    "a5": Prior(150, 500, 1),
    "headers": _HEADERS,
}
"""What such collectors are usually like. A tower's figures are per m2 of mirror."""
_OF_A_PART = ("eta0", "a1", "a5", "headers")
_ALIKE_FOR = 600.0
"""Residuals within so many seconds count as one sample against the priors."""
_MOST_SAMPLES = 200
"""A model's own errors come back every day, so more sunshine than this adds nothing against the priors."""
_SUNNY = 0.3
"""A share of the brightest rows' light."""
_USUAL_SCATTER, _LEAST_SCATTER = 0.04, 0.002
"""As shares of the light. No measurement is better than the least, though a simulated one may be."""
_SLANT_ERROR = 0.15
"""The share of the light that is in doubt at 60 degrees, from shade, reflections and the radiometer's own angle."""
_WEEK, _WEEKLY_SPREAD = 7, 0.03
_HELD = 0.5
"""A parameter is held if more than this share of its prior's spread is left."""


Residuals: TypeAlias = Callable[[Mapping[str, float]], Floats]


class TooLittleData(InputError):
    pass


@dataclass(frozen=True, eq=False)
class PartFit:
    samples: Samples
    collector: Collector
    estimates: Fit
    priors: Mapping[str, Prior]
    counted: Bools
    """The rows that it rests on."""
    evidence: Evidence
    by_day: bool
    """The intervals come from leaving out days."""

    @property
    def values(self) -> dict[str, float]:
        return dict(zip(self.estimates.names, self.estimates.values.tolist(), strict=True))

    @property
    def sunny(self) -> Bools:
        """The rows that it rests on and that have sunshine."""
        return sunny(self.samples, self.counted)

    @property
    def held(self) -> list[str]:
        """The parameters that rest on what is usual more than on the data."""
        assert self.estimates.assumed is not None
        left = np.sqrt(np.diag(self.estimates.assumed))
        return [name for name, each in zip(self.priors, left, strict=True) if each > _HELD * self.priors[name].spread]

    def refitted(self, rows: Bools) -> Collector:
        """The same fit on only some of its rows."""
        return _fit(self.samples, self.collector, self.priors, self.counted & rows, self.values).collector


def collector_with(base: Collector, values: Mapping[str, float]) -> Collector:
    """`values` have the names of a fit's estimates."""

    def terms(names: tuple[str, ...], known: tuple[float | Floats, ...]) -> tuple[float | Floats, ...]:
        padded = zip(names, (*known, *[0.0] * len(names)), strict=False)
        merged = [values.get(name, term) for name, term in padded] + list(known[len(names) :])
        while len(merged) > 1 and not merged[-1]:
            merged.pop()
        return tuple(merged)

    plain = {name: values[name] for name in ("eta0", "kd", "ground_cover", "a5", "headers") if name in values}
    modifier, loss = terms(("", "f1", "f2"), base.incidence_modifier), terms(("", "a1", "a2", "", "a8"), base.heat_loss)
    return replace(base, incidence_modifier=modifier, heat_loss=loss, **plain)  # type: ignore[arg-type]


def sunny(samples: Samples, rows: Bools) -> Bools:
    brightest = float(np.quantile(samples.light[rows], 0.98)) if rows.any() else 0.0
    return rows & (samples.light > max(_SUNNY * brightest, 50.0))


def fit_part(samples: Samples, whole: PartFit | None = None, rows: Bools | None = None) -> PartFit:
    """With `whole`, the fit of the system above it, only what may differ between parts is fitted.

    `rows` narrows the rows that count. Raises `TooLittleData`.
    """
    priors = _POINT_FOCUS if samples.point_focus else _LINE_FOCUS if samples.concentrates else _FLAT_PLATE
    allowed = np.ones(len(samples), bool) if rows is None else rows
    if whole:
        priors = {name: replace(priors[name], usual=whole.values[name]) for name in _OF_A_PART}
        return _fit(samples, whole.collector, priors, allowed & counted(whole.collector, samples), whole.values)
    usual = collector_with(Collector(1.0), {name: prior.usual for name, prior in priors.items()})
    best = _fit(samples, usual, priors, allowed & counted(usual, samples))
    row = float(np.median(samples.seconds))
    for step in (2.0, 0.5) if row < _ALIKE_FOR else ():
        first = best
        while _FEWEST <= (sections := int(best.collector.sections * step)) <= (_MOST if row < 30 else _MOST // 2):
            rival = _fit(samples, replace(best.collector, sections=sections), priors, best.counted, best.values, 2)
            scale = best.evidence.scale(best.estimates.residuals)
            if best.evidence.cost(rival.estimates.residuals, scale) >= best.evidence.cost(
                best.estimates.residuals, scale
            ):
                break
            best = rival
        if best is not first:
            break
    return _fit(samples, best.collector, priors, allowed & counted(best.collector, samples), best.values)


def _blur(samples: Samples) -> Floats:
    """The error in W/m2 to expect in slanting light, and where a long row's mean hides what moved within it."""
    readings, carried, moves = samples.readings, (samples.stream.flow * samples.stream.cp)[0], []
    for values, weight in ((readings.inlet, carried), (readings.outlet, carried), (samples.light, 0.5)):
        steps = np.nan_to_num(np.abs(np.diff(values, prepend=values[0], append=values[-1])))
        moves.append(weight * np.maximum(steps[:-1], steps[1:]))
    blur: Floats = np.max(moves, axis=0) * np.minimum(samples.seconds / 3600, 1.0)
    slant = 1 / np.maximum(np.cos(np.radians(readings.incidence)), 0.1) - 1
    return np.hypot(blur, _SLANT_ERROR * slant * samples.light)


def _without_drift(residuals: Residuals, start: Mapping[str, float], evidence: Evidence, days: Ints) -> Residuals:
    """Gives each week an optical factor of its own, about a mean of 1.

    Otherwise mirrors that soil while the sun climbs with the season would bend the incidence modifier.
    """
    weeks = (days - days[0]) // _WEEK
    if weeks[-1] < 2:
        return residuals
    misfit = residuals(start)
    gain = (residuals({**start, "eta0": start["eta0"] * 1.01}) - misfit) / 0.01
    weighted = gain * evidence.weights(misfit, evidence.scale(misfit))
    known = np.bincount(weeks, weighted * gain)

    def steadied(values: Mapping[str, float]) -> Floats:
        misfit = residuals(values)
        pulls = np.bincount(weeks, weighted * misfit)
        factors = (pulls - known * pulls.sum() / known.sum()) / (known + _WEEKLY_SPREAD**-2)
        left: Floats = misfit - gain * (factors - np.average(factors, weights=known))[weeks]
        return left

    return steadied


def _fit(
    samples: Samples,
    base: Collector,
    priors: Mapping[str, Prior],
    rows: Bools,
    start: Mapping[str, float] | None = None,
    most_steps: int | None = None,
) -> PartFit:
    lit, hours = sunny(samples, rows), (samples.times - 1) // HOUR
    if len(np.unique(hours[lit])) < LEAST_SUNNY_HOURS:
        raise TooLittleData(
            f"a fit of '{samples.name}' needs sun, flow and all readings in at least {LEAST_SUNNY_HOURS} different "
            f"hours that are neither limited nor shaded, and the period has {len(np.unique(hours[lit]))}"
        )
    by_day = len(np.unique(samples.days[lit])) >= LEAST_DAYS
    worth = np.minimum(samples.seconds[rows] / _ALIKE_FOR, 1.0)
    worth *= min(1.0, _MOST_SAMPLES / float(worth[lit[rows]].sum()))
    light = float(samples.light[lit].mean())
    least, looseness = _LEAST_SCATTER * light, np.hypot(1.0, _blur(samples) / (_USUAL_SCATTER * light))
    evidence = Evidence(worth, (samples.days if by_day else hours)[rows], lit[rows], least)

    stream, excess = samples.stream, samples.readings.inlet - samples.readings.ambient
    carried = np.where(rows, samples.measured, 0.0) / np.maximum(stream.flow, TRICKLE)

    def residuals(values: Mapping[str, float]) -> Floats:
        collector = collector_with(base, values)
        found = run(collector, samples)
        misfit = found.power - samples.measured
        if samples.concentrates:
            # A model that loses much heat could mimic defocusing, unless it loses it at the measured outlet.
            for sign, rise in ((1, np.where(rows, found.rise, 0.0)), (-1, carried[0])):
                misfit += sign * collector.loss(excess + stream.warming(rise)[0] / 2)
        return (misfit / looseness)[rows]

    final = start is not None and most_steps is None
    steadied = (
        residuals if start is None or not final else _without_drift(residuals, start, evidence, samples.days[rows])
    )
    fitter = partial(fit_robustly, steadied, priors, evidence, start)
    found = fitter() if most_steps is None else fitter(most_steps)
    collector = collector_with(base, dict(zip(found.names, found.values.tolist(), strict=True)))
    return PartFit(samples, collector, found, priors, rows, evidence, by_day)
