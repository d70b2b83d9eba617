"""List the tests that a history holds."""

import json
from argparse import ArgumentParser, Namespace

from daq.cli.arguments import add_data
from daq.cli.terminal import print_table
from daq.history import History
from daq.methods.acceptance.analysis.journal import tests_in

_SHOWN = ("name", "state", "system", "start", "end", "by")


def add_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    parser.add_argument("--json", action="store_true", help="give JSON, with stops and notes")


def run(args: Namespace) -> int:
    with History(args.data) as history:
        tests = [test.describe(history.zone()) for test in tests_in(history).values()]
    if args.json:
        print(json.dumps(tests, indent=2))
    elif tests:
        print_table(_SHOWN, [[test[key] or "" for key in _SHOWN] for test in tests])
    else:
        print("no test has been marked; start one with: daq accept start NAME")
    return 0
