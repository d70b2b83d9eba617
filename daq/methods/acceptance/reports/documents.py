"""Puts the sections together."""

from typing import Any

from daq.core.times import iso
from daq.methods.acceptance.analysis.evaluation import Evaluation
from daq.methods.acceptance.reports import appendices, bearings, method, procedure, supporting
from daq.methods.acceptance.reports.dynamic import dynamic_items
from daq.methods.acceptance.reports.energy import energy_items
from daq.methods.acceptance.reports.power import power_items
from daq.methods.acceptance.reports.stretches import stretch_items
from daq.reports.frame import Document, Item, Note, Section, Verdict
from daq.reports.frame.wording import capital


def one_test(evaluation: Evaluation) -> Document:
    """The results of one test. Its JSON has them at the top level."""
    setup, power, energy = evaluation.setup, evaluation.power, evaluation.energy
    if power:
        title, items, data = "Power test", power_items(setup, power), power.describe(setup)
    elif dynamic := evaluation.dynamic:
        title, items, data = "Dynamic test", dynamic_items(setup, dynamic), dynamic.describe()
    else:
        assert energy
        title, items, data = "Energy test", energy_items(setup, energy), energy.describe()
    unagreed = [] if evaluation.tests[0] in setup.tests else _in_part(evaluation)
    opening = [*unagreed, *_notes(evaluation), *bearings.first_page(evaluation), *items]
    sections = [Section("", opening), *supporting.sections(evaluation), *_without_runs(evaluation)]
    return _document(evaluation, title, sections, data | evaluation.basis(), signed=False)


def full_report(evaluation: Evaluation) -> Document:
    setup, power, energy = evaluation.setup, evaluation.power, evaluation.energy
    sections = [
        Section("", [*_in_part(evaluation), *_notes(evaluation), *bearings.first_page(evaluation)]),
        *([Section("Results of the power test", power_items(setup, power, by_day=True))] if power else []),
        *([Section("Results of the energy test", energy_items(setup, energy))] if energy else []),
        *([Section("Results of the dynamic test", dynamic_items(setup, test))] if (test := evaluation.dynamic) else []),
        *supporting.sections(evaluation),
        *([Section("Uncertainty budget", budgets)] if (budgets := method.budgets(evaluation)) else []),
        Section("1. Scope and objective", method.scope(evaluation)),
        Section("2. Definitions", method.definitions()),
        Section("3. Method", method.methodology(setup)),
        Section("4. Procedure", procedure.items(setup)),
        Section("5. Analysis and acceptance criteria", method.analysis(evaluation)),
        Section("6. Appendices", appendices.items(evaluation)),
        *_without_runs(evaluation),
    ]
    return _document(evaluation, "Acceptance test report", sections, evaluation.describe(), signed=True)


def _without_runs(evaluation: Evaluation) -> list[Section]:
    return [Section("Stretches without a run", stretch_items(evaluation.power))] if evaluation.power else []


def _document(evaluation: Evaluation, title: str, sections: list[Section], data: Any, signed: bool) -> Document:
    setup, verdict = evaluation.setup, evaluation.verdict
    marked = f"{setup.test.name} ({setup.test.state})" if setup.test else "none marked"
    return Document(
        title,
        sections,
        data | {"warnings": warnings_of(evaluation)},
        Verdict(verdict.outcome, capital(verdict.reason)) if verdict else None,
        facts=[("System", setup.system.name), ("Test", marked), ("Judged by", " and ".join(evaluation.tests))],
        signatures=setup.plan.parties if signed else (),
        main_table=("run-days" if signed else "runs")
        if evaluation.power
        else "days"
        if evaluation.energy
        else "dynamic-days",
        period=setup.period,
        site=setup.engine.plant.site.name,
        site_zone=setup.zone,
    )


def warnings_of(evaluation: Evaluation) -> list[str]:
    setup, texts = evaluation.setup, list(evaluation.setup.warnings)
    if setup.test and not setup.test.end:
        texts.append(
            f"The test is still {setup.test.state}. These results reach to {iso(setup.period.end, setup.zone)}."
        )
    texts += [*bearings.warnings(evaluation), *evaluation.warnings, *procedure.large_offsets(evaluation)]
    return [*texts, *appendices.overdue_calibrations(setup)]


def _in_part(evaluation: Evaluation) -> list[Item]:
    """A pass of one test must not be taken for that of a marked test which rests on others."""
    setup = evaluation.setup
    if not setup.test or set(evaluation.tests) == set(setup.tests):
        return []
    agreed, shown = " and the ".join(setup.tests), " and the ".join(evaluation.tests)
    text = f"This is not the verdict of '{setup.test.name}', which rests on the {agreed} test."
    return [Note(f"{text} It is the {shown} test alone.", warning=True)]


def _notes(evaluation: Evaluation) -> list[Item]:
    notes: list[Item] = [Note(text, warning=True) for text in warnings_of(evaluation)]
    if not evaluation.setup.model:
        notes.append(Note("The plan names no model for this system, so there is no verdict."))
    return notes
