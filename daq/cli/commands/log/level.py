"""Mark that a level of a receiver's three-level loss test begins.

Levels 1 and 3 are the two halves of the heliostat field, and 2 is all of it. A mark ends the level before it, so give
it just before the heliostats move. `daq report loss-test` evaluates the test. To change a mark, see
`daq log correct` and `daq log withdraw`.

Example:
  daq log level 1      then, half an hour apart:  daq log level 2,  daq log level 3,  daq log level end
"""

from argparse import ArgumentParser, Namespace

from daq.cli.acting import logbook_client, print_entered
from daq.cli.client import add_author, add_connection, author


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("level", choices=("1", "2", "3", "end"), help="the level that begins, or the test's end")
    parser.add_argument("--system", default="", help="the tower; by default the plant's only one")
    parser.add_argument("--at", metavar="TIME", help="an earlier time, in site time; default: now")
    add_author(parser, "a remark to go with it")
    add_connection(parser)


def run(args: Namespace) -> int:
    body = author(args) | {"level": args.level, "system": args.system, "at": args.at}
    outcome = logbook_client(args).post("logbook/level", body)
    print_entered("the end of the test" if args.level == "end" else f"level {args.level}", outcome)
    return 0
