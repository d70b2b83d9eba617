"""Check a plant file's alarms and formulas against made-up readings.

A rules file names a plant file, and gives readings over time, operators' actions, and the alarm states and tag values
expected. Nothing is connected to and nothing is stored. The status is 1 if an expectation is not met.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from daq.catalogue import CATALOGUE


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("rules", metavar="RULES", nargs="+", type=Path, help="one or more rules files")


def run(args: Namespace) -> int:
    from daq.analysis.rule_tests import RuleTests

    passed = failed = 0
    for tests in [RuleTests(CATALOGUE, path) for path in args.rules]:
        for outcome in tests.run():
            checks = f"{outcome.checks} check{'s' * (outcome.checks != 1)}"
            print(f"{'FAIL' if outcome.failures else 'ok  '}  {outcome.name} ({checks})", flush=True)
            for failure in outcome.failures:
                print(f"      {failure}")
            failed += bool(outcome.failures)
            passed += not outcome.failures
    print(f"{passed} passed, {failed} failed")
    return 1 if failed else 0
