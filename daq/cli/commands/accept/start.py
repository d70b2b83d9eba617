"""Start a test, which freezes the plan and the calibrations.

With a daemon running, it starts now. To mark a test afterwards in a history with no daemon, give --data and --at.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from daq.cli.commands.accept._marking import add_mark_arguments, mark
from daq.methods.acceptance.settings import TESTS


def add_arguments(parser: ArgumentParser) -> None:
    add_mark_arguments(parser)
    parser.add_argument("--system", metavar="NAME", help="the system or subfield; by default the plan's")
    choice = f"what the verdict rests on, of {', '.join(TESTS)}, with commas between; by default the plan's tests"
    parser.add_argument("--tests", metavar="TESTS", type=lambda text: text.replace(" ", "").split(","), help=choice)
    about = "without a daemon: the plant file to freeze; by default the one that the history recorded last"
    parser.add_argument("--plant", metavar="FILE", type=Path, help=about)


def run(args: Namespace) -> int:
    return mark(args, "start")
