"""Withdraw an entry. It stays in the logbook, struck out, and a reading's effect is recalculated.

`daq log list --ids` shows each entry's ID.

Example:
  daq log withdraw 3fa29c01d4 --comment "taken on the wrong subfield"
"""

from argparse import ArgumentParser, Namespace

from daq.cli.acting import logbook_client, print_entered
from daq.cli.client import add_author, add_connection, author, part


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="the entry")
    add_author(parser, "the reason; required")
    add_connection(parser)


def run(args: Namespace) -> int:
    print_entered("withdrawal", logbook_client(args).post(f"logbook/entries/{part(args.id)}/withdraw", author(args)))
    return 0
