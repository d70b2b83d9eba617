"""Enter a hand-taken reading, such as a mirror's cleanliness.

TAG is a signal with `manual` in the plant file, and VALUE is in its standard unit. With --at, the daemon recalculates
the history from that time.

Example:
  daq log reading cleanliness 0.962 --at 2024-06-01T07:30 --comment "mean of 40 spots"
"""

from argparse import ArgumentParser, Namespace

from daq.cli.acting import add_earlier_time, number, print_entered
from daq.cli.client import Client, add_author, add_connection, author, part


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("tag", metavar="TAG", help="the signal")
    parser.add_argument("value", metavar="VALUE", help="what was read")
    add_earlier_time(parser)
    add_author(parser, "how it was taken")
    add_connection(parser)


def run(args: Namespace) -> int:
    body = author(args) | {"value": number(args.value), "at": args.at}
    print_entered(f"{args.tag} = {args.value}", Client.of(args).post(f"readings/{part(args.tag)}", body))
    return 0
