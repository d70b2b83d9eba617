"""The history as the loop model needs it: even samples of the times in which the oil circulates."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from daq.analysis.integrals import integrals
from daq.analysis.period import Period
from daq.core.arrays import Bools, Floats, Ints
from daq.core.quality import is_usable
from daq.core.times import HOUR, MINUTE, SECOND
from daq.engine.systems import SystemInfo, heat
from daq.equipment.steam.analysis import settings_of
from daq.equipment.steam.physics import boiler
from daq.equipment.steam.physics.loop_model import Passage
from daq.history.reader import History
from daq.physics import incidence
from daq.physics.collector import Collector
from daq.physics.sun import Sun

FINEST, _COARSEST = MINUTE, HOUR
FLUSHING = 10 * MINUTE
"""After the pump starts, oil that stood in the pipes is still passing, and the model has no record of it."""
_LEAST_FLOW = 0.25
"""Share of the usual flow below which the pump counts as off."""
_EVEN_FLOW = 0.75
"""Share of a sample's highest flow. With a lower mean, the pump started or stopped during the sample."""
_ROLES = ("mass_flow", "inlet", "outlet", "boiler_inlet", "boiler_outlet", "ambient", "incident", "saturation")


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    entering: str
    leaving: str
    also: tuple[str, ...] = ()
    """The further roles that it needs."""

    def fits(self, system: SystemInfo) -> bool:
        return all(role in system.tags for role in (self.entering, self.leaving, *self.also))


COLLECTORS = Section("collectors", "Collectors", "inlet", "outlet", ("incident", "resource"))
SUPPLY = Section("supply", "Pipe to the boiler", "outlet", "boiler_inlet")
BOILER = Section("boiler", "Boiler", "boiler_inlet", "boiler_outlet", ("saturation", "steaming"))
RETURN = Section("return", "Pipe to the field", "boiler_outlet", "inlet")
SECTIONS = (COLLECTORS, SUPPLY, BOILER, RETURN)


@dataclass(frozen=True, eq=False)
class Samples:
    system: SystemInfo
    step: int
    times: Ints
    """The middle of each."""
    means: dict[str, Floats]
    """The means by role, with `sun` in W. NaN where a reading is missing."""
    circulating: Bools

    def passage(self, section: Section) -> tuple[Passage, Ints] | None:
        """The passage, with its samples' times; None if it has none."""
        means, none = self.means, np.zeros(len(self.times))
        entering, leaving = means[section.entering], means[section.leaving]
        surroundings = means["saturation" if section is BOILER else "ambient"]
        sun = means["sun"] if section is COLLECTORS else none
        usable = self.circulating & np.isfinite(entering + leaving + surroundings + sun)
        if section is BOILER:
            usable &= means["steaming"] > 0.999
        if not usable.any():
            return None
        place = np.arange(len(usable))
        age = (place - np.maximum.accumulate(np.where(usable, -1, place)))[usable]
        entering, leaving = entering[usable], leaving[usable]
        measured = means["mass_flow"][usable], self.system.fluid.cp((entering + leaving) / 2), entering, leaving
        follows = age > max(1, FLUSHING // self.step)
        return Passage(self.step / SECOND, *measured, surroundings[usable], sun[usable], follows), self.times[usable]


def read_samples(history: History, system: SystemInfo, sun: Sun, period: Period) -> Samples:
    trickle = heat.TRICKLE * (system.aperture or 0.0)
    roles = [role for role in (*_ROLES, "steaming") if role in system.tags]
    step = _step(history, system.tags["mass_flow"], period, trickle)
    edges = period.grid(step)
    found, times = integrals(history, [system.tags[role] for role in roles], edges), (edges[:-1] + edges[1:]) // 2
    complete = (found.coverage > 0.9) & (np.diff(edges) == step)[:, None]
    means = dict(zip(roles, np.where(complete, found.mean, np.nan).T, strict=True))
    means.setdefault("ambient", np.full(len(times), boiler.USUAL_AMBIENT))
    flowing = means["mass_flow"] > np.maximum(trickle, _EVEN_FLOW * found.maximum[:, roles.index("mass_flow")])
    if flowing.any():
        flowing &= means["mass_flow"] > _LEAST_FLOW * np.median(means["mass_flow"][flowing])
    means["sun"] = np.full(len(times), np.nan)
    if "incident" in means and flowing.any():
        means["sun"][flowing] = 1e3 * means["incident"][flowing] * _design_optics(system, sun, times[flowing])
    return Samples(system, step, times, means, flowing)


def _step(history: History, flow: str, period: Period, trickle: float) -> int:
    """A minute, or the rows' own spacing where that is longer: finer samples would only repeat them."""
    minutes = np.zeros(_COARSEST // FINEST + 1)
    for block in history.blocks([flow], period.start, period.end):
        values, quality = block.column(flow)
        spans = block.spans[is_usable(quality) & (values > trickle)].clip(0, _COARSEST)
        minutes += np.bincount((spans + FINEST // 2) // FINEST, spans / FINEST, len(minutes))
    return FINEST * max(1, int(np.searchsorted(minutes.cumsum(), 0.75 * minutes.sum())))


def _design_optics(system: SystemInfo, sun: Sun, times: Ints) -> Floats:
    """The share of the incident power that collectors in design condition absorb."""
    settings = settings_of(system)
    design, geometry = settings.design, (*sun.position(times), settings.axis, settings.axis_tilt)
    angle = incidence.incidence_angle(incidence.cos_incidence_tracker(*geometry, limit=settings.rotation_limit))
    share: Floats = (design.optical_efficiency or 1.0) * np.maximum(polyval(angle, design.incidence_modifier), 0.0)
    if design.ground_cover:
        rotation = incidence.ideal_rotation(*geometry, limit=settings.rotation_limit)
        share *= Collector(1.0, ground_cover=design.ground_cover).unshaded(np.cos(np.radians(rotation)))
    return share
