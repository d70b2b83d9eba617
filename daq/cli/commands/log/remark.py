"""Enter a remark. It appears in the daily and monthly reports.

Example:
  daq log remark "Rows 1 to 4 washed" --at 2024-06-01T07:30
"""

from argparse import ArgumentParser, Namespace

from daq.cli.acting import add_earlier_time, logbook_client, print_entered
from daq.cli.client import add_author, add_connection, author


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("words", nargs="+", metavar="TEXT", help="the remark")
    add_earlier_time(parser)
    add_author(parser, comment=None)
    add_connection(parser)


def run(args: Namespace) -> int:
    body = author(args) | {"comment": " ".join(args.words), "at": args.at}
    print_entered("remark", logbook_client(args).post("logbook/remark", body))
    return 0
