"""Correct an entry. The old one stays in the logbook, struck out, and a reading's effect is recalculated.

`daq log list --ids` shows each entry's ID. What you leave out stays as it was.

Examples:
  daq log correct 3fa29c01d4 --value 95%
  daq log correct 91be07a2c3 --at 2024-06-01T09:45 --cause "pump seal"
"""

from argparse import ArgumentParser, Namespace

from daq.cli.acting import logbook_client, number, print_entered
from daq.cli.client import add_author, add_connection, author, part
from daq.cli.commands.log._readings import reading_value


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="the entry")
    parser.add_argument("--at", "--from", metavar="TIME", help="its time, or an outage's start, in site time")
    parser.add_argument("--to", metavar="TIME", help="an outage's end")
    parser.add_argument("--cause", metavar="TEXT", help="an outage's cause")
    parser.add_argument("--system", metavar="NAME", help="an outage's system")
    parser.add_argument("--code", metavar="CODE", help="a status code")
    parser.add_argument("--level", choices=("1", "2", "3", "end"), help="the level of a loss test's mark")
    parser.add_argument("--value", metavar="VALUE", help="a reading's value")
    add_author(parser, "a remark's text, or the comment of another entry")
    add_connection(parser)


def run(args: Namespace) -> int:
    given = {
        "at": args.at,
        "end": args.to,
        "cause": args.cause,
        "system": args.system,
        "code": args.code,
        "level": args.level,
    }
    client = logbook_client(args)
    if args.value is not None:
        found = client.get("logbook", {"kind": "reading", "struck": "true", "limit": 10_000})
        tag = next((entry["subject"] for entry in found if entry["id"] == args.id), "")
        given["value"] = reading_value(client, tag, args.value) if tag else number(args.value.removesuffix("%"))
    body = author(args) | {key: value for key, value in given.items() if value is not None}
    print_entered("correction", client.post(f"logbook/entries/{part(args.id)}/correct", body))
    return 0
