"""Enter one of the site's status codes. It appears in the daily and monthly reports.

Example:
  daq log status washing --comment "east subfield"
"""

from argparse import ArgumentParser, Namespace

from daq.cli.acting import add_earlier_time, logbook_client, print_entered
from daq.cli.client import add_author, add_connection, author


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help="a number or a few words")
    add_earlier_time(parser)
    add_author(parser, "a remark to go with it")
    add_connection(parser)


def run(args: Namespace) -> int:
    outcome = logbook_client(args).post("logbook/status", author(args) | {"code": args.code, "at": args.at})
    print_entered(f"status {args.code}", outcome)
    return 0
