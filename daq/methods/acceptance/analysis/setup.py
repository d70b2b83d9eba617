"""What one evaluation rests on: a plan, a system, a period and its stops."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cached_property
from itertools import chain

from daq.analysis.contradictions import balance_tags
from daq.analysis.period import Period
from daq.analysis.uncertainty.measured import SystemUncertainty
from daq.core.errors import InputError, NotFound, suggest
from daq.core.events import Action
from daq.core.times import MINUTE
from daq.engine.engine import Engine
from daq.engine.systems import SystemInfo
from daq.engine.systems.steady import ROLES
from daq.history.reader import History
from daq.methods.acceptance.analysis.changes import Change, Entries
from daq.methods.acceptance.analysis.journal import MarkedTest
from daq.methods.acceptance.analysis.models import Model, Series, WeatherCheck, build_model, measures_light
from daq.methods.acceptance.analysis.recomputing import sources_of
from daq.methods.acceptance.analysis.reflectivity import SAMPLING, Sampling, sample, spots_of
from daq.methods.acceptance.analysis.zero import ZERO_CHECK
from daq.methods.acceptance.live import metered_subfields, model_problem, testable_systems
from daq.methods.acceptance.settings import ACCEPTANCE, AcceptanceSettings
from daq.methods.expectation.analysis import has_model_inputs
from daq.methods.expectation.analysis.samples import RowReader
from daq.physics.uncertainty import Contribution, Estimate

_ROLES = (*ROLES.values(), "incidence", "rise", "wind", "ambient", "reflectivity")


def system_under_test(engine: Engine, name: str | None = None) -> SystemInfo:
    systems = testable_systems(engine.facts)
    name = name or ACCEPTANCE.of(engine.plant.settings).system or next(iter(systems), None)
    if name is None:
        raise NotFound("an acceptance test needs a system with a flow, an inlet and an outlet; the plant file has none")
    if name not in systems:
        raise NotFound(f"there is no system '{name[:80]}' with a power{suggest(name, systems)}")
    return systems[name]


@dataclass(frozen=True, eq=False)
class Setup:
    engine: Engine
    """The engine of the frozen plant, if a test is marked."""
    system: SystemInfo
    history: History
    """Where the results are read."""
    period: Period
    test: MarkedTest | None = None
    series: Series | None = None
    """A model series is made from the test's own weather, so it cannot be frozen with the plan."""
    changes: Sequence[Change] = ()
    log: Sequence[Action] = ()
    """Zero checks, and what people did to sensors and readings in the period, or that stood at its start."""
    warnings: Sequence[str] = ()
    entries: Entries = field(default_factory=Entries)
    """The whole journal of sensors and readings. A package does not have it."""
    asked: Sequence[str] = ()
    """The tests that a report asks for, whether or not they were chosen."""

    @property
    def tests(self) -> Sequence[str]:
        """Those chosen at the start, or else the plan's."""
        return (self.test and self.test.tests) or self.plan.tests

    @property
    def interventions(self) -> list[Action]:
        return [action for action in self.log if action.kind != ZERO_CHECK]

    @property
    def plan(self) -> AcceptanceSettings:
        return ACCEPTANCE.of(self.engine.plant.settings)

    @property
    def zone(self) -> tzinfo:
        return self.period.zone

    @property
    def zero_checks(self) -> list[Action]:
        return [check for check in self.log if (check.kind, check.target) == (ZERO_CHECK, self.system.name)]

    @property
    def first_needed(self) -> int:
        """No row before this time has a part in the results."""
        return self.period.start - self.plan.power.pretest - MINUTE

    @cached_property
    def active(self) -> list[tuple[int, int]]:
        """The period without its agreed stops."""
        return self.test.active(self.period.end) if self.test else [(self.period.start, self.period.end)]

    @cached_property
    def uncertainty(self) -> SystemUncertainty:
        return SystemUncertainty(self.engine, self.system.name)

    @cached_property
    def is_planned_system(self) -> bool:
        return self.system.name == system_under_test(self.engine).name

    @cached_property
    def subfields(self) -> dict[str, SystemUncertainty]:
        """Those that the plan's cross-check compares the system with."""
        parts = metered_subfields(self.system) if self.plan.cross_check and self.is_planned_system else []
        return {part.name: SystemUncertainty(self.engine, part.name) for part in parts}

    @cached_property
    def sampling(self) -> Sampling | None:
        plan = self.plan.reflectivity_sampling
        return sample(self.engine, self.history, self.period, plan, self.plan.reflectivity) if plan else None

    def modelled(self, power: float, solar: float, light: Estimate | None, reflectivity: float) -> Estimate:
        """`Model.estimate`, with the error of having read only a sample of the mirrors."""
        assert self.model
        estimate, found = self.model.estimate(power, solar, light, reflectivity), self.sampling
        if not (self.model.uses_reflectivity and found and found.mean and found.standard_error):
            return estimate
        error = Contribution(SAMPLING, abs(solar) * found.standard_error / found.mean)
        return Estimate.of(power, [*estimate.budget, error], estimate.unstated)

    @cached_property
    def model(self) -> Model | None:
        """None also for a system other than the plan's: the model does not describe it."""
        if not self.is_planned_system:
            return None
        if problem := model_problem(self.plan.model, self.system):
            raise InputError(problem)
        return build_model(self.engine, self.system, self.series)

    @cached_property
    def weather_check(self) -> WeatherCheck:
        return self.model.check_weather(self.history, self.period) if self.model else WeatherCheck()

    @cached_property
    def recorded(self) -> dict[str, str]:
        """The tag of each role that the test looks at."""
        tags = {role: self.system.tags[role] for role in _ROLES if role in self.system.tags}
        if not measures_light(self.system):
            tags = {role: tag for role, tag in tags.items() if role not in ("ani", "incident")}
        tags |= {f"parasitic.{name}": tag for name, tag in self.plan.consumers.items()}
        return tags | {role: tag for role in ("reflectivity", "parasitic") if (tag := getattr(self.plan, role))}

    @cached_property
    def measures_area(self) -> bool:
        """Without a sensor behind it, the area in tracking is an assumption, and cannot be seen to change."""
        return "area" in self.recorded and bool(sources_of(self.engine, [self.recorded["area"]]))

    @cached_property
    def tags(self) -> tuple[str, ...]:
        """All that the evaluation reads."""
        of_model = self.model.tags if self.model else ()
        spots = spots_of(self.engine, plan).values() if (plan := self.plan.reflectivity_sampling) else ()
        of_checks = chain(*(subfield.tags for subfield in self.subfields.values()), *spots)
        fitted = "dynamic" in (*self.tests, *self.asked) and has_model_inputs(self.system)
        of_fit = (*RowReader(self.engine, self.system.name).tags, *balance_tags(self.system)) if fitted else ()
        return tuple(dict.fromkeys([*self.recorded.values(), *self.uncertainty.tags, *of_model, *of_checks, *of_fit]))
