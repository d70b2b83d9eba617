"""Copy the history to a new folder, also while the daemon runs.

The copy holds everything that was committed when it began, and is a history like any other: to restore it, give its
folder as --data.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from daq.cli.arguments import add_data
from daq.cli.logs import progress
from daq.core.times import iso
from daq.history import History
from daq.history.integrity import STEPS, backup


def add_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    parser.add_argument("target", metavar="TARGET", type=Path, help="the folder for the copy; it must hold no history")


def run(args: Namespace) -> int:
    with History(args.data) as history, progress("copying", STEPS) as advance:
        file = backup(history, args.target, advance)
    with History(args.target) as copy:
        last_time = copy.last_time()
        rows = "no rows" if last_time is None else f"rows up to {iso(last_time, copy.zone())}"
    print(f"Copied to {args.target}: {file.stat().st_size / 1e6:,.1f} MB, {rows}")
    return 0
