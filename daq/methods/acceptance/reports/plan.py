"""The uncertainty budget before a test, and which better instrument would help most."""

import math
from collections.abc import Collection
from typing import Any

from daq.analysis.uncertainty.planned import OperatingPoint, planned
from daq.core import units
from daq.core.errors import InputError, suggest
from daq.methods.acceptance.analysis.planning import UsualPoint, planned_shortfalls, usual_point, worth_in_words
from daq.methods.acceptance.analysis.setup import system_under_test
from daq.methods.acceptance.analysis.verdict import describe, shortfall_in_words
from daq.methods.acceptance.live import testable_systems
from daq.methods.acceptance.reports.common import budget_plot, budget_table, figure, unstated_note
from daq.methods.acceptance.settings import ACCEPTANCE
from daq.physics.uncertainty import AVERAGING, Estimate
from daq.reports.frame import (
    SYSTEM,
    Column,
    Document,
    Figures,
    Item,
    Option,
    Paragraph,
    Report,
    Request,
    Section,
    Table,
)
from daq.reports.frame.wording import capital

_POINT = {
    "flow": ("mass_flow", "the mass flow in kg/s", units.MASS_FLOW),
    "inlet": ("inlet", "the inlet temperature in degC", units.TEMPERATURE),
    "outlet": ("outlet", "the outlet temperature in degC", units.TEMPERATURE),
    "dni": ("dni", "the DNI in W/m2", units.IRRADIANCE),
    "incidence": ("incidence", "the incidence angle in degrees", units.ANGLE),
    "irradiance": ("irradiance", "the irradiance in a flat plate's plane, in W/m2", units.IRRADIANCE),
    "inlet-pressure": ("inlet_pressure", "for water and steam, in bar", units.PRESSURE),
    "outlet-pressure": ("outlet_pressure", "for water and steam, in bar", units.PRESSURE),
    "reflectivity": ("reflectivity", "a tower's mirror reflectivity", units.FRACTION),
    "field-factor": ("field_factor", "a tower's field factor", units.FRACTION),
}
_NEEDED = ("flow", "inlet", "outlet")
_MOST_ADVICE = 8


def _pairs(request: Request, option: str, known: Collection[str]) -> dict[str, float]:
    found = {}
    for entry in (request[option] or "").replace(",", " ").split():
        name, _, text = entry.partition("=")
        if name not in known:
            raise InputError(f"{option}: '{name[:80]}' is not known{suggest(name, known)}")
        try:
            found[name] = float(text)
        except ValueError:
            found[name] = math.nan
        if not math.isfinite(found[name]):
            raise InputError(f"{option}: write '{entry[:80]}' as NAME=NUMBER, with commas between several")
    return found


def _scatter(request: Request) -> dict[str, tuple[float, int]]:
    count = ACCEPTANCE.of(request.engine.plant.settings).power.run // AVERAGING
    return {_POINT[name][0]: (abs(size), count) for name, size in _pairs(request, "scatter", _POINT).items()}


def _advice(estimate: Estimate) -> list[dict[str, Any]]:
    return [
        {"source": item.source, "u95_if_halved": estimate.u95_if(item.source, 0.5)}
        | {"u95_if_perfect": estimate.u95_if(item.source, 0)}
        for item in estimate.budget
        if not item.random
    ]


def _section(name: str, estimate: Estimate, unit: str) -> Section:
    if not estimate.budget:
        return Section(name.capitalize(), [Paragraph("State the instruments' uncertainties under 'uncertainty'.")])
    size, advice = abs(estimate.value) or float("nan"), _advice(estimate)[:_MOST_ADVICE]
    rows = [(each["source"], each["u95_if_halved"] / size, each["u95_if_perfect"] / size) for each in advice]
    items: list[Item] = [budget_table(name, "Budget", estimate, unit), budget_plot(f"Budget of the {name}", estimate)]
    if rows:
        best, halved, _ = rows[0]
        change = f"from {estimate.u95 / size * 100:.2f} % to {halved * 100:.2f} %"
        columns = [Column("Source"), *(Column(f"U95 if {how}", units.FRACTION, 2) for how in ("halved", "perfect"))]
        items.insert(0, Paragraph(f"A better {best} would help most: halving its uncertainty takes U95 {change}."))
        items.append(Table(f"{name}-advice", "What a better instrument would buy", columns, rows))
    return Section(name.capitalize(), items)


def _build(request: Request) -> Document:
    system = system_under_test(request.engine, request[SYSTEM.name])
    usual = UsualPoint({}, {}, "as given")
    if any(request[name] is None for name in _NEEDED):
        usual = usual_point(request.engine, request.history if request.has_history else None, system)
    given = {name: usual.fields[role] for name, (role, _, _) in _POINT.items() if role in usual.fields}
    given |= {name: request[name] for name in _POINT if request[name] is not None}
    if given["flow"] <= 0 or given["outlet"] <= given["inlet"]:
        raise InputError("the operating point needs a flow above zero, and an outlet hotter than its inlet")
    fields: dict[str, Any] = {_POINT[name][0]: value for name, value in given.items()}
    tags = usual.tags | _pairs(request, "assume", request.engine.infos)
    plan = planned(request.engine, system.name, OperatingPoint(**fields, tags=tags), _scatter(request))
    figures = [figure("Power", plan.power, units.POWER), figure("Efficiency", plan.efficiency, units.FRACTION)]
    point = ", ".join(
        f"{name} {value:,.5g} {_POINT[name][2]}".removesuffix(" fraction") for name, value in given.items()
    )
    items: list[Item] = [Figures(figures), Paragraph(f"The operating point is {usual.origin}: {point}.")]
    items += unstated_note(plan.power, plan.efficiency)
    if (limit := ACCEPTANCE.of(request.engine.plant.settings).power.max_uncertainty) is not None:
        side = "within" if plan.power.u95 <= limit * plan.power.value else "beyond"
        items.append(Paragraph(f"The power's U95 is {side} the plan's limit of {limit * 100:g} % for a run."))
    shortfalls = planned_shortfalls(request.engine, plan)
    worth = worth_in_words(request.engine, plan, shortfalls)
    rows = [(rule, capital(shortfall_in_words(share))) for rule, share in shortfalls.items()]
    items += [
        Paragraph(worth),
        Table("rules", "What a pass is worth", [Column("Rule"), Column("With this rule")], rows),
    ]
    results = {"power": (plan.power, units.POWER), "efficiency": (plan.efficiency, units.FRACTION)}
    sections = [Section("", items), *(_section(name, one, unit) for name, (one, unit) in results.items() if one)]
    data = {"system": system.name, "point": fields, "shortfalls": shortfalls, "worth": worth} | {
        name: one and {**(describe(one, budget=True) or {}), "advice": _advice(one)}
        for name, (one, _) in results.items()
    }
    return Document("Pre-test uncertainty", sections, data, facts=[("System", system.name)])


REPORT = Report(
    "Pre-test uncertainty",
    "The uncertainty budget at an operating point, and which better instrument would help most.",
    _build,
    options=[
        SYSTEM,
        *(Option(name, about, "number") for name, (_, about, _) in _POINT.items()),
        Option("assume", "values of tags that do not follow from the rest, as in heliostats=1800,cleanliness=0.97"),
        Option("scatter", "the expected standard deviations of 10-second means, as in flow=3.5,outlet=1.2"),
    ],
    applies=lambda engine: bool(testable_systems(engine.facts)),
    has_period=False,
    needs_history=False,
)
