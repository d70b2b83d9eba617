"""The results beside the verdict: rated power, efficiencies, the subfields, parasitics and reflectivity."""

from daq.core import units
from daq.methods.acceptance.analysis.cross_check import CrossCheck
from daq.methods.acceptance.analysis.evaluation import Evaluation
from daq.methods.acceptance.analysis.parasitics import Parasitics
from daq.methods.acceptance.analysis.power import PowerTest
from daq.methods.acceptance.analysis.reflectivity import Sampling
from daq.methods.acceptance.analysis.verdict import band_of
from daq.methods.acceptance.reports.common import figure, ratio_of, value_of
from daq.methods.acceptance.reports.worth import rules_table
from daq.reports.frame import Axis, Column, Figure, Figures, Item, Line, Paragraph, Plot, Section, Table
from daq.reports.frame.wording import capital, percent

_BASES = {"ani": "ANI", "dni": "DNI"}


def sections(evaluation: Evaluation) -> list[Section]:
    setup, power = evaluation.setup, evaluation.power
    parts = {
        "Rated power": _capacity(evaluation, power) if power else [],
        "Efficiency against the model": _efficiencies(power) if power else [],
        "Cross-check by the subfields": _cross_check(power.cross_check) if power and power.cross_check else [],
        "Parasitic power": _parasitics(evaluation.parasitics) if evaluation.parasitics else [],
        "Reflectivity sampling": _sampling(evaluation, setup.sampling) if setup.sampling else [],
    }
    return [Section(title, items) for title, items in parts.items() if items]


def _capacity(evaluation: Evaluation, test: PowerTest) -> list[Item]:
    plan, verdict = evaluation.setup.plan, test.capacity
    if not verdict or not plan.power.capacity:
        return []
    figures = [
        figure("Measured", verdict.measured, units.POWER, f"mean of the best {plan.power.capacity.runs} runs"),
        Figure("Rated", plan.power.capacity.power, units.POWER, remark=f"test: {verdict.outcome}"),
    ]
    return [Figures(figures), Paragraph(f"{capital(verdict.reason)}."), *rules_table(plan, "capacity", verdict)]


def _efficiencies(test: PowerTest) -> list[Item]:
    rows = [
        [
            _BASES[basis],
            *(of(side) for side in (one.measured, one.model) for of in (value_of, band_of)),
            ratio_of(one.measured, one.model),
            one.outcome,
        ]
        for basis, one in test.efficiencies.items()
    ]
    shares = [Column(title, units.FRACTION, 1) for title in ("Measured", "U95", "Model", "Model U95", "Of the model")]
    caption = "For information: the verdict rests on the power. Here the radiometer's error is in the measured band."
    columns = [Column("Basis"), *shares, Column("By the agreed rule")]
    return [Table("efficiencies", "", columns, rows, caption=caption)] if rows else []


def _cross_check(check: CrossCheck) -> list[Item]:
    named = {**check.subfields, "Less the headers' loss": check.header_loss.scaled(-1), "Main meter": check.primary}
    rows = [(name, power.value, band_of(power)) for name, power in named.items()]
    columns = [Column("Measurement"), Column("Power", units.POWER, 0), Column("U95", units.POWER, 0)]
    total = ("Difference", check.difference.value, band_of(check.difference))
    caption = "An error that both sides share, such as that of the fluid's heat capacity, cancels in the difference."
    return [
        Paragraph(f"Over {check.runs} runs, {check.in_words()}."),
        Table("cross-check", "", columns, rows, total, caption),
    ]


def _parasitics(found: Parasitics) -> list[Item]:
    columns = [Column("Consumer"), Column("Energy", units.ENERGY, 0), Column("Coverage", units.FRACTION)]
    rows = list(zip(found.consumers, found.energy.tolist(), found.coverage.tolist(), strict=True))
    items: list[Item] = [Table("parasitics", "Energy by consumer", columns, rows)]
    if len(found.flows) > 1:
        lines = [Line(name, found.flows, found.powers[:, at]) for at, name in enumerate(found.consumers)]
        items.append(
            Plot("Parasitic power against flow", Axis("Flow", units.MASS_FLOW), Axis("Power", units.POWER), lines)
        )
    columns = [Column("Flow", units.MASS_FLOW), Column("Time", "h", 1)]
    columns += [Column(name, units.POWER) for name in found.consumers]
    by_flow = zip(found.flows.tolist(), found.hours.tolist(), found.powers.tolist(), strict=True)
    caption = "Five-minute means, in tenths of the highest flow."
    cells = [[flow, hours, *powers] for flow, hours, powers in by_flow]
    return [*items, Table("parasitics-by-flow", "Power by flow", columns, cells, caption=caption)]


def _sampling(evaluation: Evaluation, found: Sampling) -> list[Item]:
    plan = evaluation.setup.plan.reflectivity_sampling
    assert plan
    spots, aim = sum(zone.spots for zone in found.zones), f"for a U95 of {percent(plan.precision)}, if well shared out"
    figures = [
        Figure("Sampled mean", found.mean, units.FRACTION, 1, found.u95),
        Figure("Recorded", found.used, units.FRACTION, 1, remark="the plan's reflectivity tag"),
        Figure("Spots", spots, remark=f"{found.spots_needed} are needed {aim}" if found.spots_needed else ""),
    ]
    columns = [Column("Zone"), Column("Share of the field", units.FRACTION, 0), Column("Spots")]
    columns += [Column("Mean", units.FRACTION, 1), Column("Standard deviation", units.FRACTION, 2)]
    rows = [(zone.name, zone.share, zone.spots, zone.mean, zone.deviation) for zone in found.zones]
    caption = "The mean's standard error is part of the band of a model that uses the reflectivity."
    return [Figures(figures), Table("reflectivity", "", columns, rows, caption=caption)]
