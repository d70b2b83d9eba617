"""What a plan is worth before its test: how far short a plant may fall and still pass."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from daq.analysis.averages import averages
from daq.analysis.period import Period
from daq.analysis.uncertainty.planned import OperatingPoint, Plan, planned
from daq.core import units
from daq.core.errors import InputError
from daq.core.times import DAY, MINUTE, iso
from daq.engine.engine import Engine
from daq.engine.systems import Capability, SystemInfo
from daq.equipment.trough.settings import TroughSettings
from daq.history.reader import History
from daq.methods.acceptance.analysis.choosing import setup_of_period
from daq.methods.acceptance.analysis.models import reflectivity_uncertainty
from daq.methods.acceptance.analysis.power import power_test
from daq.methods.acceptance.analysis.recomputing import upstream_of
from daq.methods.acceptance.analysis.runs import mean_of
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import RULES, shortfall, shortfall_in_words, unstated_instruments
from daq.methods.acceptance.settings import ACCEPTANCE
from daq.physics.uncertainty import COVERAGE_FACTOR

_EXAMPLE, _EXAMPLE_APERTURE = {"mass_flow": 1200.0, "inlet": 290.0, "outlet": 393.0, "dni": 950.0}, 425_000


@dataclass(frozen=True)
class UsualPoint:
    fields: dict[str, Any]
    """Those of an `OperatingPoint`."""
    tags: dict[str, float]
    origin: str


def usual_point(engine: Engine, history: History | None, system: SystemInfo, look_back: int = 3 * DAY) -> UsualPoint:
    """That of the best recent run, the guideline's example, or the best recent quarter of an hour, steady or not.

    Raises `InputError` if none fits.
    """
    recent = None
    if history and (last := history.last_time()):
        period = Period(last - look_back, last, engine.plant.site.timezone)
        recent = setup_of_period(engine, history, period, system.name)
        if runs := power_test(recent).runs:
            run = max(runs, key=lambda run: run.power.value)
            return _point_of(recent, "the run", run.start, run.end)
    if isinstance(system.settings, TroughSettings) and system.aperture and not system.fluid.needs_pressure:
        flow = {"mass_flow": _EXAMPLE["mass_flow"] * system.aperture / _EXAMPLE_APERTURE}
        return UsualPoint(_EXAMPLE | flow, {}, "the guideline's example scaled to the aperture, unless given")
    if recent:
        tag = system.tags["power"]
        quarters = averages(recent.history, [tag], recent.period.grid(15 * MINUTE))
        heat = np.nan_to_num(quarters[tag].mean * quarters[tag].coverage)
        if heat[best := int(heat.argmax())] > 0:
            return _point_of(recent, "the quarter of an hour", int(quarters.starts[best]), int(quarters.ends[best]))
    raise InputError(
        "give the operating point with --flow, --inlet, --outlet and --dni, or a history with recent sunshine"
    )


def _point_of(setup: Setup, what: str, start: int, end: int) -> UsualPoint:
    rows = setup.history.read(setup.tags, start, end)
    known = {role: mean_of(rows, tag) for role, tag in setup.recorded.items()}
    known |= {"irradiance": known["ani"]} if "irradiance" in setup.system.tags else {}
    point = {key.name: known[key.name] for key in fields(OperatingPoint) if key.name in known}
    return UsualPoint(
        {role: value for role, value in point.items() if not math.isnan(value)},
        _optics_in(setup.engine, setup.history, setup.system, start, end),
        f"that of {what} from {iso(start, setup.zone)}, unless given",
    )


def _optics_in(engine: Engine, history: History, system: SystemInfo, start: int, end: int) -> dict[str, float]:
    """The tags behind a tower's area and optics, which do not follow from an operating point."""
    roles = (system.tags[role] for role in ("area", "reflectivity", "field_factor") if role in system.tags)
    tags = sorted(tag for tag in upstream_of(engine, roles) if not tag.startswith(f"{system.name}."))
    rows = history.read(tags, start, end)
    return {tag: mean_of(rows, tag) for tag in tags if system.can(Capability.POINT_FOCUS)}


def planned_shortfalls(engine: Engine, budget: Plan) -> dict[str, float]:
    """The shortfall under each rule. The model is taken to be in proportion to the light and the reflectivity."""
    plan, model = ACCEPTANCE.of(engine.plant.settings), budget.light.u95 / budget.light.value if budget.light else 0.0
    agreed = plan.model
    fixed = agreed and (agreed.curve or (agreed.trough and agreed.trough.cleanliness is not None))
    if plan.reflectivity and not fixed:
        clean = 100.0 if engine.infos[plan.reflectivity].unit == units.PERCENT else 1.0
        share = reflectivity_uncertainty(engine, plan.reflectivity, clean)
        model = model if math.isnan(share) else math.hypot(model, COVERAGE_FACTOR * share)
    return {rule: shortfall(rule, plan.tolerance, budget.power.u95 / budget.power.value, model) for rule in RULES}


def worth_in_words(engine: Engine, budget: Plan, shortfalls: Mapping[str, float]) -> str:
    rule = ACCEPTANCE.of(engine.plant.settings).rule
    lacking = ", without the instruments whose uncertainty is not stated" if unstated_instruments(budget.power) else ""
    return f"Under the rule '{rule}', {shortfall_in_words(shortfalls[rule])}{lacking * (rule != 'value')}."


def worth_at_start(engine: Engine, history: History, system: SystemInfo) -> str:
    """The same for whoever starts a test, which goes ahead even if there is no budget."""
    try:
        usual = usual_point(engine, history, system, DAY)
        budget = planned(engine, system.name, OperatingPoint(**usual.fields, tags=usual.tags))
    except InputError:
        return "To see how far short a plant may fall and still pass, run 'daq accept plan' with its operating point."
    return worth_in_words(engine, budget, planned_shortfalls(engine, budget))
