"""Fits the transient model to each section of the loop. Each is driven by the temperature measured at its inlet."""

from dataclasses import dataclass, replace

import numpy as np

from daq.analysis.estimation import DEVIATION_PER_MEDIAN, Estimate, Fit, fit
from daq.analysis.period import Period
from daq.core.arrays import Bools, Floats, Ints
from daq.core.times import HOUR, SECOND, local_days
from daq.engine.systems import SystemInfo
from daq.equipment.steam.analysis.passages import BOILER, COLLECTORS, RETURN, SECTIONS, SUPPLY, Section, read_samples
from daq.equipment.steam.physics.loop_model import Passage, boiler_outlet, pipe_outlet
from daq.history.reader import History
from daq.physics.sun import Sun

LEAST_GROUPS = 4
LEAST_SAMPLES = 40
_HOURS_PER_SECOND = SECOND / HOUR
_NEIGHBOURS, _STRAY_DEVIATIONS, _LEAST_STRAY = 61, 5.0, 1.0


@dataclass(frozen=True, eq=False)
class SectionFit:
    """Its parameters: `delay` (s), `mass` (J/K), `loss` and `transfer` (W/K), and `factor`."""

    section: Section
    fit: Fit
    times: Ints
    measured: Floats
    surroundings: Floats
    step: float
    grouped_by: str
    """What was left out in turn for the intervals: "day", or "hour" if there are too few days."""
    capacity_flow: float
    """The usual one, in W/K."""
    excess: float
    """The oil's mean temperature above its surroundings."""
    sun: float
    """The mean power that collectors in design condition would absorb, in W."""
    strays: float
    """The share of its samples that the parameters do not rest on."""

    @property
    def hours(self) -> float:
        return len(self.times) * self.step * _HOURS_PER_SECOND

    @property
    def modelled(self) -> Floats:
        return self.measured + self.fit.residuals

    @property
    def misfit(self) -> float:
        """The residuals' root mean square, in K."""
        return float(np.sqrt(np.mean(self.fit.residuals**2)))

    @property
    def heat_capacity(self) -> Estimate:
        """The thermal mass and the oil in transit, in J/K. It is known even where the two cannot be told apart."""
        return self.fit.sum_of({"mass": 1.0, "delay": self.capacity_flow})

    @property
    def loss_per_kelvin_of_error(self) -> float:
        """By how much a mismatch between its two sensors shifts the loss coefficient."""
        return self.capacity_flow / max(self.excess, 1.0)


@dataclass(frozen=True, eq=False)
class LoopFit:
    period: Period
    sections: dict[Section, SectionFit]
    """Those with enough data."""

    @property
    def pipes(self) -> list[SectionFit]:
        """Both, or none."""
        both = [self.sections[pipe] for pipe in (SUPPLY, RETURN) if pipe in self.sections]
        return both if len(both) == 2 else []

    @property
    def piping_loss(self) -> Estimate:
        """The two pipes see the same weather, so their intervals add up in full."""
        losses = [pipe.fit["loss"] for pipe in self.pipes]
        return Estimate(sum(loss.value for loss in losses), sum(loss.u95 for loss in losses)) if losses else Estimate()

    def estimate(self, section: Section, name: str) -> Estimate:
        """NaN unless the data determines it."""
        found = self.sections.get(section)
        return found.fit[name] if found and found.fit.determined(name) else Estimate()


def fit_loop(history: History, system: SystemInfo, sun: Sun, period: Period) -> LoopFit:
    samples, fits = read_samples(history, system, sun, period), {}
    for section in SECTIONS:
        passage = samples.passage(section) if section.fits(system) else None
        if passage and (found := fit_section(section, *passage, period)):
            fits[section] = found
    return LoopFit(period, fits)


def fit_section(section: Section, passage: Passage, times: Ints, period: Period) -> SectionFit | None:
    """None with too little data."""
    scored = passage.follows
    times, measured = times[scored], passage.leaving[scored]
    if len(times) < LEAST_SAMPLES:
        return None
    groupings = {"day": local_days(times, period.zone), "hour": times // HOUR}
    grouped_by = next((name for name, labels in groupings.items() if len(np.unique(labels)) >= LEAST_GROUPS), None)
    if grouped_by is None:
        return None
    flow, model = float(np.median(passage.capacity_flow)), boiler_outlet if section is BOILER else pipe_outlet
    guesses = {"delay": 30.0, "transfer": flow} if section is BOILER else {"delay": 30.0, "mass": 60 * flow}
    if section is not BOILER:
        guesses |= {"loss": 0.02 * flow} | ({"factor": 0.7} if section is COLLECTORS else {})
    counts = np.ones(len(times), bool)

    def misfit(**values: float) -> Floats:
        return model(passage, **values)[scored] - measured

    def fitted() -> Fit:
        found = fit(lambda **values: misfit(**values) * counts, guesses, groupings[grouped_by])
        return replace(found, residuals=misfit(**dict(zip(found.names, found.values.tolist(), strict=True))))

    found = fitted()
    if section is COLLECTORS and (strays := _outliers(found.residuals)).any():
        counts &= ~strays
        found = fitted()
    excess = ((passage.entering + passage.leaving) / 2 - passage.surroundings)[scored]
    sun = float(passage.sun[scored].mean())
    basis = passage.step, grouped_by, flow, float(excess.mean()), sun, float(np.mean(~counts))
    return SectionFit(section, found, times, measured, passage.surroundings[scored], *basis)


def _outliers(residuals: Floats) -> Bools:
    """Where a cloud or a stow fell between two rows. Such samples would pull the factor and the loss down.

    They are judged against their neighbours, so that a lasting change of the collectors is not taken for one.
    """
    from scipy.ndimage import median_filter

    apart = np.abs(residuals - median_filter(residuals, _NEIGHBOURS, mode="reflect"))
    strays: Bools = apart > max(_STRAY_DEVIATIONS * DEVIATION_PER_MEDIAN * float(np.median(apart)), _LEAST_STRAY)
    return strays
