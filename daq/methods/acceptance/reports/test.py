"""The acceptance test's report, after section 7.1.3 of NREL/SR-5500-48895."""

from dataclasses import replace

from daq.core.errors import InputError
from daq.methods.acceptance.analysis import journal
from daq.methods.acceptance.analysis.choosing import setup_of_period, setup_of_test, with_frozen_results
from daq.methods.acceptance.analysis.evaluation import evaluate
from daq.methods.acceptance.analysis.review import reviewed
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.live import testable_systems
from daq.methods.acceptance.reports.documents import full_report, one_test
from daq.methods.acceptance.settings import TESTS
from daq.reports.frame import SYSTEM, Document, Option, Report, Request

TEST = Option("test", "the name of a marked test; by default the latest, unless a period is given")


def chosen_setup(request: Request) -> Setup:
    """A marked test under its frozen plan, or else a period under the plant file."""
    history, tests = request.history, journal.tests_in(request.history)
    if request[TEST.name] and request.period_given:
        raise InputError("a marked test has its own period: give either --test or a period")
    test = journal.named(tests, request[TEST.name]) if request[TEST.name] else journal.latest(tests)
    if test and not request.period_given:
        return setup_of_test(request.engine, history, test, request[SYSTEM.name])
    return setup_of_period(request.engine, history, request.period, request[SYSTEM.name])


def acceptance_report(only: str | None = None) -> Report:
    """The whole report, or with `only` the results of one test."""

    def build(request: Request) -> Document:
        single = only or request["only"]
        source = replace(chosen_setup(request), asked=[single] if single else ())
        with with_frozen_results(source) as setup:
            tests = [single] if single else setup.tests
            with request.progress("evaluating", setup.period.length * len(set(tests))) as advance:
                evaluation = reviewed(evaluate(setup, tests, advance), source)
            return one_test(evaluation) if only else full_report(evaluation)

    choice = Option("only", "leave out the other tests", choices=TESTS)
    return Report(
        "Acceptance test",
        "Runs, daily energies and the verdict against the agreed model, each with its uncertainty.",
        build,
        options=[TEST, SYSTEM, *([] if only else [choice])],
        applies=lambda engine: bool(testable_systems(engine.facts)),
    )


REPORT = acceptance_report()
