"""The sections that say what was agreed, and how the results were worked out."""

from daq.core import units
from daq.core.times import HOUR, MINUTE, format_duration
from daq.methods.acceptance.analysis.evaluation import Evaluation
from daq.methods.acceptance.analysis.judging import Judge
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.verdict import RULES, band_of
from daq.methods.acceptance.reports.common import budget_plot, budget_table
from daq.reports.frame import Column, Item, Paragraph, Table

_MEASURED = {
    "flow": "Flow",
    "inlet": "Inlet temperature",
    "outlet": "Outlet temperature",
    "dni": "Direct normal irradiance",
    "irradiance": "Irradiance in the collectors' plane",
    "area": "Area in tracking",
    "wind": "Wind speed",
    "ambient": "Air temperature",
    "reflectivity": "Mirror reflectivity",
    "parasitic": "Parasitic power",
}
_GUIDELINE = "The power and the energy test follow the guideline NREL/SR-5500-48895."
_OWN_METHOD = "The dynamic test follows no standard."


def scope(evaluation: Evaluation) -> list[Item]:
    setup, system = evaluation.setup, evaluation.setup.system
    made = (
        ("its power and efficiency in steady runs", evaluation.power),
        ("its energy day by day", evaluation.energy),
        ("the heat of the field as fitted to changing weather", evaluation.dynamic),
    )
    size = f" of {system.aperture:,.0f} m²" if system.aperture else ""
    aim = f" It compares them with {setup.model.description}." if setup.model else ""
    sources = [_GUIDELINE] * bool(evaluation.power or evaluation.energy) + [_OWN_METHOD] * bool(evaluation.dynamic)
    return [
        Paragraph(
            f"This report covers the {system.kind} {system.level} '{system.name}'{size}, and gives "
            f"{' and '.join(what for what, test in made if test)}.{aim} {' '.join(sources)} "
            "No conformance to ASME PTC 52 or IEC 62862 is claimed."
        )
    ]


def definitions() -> list[Item]:
    rows = [
        ("Power", "Mass flow times the fluid's rise in enthalpy from inlet to outlet."),
        ("ANI", "Irradiance on the aperture. For a trough, DNI times the cosine of the incidence angle."),
        ("Efficiency", "Energy over incident energy on the area in tracking."),
        ("Run", "A stretch that meets every criterion, as its pre-test did, judged on 10-second means."),
        ("Outlier", "A run outside the U95 of more than half of the runs that it is compared with."),
        ("U95", "Twice the root-sum-square of the systematic and the random standard uncertainty."),
        ("Coverage", "The share of the time in which both the power and the model are known."),
    ]
    return [Table("definitions", "", [Column("Term"), Column("Meaning")], rows)]


def methodology(setup: Setup) -> list[Item]:
    tags, infos = {**setup.system.tags, **setup.recorded}, setup.engine.infos
    rows = [
        (label, tags[role], ", ".join(infos[tags[role]].inputs[:8]), infos[tags[role]].unit)
        for role, label in _MEASURED.items()
        if role in tags and (role != "area" or setup.measures_area)
    ]
    columns = [Column("Quantity"), Column("Tag"), Column("From"), Column("Unit")]
    items: list[Item] = [Table("quantities", "Measured quantities", columns, rows)]
    if setup.model:
        agreed = setup.plan.model
        given = agreed and (agreed.trough or agreed.curve or agreed.collector)
        items.append(Paragraph(f"The model is {setup.model.description}, for the measured weather."))
        if given:
            keys = [(key, str(value)) for key, value in given if value is not None]
            items.append(Table("model", "The model's parameters", [Column("Key"), Column("Value")], keys))
    return items


def analysis(evaluation: Evaluation) -> list[Item]:
    setup, power = evaluation.setup, evaluation.power
    tolerance = f"a tolerance of {setup.plan.tolerance * 100:g} %" if setup.plan.tolerance else "no tolerance"
    items: list[Item] = [
        Paragraph(
            f"To pass, {RULES[setup.plan.rule]}, with {tolerance}. The model's band comes from the irradiance and the "
            "reflectivity alone. No correction curves are used. A systematic error is the same in every row, so it "
            "does not shrink in an average of runs or a sum of days."
        ),
        Table("plan", "The test plan", [Column("Item"), Column("Agreed")], _plan_rows(evaluation)),
    ]
    if power:
        items.append(_criteria_table(evaluation))
    return items


def budgets(evaluation: Evaluation) -> list[Item]:
    power, energy, items = evaluation.power, evaluation.energy, list[Item]()
    results = [
        ("power", "mean power", power and power.power, units.POWER),
        ("efficiency", "mean efficiency", power and power.efficiency, units.FRACTION),
        ("energy", "energy", energy and energy.energy, units.ENERGY),
        ("model-power", "model's power", power and power.verdict and power.verdict.model, units.POWER),
        ("model-energy", "model's energy", energy and energy.model, units.ENERGY),
        ("fitted-heat", "fitted field's heat", evaluation.dynamic and evaluation.dynamic.heat, units.ENERGY),
        ("guaranteed-heat", "guaranteed heat", evaluation.dynamic and evaluation.dynamic.model, units.ENERGY),
    ]
    stated = [(name, what, estimate, unit) for name, what, estimate, unit in results if estimate and band_of(estimate)]
    items += [budget_plot(f"Uncertainty budget of the {what}", estimate) for _, what, estimate, _ in stated[:1]]
    for name, what, estimate, unit in stated:
        items.append(budget_table(f"{name}-budget", f"Uncertainty of the {what}", estimate, unit))
    return items


def _limit(share: float | None) -> str:
    return "none" if share is None else f"{share * 100:g} %"


def _plan_rows(evaluation: Evaluation) -> list[tuple[str, str]]:
    power, energy, rows = evaluation.setup.plan.power, evaluation.setup.plan.energy, []
    if evaluation.power:
        rows += [
            ("Daily window", " to ".join(f"{at // HOUR:02}:{at % HOUR // MINUTE:02}" for at in power.window)),
            ("Pre-test and run", f"{power.pretest // MINUTE} min and {power.run // MINUTE} min"),
            ("Limit on a run's U95", _limit(power.max_uncertainty)),
            ("Outliers allowed", f"{power.max_outliers * 100:g} %"),
            ("Days with runs", f"{power.days} within {power.within_days}"),
        ]
    if evaluation.energy:
        rows += [
            ("Energy test", f"{format_duration(energy.duration)} at {format_duration(energy.interval)}"),
            ("Limit on the energy's U95", _limit(evaluation.setup.plan.energy_uncertainty_limit)),
            ("Least coverage", f"{energy.min_coverage * 100:g} %"),
            ("Overcast day", f"below {energy.overcast_below:g} kWh/m² on the aperture"),
            ("Energy basis and the model's aperture", f"{energy.basis}; {energy.aperture}"),
        ]
    if evaluation.dynamic:
        dynamic = evaluation.setup.plan.dynamic
        rows += [
            ("Dynamic test", f"{format_duration(dynamic.sunshine)} of sunshine on {dynamic.days} days"),
            ("Limit on its heat's U95", _limit(evaluation.setup.plan.dynamic_uncertainty_limit)),
            ("Limit on its fit's U95", _limit(dynamic.max_fit_uncertainty)),
            ("Least coverage of its light", _limit(dynamic.min_coverage)),
        ]
    return rows


def _criteria_table(evaluation: Evaluation) -> Table:
    runs, rows = evaluation.power.runs if evaluation.power else [], []
    for name, limit in Judge(evaluation.setup).limits.items():
        values = [run.criteria[name] for run in runs if name in run.criteria]
        worst = limit.spell((max if limit.bound == "max" else min)(values)) if values else ""
        state = "met" if len(values) == len(runs) else f"unchecked in {len(runs) - len(values)} of {len(runs)} runs"
        side = "at most" if limit.bound == "max" else "at least"
        rows.append((name, f"{side} {limit.spell(limit.limit)}", worst, state if runs else "no runs"))
    columns = [Column("Criterion"), Column("Limit"), Column("Worst in the runs"), Column("State")]
    return Table("criteria", "Criteria of a run and its pre-test", columns, rows)
