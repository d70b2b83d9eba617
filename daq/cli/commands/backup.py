"""Copy the data folder to a new one, also while the daemon runs.

The copy holds everything that was committed when it began, the filed reports, and the private OPC UA keys. To restore
it, give its folder as --data.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from daq.cli.arguments import add_data
from daq.cli.logs import progress
from daq.core.times import iso
from daq.history import Damage, History
from daq.history.backups import backup
from daq.history.database import FILE_NAME
from daq.history.salvage import salvage


def add_arguments(parser: ArgumentParser) -> None:
    add_data(parser)
    parser.add_argument("target", metavar="TARGET", type=Path, help="the folder for the copy; it must hold no history")
    parser.add_argument(
        "--salvage",
        action="store_true",
        help="copy what is left of a damaged history that no daemon is using; status 1 if something is lost",
    )


def run(args: Namespace) -> int:
    lost: list[Damage] = []
    if args.salvage:
        lost, missed = salvage(args.data, args.target, progress)
    else:
        with History(args.data) as history:
            missed = backup(history, args.target, progress)
    with History(args.target, log_damage=not args.salvage) as copy:
        last_time, zone = copy.last_time(), copy.zone()
        rows = "no rows" if last_time is None else f"rows up to {iso(last_time, zone)}"
    for file in missed:
        print(f"Not copied: {file}", file=sys.stderr)
    for damage in lost:
        print(f"Lost: {damage.in_words(zone)}")
    print(f"Copied to {args.target}: {(args.target / FILE_NAME).stat().st_size / 1e6:,.1f} MB, {rows}")
    if args.salvage and not lost:
        print("No loss was found.")
    return 1 if lost else 0
